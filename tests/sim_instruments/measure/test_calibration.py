"""An analyser's own calibration: how the emulators keep it, and how `measure` uses it."""

import numpy as np
import pytest

import epsmu
from sim_instruments.client.procedure import acquire_virtual
from sim_instruments.drivers import znb
from sim_instruments.laboratory import Laboratory
from sim_instruments.models.znb20 import Znb
from twin.lab.analysers import ANALYSERS

CALIBRATED = [name for name in ANALYSERS if name not in ("nanovna", "hp4396b")]
NO_SWEEP = {"sweep": None}
WIDER = {
    "pna": "SENS:FREQ:STOP 1.8 GHz",
    "fieldfox": "SENS:FREQ:STOP 1.8 GHz",
    "znb20": "SENS:FREQ:STOP 1.8 GHz",
    "cmt": "SENS:FREQ:STOP 1.8 GHz",
    "hp8510c": "STOP 1.8 GHZ",
    "hp8753": "STOP 1.8 GHZ",
}


@pytest.fixture
def uncalibrated(bench_with):
    def uncalibrated(model="pna"):
        return Laboratory(bench_with(model, calibration__method="none").only("analyser"))

    return uncalibrated


def error_in_eps(measurement):
    return np.abs(epsmu.invert(measurement).eps / (4.3 - 0.1j) - 1).max()


@pytest.mark.parametrize("model", CALIBRATED)
def test_a_calibrated_analyser_needs_no_sweep_and_gives_the_truth(uncalibrated, measure, model):
    lab = uncalibrated(model)
    lab.calibrate()
    done = measure(lab, lab.rig.bench.with_values(NO_SWEEP))
    assert "keeps its own sweep, of 51 points from 300 MHz to 1.7 GHz" in done.text
    assert epsmu.load(done.folder / "measurement.toml").setup.instrument.correction == "on"
    assert error_in_eps(done.folder) < (1e-3 if model == "librevna" else 1e-9)  # its six digits


@pytest.mark.parametrize("model", [*CALIBRATED, "nanovna"])
def test_a_correction_that_is_off_stops_it_before_the_first_prompt(uncalibrated, measure, model):
    done = measure(uncalibrated(model))
    assert (done.prompts, list(done.folder.iterdir())) == (0, [])
    assert "correction is off" in done.error
    assert 'calibration.method = "solt"' in done.error


@pytest.mark.parametrize("model", CALIBRATED)
def test_a_bench_outside_the_calibration_stops_it_before_the_first_prompt(
    uncalibrated, measure, model
):
    lab = uncalibrated(model)
    lab.calibrate()
    done = measure(lab, lab.rig.bench.with_values({"sweep.stop": "1.8 GHz"}))
    assert (done.prompts, "outside the analyser's calibrated sweep" in done.error) == (0, True)
    assert "Remove [sweep] or narrow it" in done.error


@pytest.mark.parametrize("model", WIDER)
def test_a_sweep_widened_since_the_calibration_stops_it_too(uncalibrated, measure, send, model):
    lab = uncalibrated(model)
    lab.calibrate()
    send(lab, model, WIDER[model])
    done = measure(lab)
    assert (done.prompts, "Calibrate the analyser over the whole sweep" in done.error) == (0, True)


@pytest.mark.parametrize("model", ["ena", "librevna"])
def test_where_extrapolation_cannot_be_asked_the_user_is_told_to_look(uncalibrated, measure, model):
    lab = uncalibrated(model)
    lab.calibrate()
    text = measure(lab).text
    assert text.index("not extrapolated") < text.index("<Enter>")


@pytest.mark.parametrize("model", sorted(set(CALIBRATED) - {"fieldfox"}))  # which cannot say
def test_a_one_port_calibration_does_not_pass_for_a_two_port(uncalibrated, measure, send, model):
    lab = uncalibrated(model)
    lab.calibrate(ports=1)
    if model == "znb20":  # whose label is of one trace, so that the others show only later
        send(lab, model, "CALC:PAR:MEAS 'Trc1','S11'")
    done = measure(lab)
    assert "not a full calibration of every port" in done.error
    assert (done.prompts, list(done.folder.glob("*.s2p"))) == (model == "znb20", [])


@pytest.mark.parametrize(
    ("model", "message", "state"),
    [
        ("pna", "SENS:SWE:POIN 40", "interpolated"),
        ("cmt", "SENS:SWE:POIN 40", "interpolated"),
        ("znb20", "SENS:SWE:POIN 40", "interpolated"),
        ("znb20", "SENS:BWID 10", "questionable"),
        ("pna", "SENS:CORR OFF", "off"),
    ],
)
def test_invert_warns_of_the_state_that_measure_found(
    uncalibrated, measure, send, model, message, state
):
    lab = uncalibrated(model)
    lab.calibrate()
    send(lab, model, message)
    done = measure(lab, uncorrected=state == "off")
    assert f"correction is {state}" in done.text
    assert f"correction was {state}" in " ".join(epsmu.invert(done.folder).warnings)


def test_interpolation_costs_accuracy_between_the_calibrated_points_only(uncalibrated, switch_on):
    vna, lab = switch_on(uncalibrated().rig.bench)
    vna.write("SENS:CORR ON;:SENS:SWE:POIN 101")
    s11 = vna.query_ascii_values("CALC:DATA? SDATA", container=np.array).view(complex)
    true = epsmu.simulate(lab.rig.bench.only().with_values({"sweep.points": 101}))
    error = np.abs(s11 - true.traces["sample"].s[:, 0, 0])
    # The switch's echo, of up to 0.1, turns by some 70 degrees from one point to the next.
    assert error[::2].max() < 1e-12 < 1e-6 < error[1::2].max() < 0.1 * (1 - np.cos(np.radians(40)))


def test_a_change_at_a_prompt_is_caught_before_its_trace_is_saved(bench_with, measure, send):
    bench = bench_with(calibration__method="none", sample__repeats=2, sweep=None)
    for message, fault in [("SENS:CORR OFF", "correction is off"), ("SENS:SWE:POIN 9", "sweep is")]:
        lab = Laboratory(bench_with(calibration__method="none", sample__repeats=2))
        lab.calibrate()
        done = measure(lab, bench, lambda n, lab=lab, m=message: n == 2 and send(lab, "pna", m))
        assert (fault in done.error, "1 of 2 traces" in done.error) == (True, True)


@pytest.mark.parametrize(("model", "factory"), [("znb20", True), ("znb20", False), ("fieldfox", 0)])
def test_trl_removes_the_switch_terms_once(bench_with, monkeypatch, model, factory):
    monkeypatch.setattr(Znb, "factory_corrected", factory)
    bench = bench_with(model, calibration__method="trl").only("analyser")
    assert error_in_eps(acquire_virtual(bench)) < 1e-9


def test_the_znbs_s_parameters_would_have_them_removed_twice(bench_with, monkeypatch):
    as_ratio = znb.znb_name
    monkeypatch.setattr(znb, "znb_name", lambda each: as_ratio(each._replace(ratio=False)))
    bench = bench_with("znb20", calibration__method="trl").only("analyser")
    assert error_in_eps(acquire_virtual(bench)) > 0.01


def test_a_librevnas_calibration_is_never_deleted_to_get_raw_data(bench_with, measure):
    lab = Laboratory(bench_with("librevna"))
    lab.calibrate()
    done = measure(lab)
    assert (done.prompts, "Switch it off in its window" in done.error) == (0, True)
