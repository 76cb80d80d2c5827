from contextlib import closing

import numpy as np
import pytest
import pyvisa
from pyvisa import VisaIOError

import epsmu
from epsmu.benches import ready_made
from twin.base.exceptions import InputError

ANALYSER, OPERATOR = "GPIB0::16::INSTR", "GPIB0::30::INSTR"


def manager_of(library):
    return closing(pyvisa.ResourceManager(library))


def first_s11(manager):
    vna = manager.open_resource(manager.list_resources()[0])
    return vna.query_ascii_values("CALC:DATA? SDATA", container=np.array).view(complex)


@pytest.mark.parametrize("bench", ["airline", "", ready_made()["airline"]])
def test_a_name_or_a_path_opens_a_bench_with_its_analyser_first(bench):
    with manager_of(f"{bench}@epsmu") as manager:
        assert manager.list_resources() == (ANALYSER, OPERATOR)
        expected = epsmu.simulate("airline").traces["sample"].s[:, 0, 0]
        np.testing.assert_array_equal(first_s11(manager), expected)


def test_a_script_with_its_own_address_runs_by_the_environment_alone(monkeypatch):
    address = "TCPIP::127.0.0.1::hislip0::INSTR"
    monkeypatch.setenv(
        "PYVISA_LIBRARY", f"waveguide?seed=4&address={address}&set=sweep.points=9@epsmu"
    )
    with manager_of("") as manager:
        assert "N5245A" in manager.open_resource(address).query("*IDN?")
        expected = epsmu.simulate(epsmu.load("waveguide", {"sweep.points": 9}), seed=4)
        np.testing.assert_array_equal(first_s11(manager), expected.traces["sample"].s[:, 0, 0])


def test_managers_share_a_bench_until_it_is_closed():
    with manager_of("airline@epsmu") as manager:
        manager.open_resource(OPERATOR).write("BENCH:MOUNT 'short'")
        assert pyvisa.ResourceManager("airline@epsmu").visalib.lab.rig.mounted.name == "short"
    with manager_of("airline@epsmu") as manager:
        assert manager.open_resource(OPERATOR).query("BENCH:MOUNT?") == '"sample"\n'


def test_the_operator_lists_the_steps_and_refuses_others():
    with manager_of("waveguide@epsmu") as manager:
        operator = manager.open_resource(OPERATOR)
        assert operator.query("BENCH:STEPS?").startswith('"thru","switch_terms","reflect"')
        assert "Did you mean 'line'?" in operator.query("BENCH:MOUNT lin;:SYST:ERR?")
        vna = manager.open_resource(ANALYSER)
        vna.write("BENCH:MOUNT lin")
        assert "Did you mean 'line'?" in vna.query("SYST:ERR?")


def test_what_follows_the_operators_commands_goes_to_the_instrument():
    with manager_of("airline@epsmu") as manager:
        vna = manager.open_resource(ANALYSER)
        reply = vna.query("SENS:SWE:POIN 5\nBENCH:MOUNT 'open';:BENCH:MOUNT?;*RST;:SENS:SWE:POIN?")
        assert reply == '"open";+201\n'


@pytest.mark.parametrize(
    ("library", "message"),
    [
        ("airlin", "Did you mean 'airline'"),
        ("airline?sed=1", "Did you mean 'seed'"),
        ("airline?seed=-1", "whole number"),
        ("airline?fault=smoke=1", "Unknown fault"),
        ("airline?address=nowhere", "not a VISA address"),
        (f"airline?address={OPERATOR}", "both at"),
        ("airline?address=furnace=GPIB0::1::INSTR", "no instrument 'furnace'"),
    ],
)
def test_a_bad_bench_or_option_is_explained(library, message):
    with pytest.raises(InputError, match=message):
        pyvisa.ResourceManager(f"{library}@epsmu")


def test_an_unknown_address_cannot_be_opened():
    with manager_of("airline@epsmu") as manager, pytest.raises(VisaIOError, match="RSRC_NFOUND"):
        manager.open_resource("GPIB0::3::INSTR")


def test_a_missing_reply_raises_even_with_an_infinite_time_out(bench_with, switch_on):
    vna, _ = switch_on(bench_with())
    vna.timeout = None
    with pytest.raises(VisaIOError, match="TMO"):
        vna.query("NONSENSE?")


def test_a_dropped_connection_stays_lost_until_it_is_opened_again():
    with manager_of("airline@epsmu") as manager:
        vna = manager.open_resource(ANALYSER)
        manager.visalib.lab.faults.inject("drop")
        for _ in range(2):
            with pytest.raises(VisaIOError, match="CONN_LOST"):
                vna.query("SENS:SWE:POIN 5;POIN?")
        assert manager.open_resource(ANALYSER).query("SENS:SWE:POIN?") == "+5\n"


def test_a_lock_keeps_other_sessions_out_until_it_is_released():
    with manager_of("airline@epsmu") as manager:
        first, second = (manager.open_resource(ANALYSER) for _ in range(2))
        with first.lock_context(), pytest.raises(VisaIOError, match="RSRC_LOCKED"):
            second.write("*RST")
        second.lock(requested_key=first.lock())
        assert second.query("*OPC?") == "1\n"
        second.close()
        first.unlock()
        with pytest.raises(VisaIOError, match="NLOCKED"):
            first.unlock()
