from contextlib import closing

import numpy as np
import pytest

import epsmu
from epsmu.benches import ready_made
from sim_instruments.client.identity import identify
from sim_instruments.client.procedure import Procedure, acquire_virtual
from sim_instruments.core.device import MARK
from sim_instruments.core.faults import FAULTS
from sim_instruments.drivers.session import Session
from sim_instruments.laboratory import Laboratory
from sim_instruments.models import MODELS
from sim_instruments.transport.backend import resource_manager
from tests.benches import analytic
from twin.base.exceptions import InputError
from twin.lab.analysers import ANALYSERS
from twin.lab.trace import Sweep
from twin.truth.random_streams import RandomStreams
from twin.truth.rig import measure, realise

TWO_PORTS = ["pna", "ena", "fieldfox", "znb20", "cmt", "hp8510c", "hp8720", "hp8753"]
# The LibreVNA sends six digits. The NanoVNA sends integers, in which the source is 2**28.
ROUNDING = {"librevna": 1e-5, "nanovna": 1e-8}
NOISELESS = {"errors__noise": None}


def direct(bench, seed=0):
    return measure(realise(bench, RandomStreams(seed))).traces


def arrays(trace):
    return (trace.frequency, trace.s) if isinstance(trace, Sweep) else (trace.time, trace.volts)


def assert_same(traces, expected, tolerance=0):
    assert list(traces) == list(expected)
    for name, trace in traces.items():
        (axis, values), (expected_axis, expected_values) = arrays(trace), arrays(expected[name])
        np.testing.assert_array_equal(axis, expected_axis)
        np.testing.assert_allclose(values, expected_values, rtol=0, atol=tolerance, err_msg=name)


def run(lab, **options):
    with closing(resource_manager(lab)) as manager:
        procedure = Procedure(lab.setup, manager, lab.addresses, **options)
        procedure.recorder.accepts_uncorrected = True
        procedure.connect()
        return {step.name: procedure.record(step) for step in lab.rig.steps}


@pytest.mark.parametrize("model", TWO_PORTS)
@pytest.mark.parametrize(
    "values",
    [
        {},
        {"sample__repeats": 2, "calibration__each_repeat": True},
        {"calibration__method": "none", "sweep__points": 37, "sweep__start": "333.3333333 MHz"},
        {"instrument__averages": 7, "instrument__power": "-17.3 dBm", "sample__repeats": 3},
        {"instrument__if_bandwidth": "70 Hz"},
    ],
)
def test_the_instruments_give_the_direct_paths_numbers_bit_for_bit(bench_with, model, values):
    bench = bench_with(model, **values)
    assert_same(acquire_virtual(bench, seed=3).traces, direct(bench, seed=3))


@pytest.mark.parametrize("model", ["pna", "ena", "znb20", "cmt", "hp8510c"])
def test_an_analyser_with_four_receivers_gives_the_switch_terms(bench_with, model):
    bench = bench_with(model, calibration__method="trl")
    assert_same(acquire_virtual(bench, seed=3).traces, direct(bench, seed=3), tolerance=1e-16)


@pytest.mark.parametrize("model", ROUNDING)
@pytest.mark.parametrize("values", [{}, {"sweep__points": 1201, **NOISELESS}])
def test_the_cheap_analysers_give_the_direct_paths_numbers_as_rounded(bench_with, model, values):
    bench = bench_with(model, sweep__stop="1.5 GHz", **values)
    assert_same(acquire_virtual(bench, seed=3).traces, direct(bench, seed=3), ROUNDING[model])


@pytest.mark.parametrize("model", [*TWO_PORTS, "hp4396b"])
@pytest.mark.parametrize("values", [{}, {"instrument.averages": 5, "calibration.method": "none"}])
def test_every_analyser_measures_one_port_bit_for_bit(one_port, model, values):
    bench = one_port(model).with_values(values)
    assert_same(acquire_virtual(bench, seed=3).traces, direct(bench, seed=3))


@pytest.mark.parametrize("model", TWO_PORTS)
@pytest.mark.parametrize("values", [{"sweep__spacing": "log"}, {"sweep__points": 1}])
def test_every_analyser_makes_a_log_sweep_and_a_single_point(bench_with, model, values):
    bench = bench_with(model, **{"sweep__points": 5, **values, **NOISELESS})
    assert_same(acquire_virtual(bench).traces, direct(bench), tolerance=1e-12)


@pytest.mark.parametrize("model", ["hp8510c", "hp4396b"])
@pytest.mark.parametrize("points", [799, 1601])
def test_a_sweep_too_long_for_the_analyser_is_taken_in_segments(one_port, model, points):
    bench = one_port(model).with_values({"sweep.points": points, "errors.noise": None})
    assert_same(acquire_virtual(bench).traces, direct(bench), tolerance=1e-12)


@pytest.mark.parametrize("model", sorted(ANALYSERS.keys() - {"cmt", "hp8720"}))
@pytest.mark.parametrize("fault", FAULTS)
def test_the_procedure_survives_a_fault_at_any_moment(bench_with, one_port, model, fault):
    if model == "nanovna" and fault in ("stale", "overload"):
        pytest.skip("it reports no errors, so these faults never strike it")
    bench = (one_port if model == "hp4396b" else bench_with)(model).only("analyser")
    bench = bench.with_values({"calibration.method": "none", "sweep.points": 3})
    expected = direct(bench)
    for moment in range(99):
        lab = Laboratory(bench)
        lab.faults.inject(fault, after=moment)
        assert_same(run(lab), expected, ROUNDING.get(model, 0))
        if not lab.faults.struck[fault]:
            break
    assert 0 < moment < 98


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("timeout", r"did not answer \*IDN\?"),
        ("drop", "lost the connection"),
        ("truncate", "'short' after 4 attempts.*too few bytes"),
        ("stale", "'short' after 4 attempts.*Trigger ignored"),
        ("overload", "'short' after 4 attempts.*receiver overload"),
    ],
)
def test_a_fault_that_persists_stops_the_procedure_with_its_cause(bench_with, fault, cause):
    with pytest.raises(InputError, match=cause):
        run(Laboratory(bench_with(), faults=[f"{fault}=1"]))


@pytest.mark.parametrize("model", TWO_PORTS)
def test_an_analyser_is_identified_whichever_was_expected(bench_with, model):
    lab = Laboratory(bench_with(model))
    with closing(resource_manager(lab)) as manager:
        for likely in TWO_PORTS:
            assert identify(Session(manager, lab.addresses[model]), likely)[0] == model
        with pytest.raises(InputError, match=r"calls itself 'epsmu,Operator.*no driver"):
            identify(Session(manager, lab.addresses["operator"]), model)


def test_without_standards_the_analysers_own_calibration_is_kept(bench_with):
    bench = bench_with(calibration__method="none").only("analyser")
    lab = Laboratory(bench)
    lab.connect("pna").write(b"SENS:CORR ON")
    assert_same(run(lab), direct(bench.only()), tolerance=1e-12)


def test_a_receiver_setting_beyond_the_analyser_names_its_key(bench_with):
    with pytest.raises(InputError, match=r"instrument\.power: The fieldfox takes -45 to 3 dBm"):
        acquire_virtual(bench_with("fieldfox", instrument__power="10 dBm"))


def test_every_emulator_says_that_it_is_one_and_has_its_own_address():
    models = MODELS.all().values()
    assert all(MARK in model.emulator.identity for model in models)
    assert len({model.gpib for model in models} - {30}) == len(models)


# A search for a peak does not end on exactly the twin's own grid. The resonators have their test.
FIXED_GRID = [kind for kind in ready_made() if not epsmu.load(kind).setup.narrows_sweep]


@pytest.mark.parametrize("kind", FIXED_GRID)
def test_every_ready_made_bench_goes_through_its_instruments(kind):
    bench = analytic(epsmu.load(kind, {"sweep.points": 5}))
    assert_same(acquire_virtual(bench, seed=2).traces, direct(bench, seed=2))


# A user's own body would be meshed again for each analyser. The test above covers it.
SWEPT = [k for k in FIXED_GRID if epsmu.load(k).setup.uses_analyser and k != "revolved"]


@pytest.mark.parametrize("kind", SWEPT)
def test_every_analyser_sits_on_every_bench_that_it_can_measure(kind):
    bench = analytic(epsmu.load(kind, {"sample.repeats": 1, "instrument": {}}))
    frequency, steps = bench.setup.frequency, bench.setup.steps()
    switch_terms = any(step.switch_terms for step in steps)
    for model, analyser in ANALYSERS.items():
        start, stop = np.clip(frequency[[0, -1]], *analyser.frequencies).round()
        sweep = {"start": f"{start} Hz", "stop": f"{stop} Hz", "points": 2}
        able = steps[0].ports <= analyser.ports and analyser.switch_terms >= switch_terms
        if switch_terms and model == "fieldfox":
            continue  # whose traces are then factory-corrected, as test_calibration has it
        if start < stop and able:
            moved = bench.with_values({"instrument.model": model, "sweep": sweep})
            assert_same(acquire_virtual(moved).traces, direct(moved), ROUNDING.get(model, 1e-16))
        else:
            with pytest.raises(InputError, match=f"The {analyser.name} (covers|measures|cannot)"):
                acquire_virtual(bench.with_values({"instrument.model": model}))


def test_what_the_twin_cannot_compute_is_reported_as_itself_and_not_as_a_time_out(
    bench_with, monkeypatch
):
    def refuse(*_):
        raise InputError("The table ends at 1 GHz.")

    monkeypatch.setattr("twin.truth.rig.record", refuse)
    with pytest.raises(InputError, match=r"^The table ends at 1 GHz\.$"):
        acquire_virtual(bench_with())


def test_everything_put_into_a_hot_furnace_is_soaked_and_at_the_rooms_only_the_first():
    bench = epsmu.load("probe-spring", {"sweep.points": 2, "sample.repeats": 2})
    lab, waited = Laboratory(bench), {}
    with closing(resource_manager(lab)) as manager:
        procedure = Procedure(lab.setup, manager, lab.addresses)
        procedure.connect()
        for step in lab.rig.steps:
            told, before = procedure.drivers["furnace"].delay(step), lab.devices["furnace"].clock
            procedure.record(step)
            waited[step.name] = (lab.devices["furnace"].clock - before) / 60
            assert bool(told) == bool(waited[step.name])
    first, *others, heated, again = waited.values()
    assert (first, others, again) == (45, [0, 0], 45)
    assert heated > 45 + (100 - 23) / 5


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"furnace.ramp": 500}, r"furnace\.ramp: The furnace takes 0\.01 to 100"),
        ({"sample.temperature": "1300 degC"}, "covers -70 to 1200 °C, not 1300"),
    ],
)
def test_what_the_furnace_cannot_do_is_refused_before_any_step(values, message):
    lab = Laboratory(epsmu.load("probe-spring", values))
    with closing(resource_manager(lab)) as manager, pytest.raises(InputError, match=message):
        Procedure(lab.setup, manager, lab.addresses)
