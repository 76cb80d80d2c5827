from contextlib import closing

import numpy as np
import pytest

import epsmu
from sim_instruments.client.procedure import Procedure, acquire_virtual
from sim_instruments.core.tektronix import links_in
from sim_instruments.laboratory import Laboratory
from sim_instruments.models.tek11801 import Tek11801
from sim_instruments.transport.backend import resource_manager
from twin.base.exceptions import InputError

BENCH = epsmu.load("pulse-line")


def curve(scope):
    return np.array(scope.query("CURVE?").split(",")[1:], int)


@pytest.mark.parametrize(
    "values",
    [
        {},
        {"instrument.averages": 1, "pulse.remote": False},
        {"instrument.window": "7 ns", "instrument.record_length": 5120, "pulse.width": "0.8 ns"},
    ],
)
def test_the_instruments_give_the_direct_paths_records(values):
    bench = BENCH.with_values(values)
    through_visa, direct = acquire_virtual(bench, 3).traces, epsmu.simulate(bench, 3).traces
    for name, trace in direct.items():
        np.testing.assert_array_equal(through_visa[name].volts, trace.volts)
        np.testing.assert_array_equal(through_visa[name].time, trace.time)


def test_a_binary_curve_has_a_count_the_words_and_a_checksum(switch_on):
    scope, _ = switch_on(BENCH)
    scope.write("TBMAIN TIME:1E-9,LENGTH:2048;CONDACQ TYPE:AVG")
    words = curve(scope)
    scope.write("OUTPUT TRACE1;ENCDG WAV:BIN;BYT.OR LSB;CURVE?")
    scope.read_termination = None
    block = scope.read_raw().partition(b"%")[2][:-1]
    assert block[0] * 256 + block[1] == 2 * 2048 + 1
    assert sum(block) % 256 == 0
    np.testing.assert_array_equal(np.frombuffer(block[2:-1], "<i2"), words)


def test_words_may_be_cut_and_arguments_come_in_any_order(switch_on):
    scope, _ = switch_on(BENCH)
    scope.write("tbm len:512, time:2e-9;chm1 offset:0,sensi:.02")
    assert scope.query("TBMAIN? XINCR,TIM;CHM1? SEN") == (
        "TBMAIN XINCR:4E-11,TIME:2E-09;CHM1 SENSITIVITY:0.02"
    )
    assert links_in(scope.query("WAV?"))["NR.PT"] == "512"
    assert scope.query("EVENT?").startswith("EVENT 400")


@pytest.mark.parametrize(
    ("message", "code"),
    [
        ("TBMAIN TIME:1", -222),
        ("TBMAIN LENGTH:1000", -224),
        ("TBMAIN TIME", -109),
        ("TBMAIN TIME:1E-9,TIME:2E-9", -108),
        ("AVG OFF;CONDACQ TYPE:AVG", -221),
        ("TB TIME:1E-9", -113),
        ("TRACE1 DESCRIPTION:'M1+M2'", -224),
        ("*IDN?", -113),
    ],
)
def test_what_is_refused_goes_to_the_event_queue_and_changes_nothing(switch_on, message, code):
    scope, _ = switch_on(BENCH)
    before = scope.query("WFMPRE?")
    scope.write(message)
    assert scope.query("EVENT?").startswith(f"EVENT {code},")
    assert scope.query("WFMPRE?") == before


def test_the_generators_settings_reach_the_sensor(switch_on):
    scope, lab = switch_on(BENCH.only())
    lab.mount("near")
    generator, full = lab.connect("pspl4050"), curve(scope)
    generator.write(b"VOLT 5;:PULS:WIDT 2 ns")
    half = curve(scope)
    assert half.max() == pytest.approx(full.max() / 2, abs=1)
    assert half.argmin() - half.argmax() == 200  # samples of 10 ps
    generator.write(b"OUTP OFF")
    scope.write("CONDACQ TYPE:AVG")
    assert "no trigger" in scope.query("EVENT?")


def test_the_scopes_averaging_and_trigger_level_reach_the_record(switch_on):
    scope, lab = switch_on(BENCH)
    lab.mount("near")
    averaged = curve(scope)
    scope.write("TRIGGER LEVEL:0.2")
    assert curve(scope).max() < 0.97 * averaged.max()
    scope.write("AVG OFF")
    assert curve(scope)[:80].std() / averaged[:80].std() == pytest.approx(16, rel=0.3)


def test_the_screen_clips_even_with_errors_off():
    with pytest.raises(InputError, match="clipped"):
        epsmu.invert(acquire_virtual(BENCH.only().with_values({"instrument.scale": "6 mV"})))


def test_a_real_scope_that_silently_repeats_its_record_is_caught(monkeypatch):
    acquire = Tek11801.acquire
    monkeypatch.setattr(Tek11801, "identity", "ID TEK/11801B,V81.1")
    monkeypatch.setattr(Tek11801, "acquire", lambda tek: tek.held or acquire(tek))
    with pytest.raises(InputError, match=r"'far'.*sent the sweep before this one again"):
        acquire_virtual(BENCH)


@pytest.mark.parametrize("fault", ["timeout", "drop", "truncate", "stale", "overload"])
def test_the_procedure_recovers_from_each_fault(fault):
    bench, warnings = BENCH.only("quantisation"), []
    lab = Laboratory(bench)
    with closing(resource_manager(lab)) as manager:
        procedure = Procedure(bench.setup, manager, lab.addresses, 0.01, warn=warnings.append)
        procedure.connect()
        near, far = bench.setup.steps()
        procedure.record(near)
        lab.faults.inject(fault)
        volts = procedure.record(far).volts
    assert len(warnings) == 1
    np.testing.assert_array_equal(volts, epsmu.simulate(bench).traces["far"].volts)
