from dataclasses import replace
from functools import partial

import numpy as np
import pytest
import skrf

import epsmu
from solvers.calibration.analyser import calibrate
from solvers.calibration.session import Session
from solvers.core.flags import CALIBRATION
from solvers.core.readings import Effect, Readings
from solvers.files.saved import load_measurement
from tests.benches import AIRLINE, WAVEGUIDE, bench
from twin.lab.measurement import Measurement

ERRORS = {"analyser": {}, "noise": {}, "connector": {}}
OFFSET_KIT = {"short_delay": "17 ps", "open_delay": "15 ps", "open_capacitance": "50 fF"}


def networks(measurement):
    return {
        name: skrf.Network(f=trace.frequency, f_unit="Hz", s=trace.s)
        for name, trace in measurement.traces.items()
    }


def scikit_rf_trl(raw):
    switch = raw["switch_terms"]
    return skrf.calibration.TRL(
        [raw["thru"], raw["reflect"], raw["line"]], switch_terms=(switch.s21, switch.s12)
    )


@pytest.mark.parametrize(
    ("document", "kit"),
    [
        (AIRLINE, {}),
        (AIRLINE, {**OFFSET_KIT, "thru_delay": "40 ps"}),
        (WAVEGUIDE, {"reflect": "open"}),
    ],
)
def test_calibration_removes_the_analysers_errors(document, kit):
    seen = calibrate(epsmu.simulate(bench(document, errors={"analyser": {}}, calibration=kit)))
    ideal = epsmu.simulate(bench(document)).traces["sample"].s
    assert seen.s["sample"] == pytest.approx(ideal, abs=1e-12)


def test_solt_agrees_with_scikit_rf_on_noisy_standards():
    measurement = epsmu.simulate(bench(AIRLINE, errors=ERRORS))
    raw = networks(measurement)
    ideals = networks(epsmu.simulate(bench(AIRLINE)))
    keys = ("short", "open", "load", "thru")
    theirs = skrf.calibration.SOLT([raw[key] for key in keys], [ideals[key] for key in keys])
    expected = theirs.apply_cal(raw["sample"]).s
    assert calibrate(measurement).s["sample"] == pytest.approx(expected, abs=1e-10)


def test_sol_agrees_with_scikit_rf_on_noisy_standards():
    virtual = bench(AIRLINE, errors=ERRORS, calibration=OFFSET_KIT)
    raw, ideals = networks(epsmu.simulate(virtual)), networks(epsmu.simulate(virtual.only()))
    keys = ("short", "open", "load")
    theirs = skrf.calibration.OnePort(
        [raw[key].s11 for key in keys], [ideals[key].s11 for key in keys]
    )
    ours = Session(virtual.setup.calibration, raw["load"].f, {key: raw[key].s11.s for key in keys})
    sample = raw["sample"].s11
    assert ours.correct(sample.s) == pytest.approx(theirs.apply_cal(sample).s, abs=1e-10)


def test_trl_agrees_with_scikit_rf_within_the_noise():
    # TRL has a redundant equation, which the two weigh differently.
    measurement = epsmu.simulate(bench(WAVEGUIDE, errors={"analyser": {}, "noise": {}}))
    raw = networks(measurement)
    expected = scikit_rf_trl(raw).apply_cal(raw["sample"]).s
    assert calibrate(measurement).s["sample"] == pytest.approx(expected, abs=1e-3)


def test_the_real_trl_set_calibrates_as_in_scikit_rf(shared):
    names = {key: f"{key}.s2p" for key in ("thru", "reflect", "line")}
    names |= {f"{way}_switch": f"{way} switch term.s1p" for way in ("forward", "reverse")}
    names["sample"] = "mismatched line.s2p"
    data = {key: str(shared / "formats/scikit-rf" / name) for key, name in names.items()}
    real = bench(WAVEGUIDE, fixture__band="WR-10", sweep=None, data=data)
    measurement = load_measurement(real.setup, real.data)
    raw, ours = networks(measurement), calibrate(measurement)
    difference = np.abs(ours.s["sample"] - scikit_rf_trl(raw).apply_cal(raw["sample"]).s)
    assert np.median(difference) < 2e-3
    assert difference.max() < 2e-2
    assert not ours.flags[CALIBRATION].any()


def test_a_line_near_half_a_wave_is_flagged():
    result = epsmu.invert(
        epsmu.simulate(bench(AIRLINE, calibration={"method": "trl", "line_length": "25 mm"}))
    )
    phase = np.degrees(2 * np.pi * result.frequency / 299792458 * 0.025) % 180
    assert np.array_equal(result.raised[CALIBRATION], (phase < 20) | (phase > 160))


@pytest.mark.parametrize("document", [AIRLINE, WAVEGUIDE])
def test_each_raw_entrys_noise_has_the_effect_that_nudging_it_has(document):
    floor = 1e-8
    measurement = epsmu.simulate(
        bench(document, errors={"analyser": {}}, uncertainty={"noise_floor": floor})
    )
    calibrated = calibrate(measurement)
    effects = Readings(calibrated, {"sample": ("sample",)}).effects()
    stated = {each.name: np.linalg.norm([*each.changes.values()]) for each in effects}
    for name, trace in measurement.traces.items():
        for i, j in np.ndindex(2, 2):
            s = trace.s.copy()
            s[:, i, j] += floor
            traces = {**measurement.traces, name: replace(trace, s=s)}
            moved = calibrate(replace(measurement, traces=traces)).s["sample"]
            change = np.linalg.norm(moved - calibrated.s["sample"]) / floor
            # A standard's effect leaves out terms as large as the analyser's match, -24 dB.
            tolerance = 1e-5 if name == "sample" else 0.06 * max(change, 1)
            size = stated.get(f"S{i + 1}{j + 1}: {name}", 0) / floor
            assert size == pytest.approx(change, abs=tolerance), (name, i, j)


def test_one_standard_given_twice_is_refused():
    measurement = epsmu.simulate(bench(AIRLINE, errors=ERRORS))
    traces = {**measurement.traces, "open": measurement.traces["short"]}
    with pytest.raises(epsmu.InputError, match="cannot be told apart"):
        epsmu.invert(Measurement(measurement.setup, traces))


@pytest.mark.parametrize("document", [AIRLINE, WAVEGUIDE])
def test_a_standards_influence_is_the_derivative_of_the_whole_calibration(document):
    measurement = epsmu.simulate(bench(document, calibration={"short_delay": "2 ps"}))
    calibrated = calibrate(measurement)
    for name in measurement.traces.keys() - {"sample", "switch_terms"}:
        for i, j in np.ndindex(2, 2):
            s = measurement.traces[name].s.copy()
            s[:, i, j] += 1e-7
            traces = {**measurement.traces, name: replace(measurement.traces[name], s=s)}
            moved = calibrate(replace(measurement, traces=traces)).s["sample"]
            nudge = Effect("test", "nudge", {(name, i, j): 1e-7})
            alone = replace(calibrated, effects=partial(iter, [nudge]))
            predicted = calibrated.s["sample"].copy()
            for effect in Readings(alone, {"sample": ("sample",)}).effects():
                for (_, row, column), change in effect.changes.items():
                    predicted[:, row, column] += change
            assert moved == pytest.approx(predicted, abs=1e-11)


def test_a_short_and_an_open_that_are_swapped_are_suspected():
    measurement = epsmu.simulate(bench(AIRLINE, errors=ERRORS))
    traces = measurement.traces
    swapped = replace(
        measurement, traces={**traces, "open": traces["short"], "short": traces["open"]}
    )
    assert any("seem to be swapped" in warning for warning in epsmu.invert(swapped).warnings)
    assert "swapped" not in " ".join(epsmu.invert(measurement).warnings)


def test_trl_refuses_one_path_data_for_that_reason():
    measurement = epsmu.simulate(bench(WAVEGUIDE))
    traces = {name: replace(each, s=each.s * [1, 0]) for name, each in measurement.traces.items()}
    with pytest.raises(epsmu.InputError, match="needs both directions"):
        epsmu.invert(replace(measurement, traces=traces))


def test_a_return_loss_written_without_its_sign_is_refused():
    with pytest.raises(epsmu.InputError, match=r'uncertainty.load.*"-50 dB"'):
        bench(AIRLINE, uncertainty={"load": "50 dB"})
