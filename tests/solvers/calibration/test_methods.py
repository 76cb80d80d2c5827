"""The calibrations beyond plain SOLT and TRL, against cases, scikit-rf and Monte Carlo."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import skrf

import epsmu
from solvers.calibration.analyser import calibrate
from solvers.core.flags import CALIBRATION
from solvers.inversion import solve
from tests.benches import AIRLINE, WAVEGUIDE, bench
from tests.solvers.calibration.test_calibration import networks
from twin.lab.trace import Sweep
from twin.truth.random_streams import RandomStreams
from twin.truth.rig import measure, realise

CASES = Path(__file__).parents[2] / "cases"
RANDOM = {name: {} for name in ("analyser", "noise", "connector", "standards", "drift")}
OPEN = {
    "c0": "49.43 fF",
    "c1": "-310.1e-27 F/Hz",
    "c2": "0.02317 fF/GHz^2",
    "c3": "-0.16e-45 F/Hz^3",
    "delay": "29.24 ps",
    "loss": "2.2 Gohm/s",
}
SHORT = {"l0": "2.08 pH", "l1": "-0.1085 pH/GHz", "delay": "31.8 ps", "impedance": "49.9 ohm"}
ADAPTER = {"delay": "120 ps", "loss": "3 Gohm/s", "impedance": "47 ohm"}
KITS = {
    "polynomials": (AIRLINE, {"open": OPEN, "short": SHORT}),
    "each port": (
        AIRLINE,
        {"open": OPEN, "short": SHORT, "port2": {"short": {"delay": "28 ps"}}, "thru": ADAPTER},
    ),
    "offset short": (WAVEGUIDE, {"method": "solt", "offset_short": {"length": "9.78 mm"}}),
    "three shorts": (
        WAVEGUIDE,
        {
            "method": "solt",
            "offset_short": {"length": "6 mm"},
            "second_offset_short": {"length": "12 mm"},
        },
    ),
    "unknown thru": (AIRLINE, {"method": "solr", "thru": ADAPTER}),
    "multiline": (AIRLINE, {"method": "trl", "line_lengths": ["8 mm", "25 mm", "60 mm"]}),
    "one path": (AIRLINE, {"forward_only": True}),
    "empty holder": (AIRLINE, {"empty_holder": True}),
}


def codes(result):
    return {warning.code for warning in result.warnings}


def case(name, values=None):
    return epsmu.invert(CASES / name / "bench.toml", values=values)


@pytest.mark.parametrize(
    ("name", "values", "eps", "tolerance"),
    [
        # These have noise of 2e-4, against a reflection of 0.016 at the lowest frequency.
        ("empty-holder-reference", {}, 2.55 - 0.01j, 0.01),
        (
            "one-path-turned",
            {"data.sample": "forward.s2p", "data.turned": "turned.s2p"},
            2.55 - 0.01j,
            0.01,
        ),
        ("one-path-raw", {}, 2.55 - 0.01j, 0.01),
        ("one-path-raw", {"data.turned": "turned.s2p"}, 2.55 - 0.01j, 0.01),
        ("unknown-thru", {"calibration.method": "solr"}, 2.55 - 0.002j, 1e-4),
        (
            "waveguide-offset-short",
            {"calibration.offset_short.length": "9.78 mm"},
            2.55 - 0.05j,
            1e-3,
        ),
    ],
)
def test_each_case_gives_its_known_value(name, values, eps, tolerance):
    result = case(name, values)
    assert np.median(np.abs(result.eps - eps)) < tolerance
    assert np.median(np.abs(result.mu - 1)) < tolerance
    assert np.all(np.abs(result.eps.real - eps.real) < 3 * result.u_eps_real)
    assert result.flagged.mean() < 0.1


def test_a_case_that_lacks_its_key_names_that_key():
    assert "data.turned" in " ".join(case("one-path-turned").warnings)
    with pytest.raises(epsmu.InputError, match=r"66\.7 ps longer.*solr"):  # 20 mm of air
        case("unknown-thru")
    with pytest.raises(epsmu.InputError, match=r"calibration\.offset_short\.length is missing"):
        case("waveguide-offset-short")


@pytest.mark.parametrize("name", KITS)
def test_it_removes_the_analysers_errors_and_survives_saving(name, tmp_path):
    document, kit = KITS[name]
    errors = {"analyser": {}, **({"adapters": {}} if name == "empty holder" else {})}
    raw = epsmu.simulate(bench(document, errors=errors, calibration=kit))
    result = epsmu.invert(epsmu.save(raw, tmp_path))
    assert result.eps == pytest.approx(4.3 - 0.1j, abs=1e-6)
    assert not result.flagged.any()


@pytest.mark.parametrize("name", list(KITS)[1:])
def test_its_uncertainty_is_the_scatter_of_trials(name):
    document, kit = KITS[name]
    virtual = bench(document, errors=RANDOM, calibration=kit, sweep__points=25)
    trials = solve(measure(realise(virtual, RandomStreams(1, 600)))).eps
    stated = epsmu.invert(epsmu.simulate(virtual)).u_eps_real
    # 600 trials give a deviation to 3 %, and a standard's effect leaves out the match, 6 %.
    assert trials.real.std(axis=0) == pytest.approx(stated, rel=0.15)


def test_an_open_is_a_lossy_line_that_ends_in_its_capacitance():
    kit, f = bench(AIRLINE, calibration={"open": OPEN}).setup.calibration, np.linspace(1e9, 9e9, 9)
    omega, delay = 2 * np.pi * f, 29.24e-12
    series = (1 + 1j) * 2.2e9 * delay * np.sqrt(f / 1e9) + 1j * omega * delay * 50
    shunt = 1j * omega * delay / 50
    end = 1 / (1j * omega * (49.43e-15 - 310.1e-27 * f + 23.17e-36 * f**2 - 0.16e-45 * f**3))
    z0, tanh = np.sqrt(series / shunt), np.tanh(np.sqrt(series * shunt))
    z = z0 * (end + z0 * tanh) / (z0 + end * tanh)
    # The data sheets' model is of first order in the loss, which is 0.4 % here.
    assert kit.reflection("open", f) == pytest.approx((z - 50) / (z + 50), abs=2e-5)


def test_a_kit_that_is_left_undefined_is_flagged():
    raw = epsmu.simulate(bench(AIRLINE, errors=RANDOM, calibration=KITS["polynomials"][1]))
    result = epsmu.invert(replace(raw, setup=bench(AIRLINE, errors=RANDOM).setup))
    assert "thru-misfit" in codes(result)
    assert result.raised[CALIBRATION].all()


def test_a_standards_file_defines_it_between_its_rows(tmp_path):
    virtual = bench(AIRLINE, errors={"analyser": {}}, calibration={"open": OPEN})
    f = np.arange(0.5e9, 13e9, 0.3e9)
    s = virtual.setup.calibration.reflection("open", f)
    np.savetxt(tmp_path / "o.s1p", np.c_[f, s.real, s.imag], header="Hz S RI R 50")
    filed = virtual.with_values({"calibration.open": {"file": str(tmp_path / "o.s1p")}})
    saved = epsmu.save(replace(epsmu.simulate(virtual), setup=filed.setup), tmp_path / "saved")
    with pytest.raises(epsmu.InputError, match="do not define it at"):
        epsmu.simulate(filed.with_values({"sweep.stop": "14 GHz"}))
    (tmp_path / "o.s1p").unlink()
    assert epsmu.invert(saved).eps == pytest.approx(4.3 - 0.1j, abs=1e-5)


def test_each_ports_standards_may_be_files_of_their_own():
    raw = epsmu.simulate(bench(AIRLINE, errors={"analyser": {}}))
    data = {name: (each.frequency, each.s) for name, each in raw.traces.items()}
    for key in ("short", "open", "load"):
        f, s = data[key]
        data |= {key: (f, s[:, :1, :1]), f"{key}_port2": (f, s[:, 1:, 1:])}
    assert epsmu.invert({**AIRLINE, "data": data}).eps == pytest.approx(4.3 - 0.1j)


def test_the_unknown_thru_agrees_with_scikit_rf_and_needs_no_definition():
    virtual = bench(AIRLINE, errors=RANDOM, calibration=KITS["unknown thru"][1])
    measurement = epsmu.simulate(virtual)
    raw, ideals = networks(measurement), networks(epsmu.simulate(virtual.only()))
    keys, switch = ("short", "open", "load", "thru"), raw["switch_terms"]
    theirs = skrf.calibration.UnknownThru(
        [raw[key] for key in keys],
        [ideals[key] for key in keys],
        switch_terms=(switch.s21, switch.s12),
    )
    unknown = replace(measurement, setup=virtual.with_values({"calibration.thru": None}).setup)
    expected = theirs.apply_cal(raw["sample"]).s
    assert calibrate(unknown).s["sample"] == pytest.approx(expected, abs=1e-6)


def test_switch_terms_that_an_unknown_thru_lacks_are_in_its_uncertainty():
    kit = {"method": "solr", "switch_terms": False, "thru_delay": "50 ps"}
    result = epsmu.invert(epsmu.simulate(bench(AIRLINE, errors={"analyser": {}}, calibration=kit)))
    assert np.abs(result.eps_real - 4.3).max() > 0.02
    assert np.mean(np.abs(result.eps_real - 4.3) < 2 * result.u_eps_real) > 0.9


def test_multiline_trl_agrees_with_scikit_rf():
    errors = {"analyser": {}, "noise": {}}
    virtual = bench(AIRLINE, errors=errors, calibration=KITS["multiline"][1], sweep__points=12)
    raw = networks(measurement := epsmu.simulate(virtual))
    theirs = skrf.calibration.TUGMultilineTRL(
        [raw[key] for key in ("thru", "line", "line_2", "line_3")],
        [0, 8e-3, 25e-3, 60e-3],
        er_est=1,
        reflect_meas=[raw["reflect"]],
        reflect_est=[-1],
        switch_terms=(raw["switch_terms"].s21, raw["switch_terms"].s12),
    )
    expected = theirs.apply_cal(raw["sample"]).s  # within the noise of the redundant equations
    assert calibrate(measurement).s["sample"] == pytest.approx(expected, abs=1e-3)


def test_a_holder_turned_round_agrees_with_scikit_rf():
    folder = CASES / "one-path-raw"
    raw = {path.stem: skrf.Network(path) for path in folder.glob("*.s2p")}
    media = skrf.media.DefinedGammaZ0(raw["thru"].frequency)
    ideals = [media.short(nports=2), media.open(nports=2), media.match(nports=2), media.thru()]
    standards = [raw[key] for key in ("short", "open", "load", "thru")]
    theirs = skrf.calibration.TwoPortOnePath(standards, ideals, n_thrus=1, source_port=1)
    ours = epsmu.api.measurement_of(
        epsmu.load(folder / "bench.toml", {"data.turned": "turned.s2p"})
    )
    expected = theirs.apply_cal((raw["sample"], raw["turned"])).s
    assert calibrate(ours).s["sample"] == pytest.approx(expected, abs=1e-9)


def with_standards_on(**sweep):
    virtual = bench(AIRLINE, errors={"analyser": {}})
    raw = epsmu.simulate(virtual)
    other = epsmu.simulate(virtual.with_values({f"sweep.{key}": x for key, x in sweep.items()}))
    return replace(raw, traces={**other.traces, "sample": raw.traces["sample"]})


def test_standards_on_a_finer_grid_are_interpolated_within_the_stated_error():
    result = epsmu.invert(with_standards_on(start="0.5 GHz", stop="13 GHz", points=1000))
    assert "interpolated" in codes(result)
    assert not result.flagged.any()
    assert np.all(np.abs(result.eps_real - 4.3) < 2 * result.u_eps_real + 1e-9)
    assert result.u_eps_real.max() < 0.01


@pytest.mark.parametrize("sweep", [{"points": 40}, {"stop": "8 GHz", "points": 500}])
def test_standards_that_are_too_coarse_or_too_narrow_are_refused(sweep):
    with pytest.raises(epsmu.InputError, match="too narrow or too coarse"):
        epsmu.invert(with_standards_on(**sweep))


@pytest.mark.parametrize(("row", "flagged"), [(90, 0), (0, 1)])
def test_a_standards_lost_row_costs_at_most_that_point(row, flagged):
    raw = epsmu.simulate(bench(AIRLINE, errors={"analyser": {}}, sweep__points=401))
    short = raw.traces["short"]
    short = Sweep(np.delete(short.frequency, row), np.delete(short.s, row, axis=0))
    result = epsmu.invert(replace(raw, traces={**raw.traces, "short": short}))
    assert result.flagged.sum() == flagged
    assert np.all(result.flagged | (np.abs(result.eps_real - 4.3) < 2 * result.u_eps_real + 1e-9))
    assert result.u_eps_real.max() < 0.1
