"""What the analysers' settings do to their data."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pyvisa import VisaIOError

import epsmu
from epsmu.benches import ready_made
from tests.benches import analytic
from twin.truth.rig import Rig

SYSTEMATIC = ("analyser",)


def sdata(vna, message="CALC:DATA? SDATA"):
    return vna.query_ascii_values(message, container=np.array).view(complex)


def errors(vna):
    return [int(code) for code in vna.query("SYST:ERR:ALL?").split(",") if code[1:].isdigit()]


def s11(bench, step="sample"):
    return epsmu.simulate(bench).traces[step].s[:, 0, 0]


@pytest.mark.parametrize(("bits", "datatype"), [(32, "f"), (64, "d")])
@pytest.mark.parametrize("order", ["NORM", "SWAP"])
@pytest.mark.parametrize(
    ("model", "query"),
    [
        ("pna", "CALC:DATA? SDATA"),
        ("znb20", "CALC:PAR:MEAS 'Trc1','B1D1/A1D1';:CALC:DATA? SDAT"),
    ],
)
def test_each_width_and_byte_order_carries_the_twins_trace(
    bench_with, switch_on, model, query, order, bits, datatype
):
    vna, _ = switch_on(bench := bench_with(model))
    vna.write(f"FORM:DATA REAL,{bits};BORD {order}")
    sent = vna.query_binary_values(query, datatype, is_big_endian=order == "NORM")
    assert_array_equal(sent, s11(bench).copy().view(float).astype(datatype))


@pytest.mark.parametrize(("form", "dtype"), [(2, ">f4"), (3, ">f8"), (5, "<f4")])
def test_the_8510_ends_its_blocks_without_a_line_feed(bench_with, switch_on, form, dtype):
    vna, _ = switch_on(bench := bench_with("hp8510c"))
    vna.read_termination = None
    vna.write(f"form{form};OUTPDATA;")
    data = s11(bench).copy().view(float).astype(dtype).tobytes()
    assert vna.read_raw() == b"#A" + len(data).to_bytes(2, "little" if form == 5 else "big") + data


def test_the_4396_asks_for_service_and_sends_a_count_of_six_digits(one_port, switch_on):
    vna, _ = switch_on(bench := one_port("hp4396b"))
    vna.write("CLES;ESNB 1;*SRE 4;HOLD;NONSENSE")
    assert vna.read_stb() == 0
    vna.write("SING")
    vna.wait_for_srq()
    vna.write("FORM3;OUTPDATA?")
    assert vna.read_bytes(8 + 816 + 1) == b"#6000816" + s11(bench).astype(">c16").tobytes() + b"\n"
    shown = vna.query_ascii_values("FORM4;FMT LINM;OUTPDTRC?")
    assert_allclose(shown[::2], abs(s11(bench)))
    assert vna.query("OUTPERRO?").startswith("-113,")


def test_a_one_port_fixture_leaves_the_second_port_open(one_port, switch_on):
    vna, _ = switch_on(one_port("pna"))
    assert_array_equal(sdata(vna, "CALC:PAR:MOD S22;:CALC:DATA? SDATA"), 1)
    assert_array_equal(sdata(vna, "CALC:PAR:MOD S21;:CALC:DATA? SDATA"), 0)
    vna.write("CALC:PAR:MOD 'a2/b2,1';:CALC:DATA? SDATA")
    assert errors(vna) == [-221]


def test_the_sweep_that_is_set_is_the_sweep_that_is_measured(bench_with, switch_on):
    vna, _ = switch_on(bench_with().only(*SYSTEMATIC))
    vna.write("SENS:FREQ:CENT 3 GHz;SPAN 2 GHz;:SENS:SWE:POIN 7;TYPE LOG")
    sweep = {"start": "2 GHz", "stop": "4 GHz", "points": 7, "spacing": "log"}
    assert_array_equal(sdata(vna), s11(bench_with(sweep=sweep).only(*SYSTEMATIC)))
    assert_array_equal(vna.query_ascii_values("SENS:X?"), np.geomspace(2e9, 4e9, 7))


@pytest.mark.parametrize(
    ("settings", "ratio"),
    [
        ("SENS:BWID 10", 0.1),
        ("SOUR:POW -25", 10),
        ("SENS:AVER:STAT ON;COUN 16;:SENS:SWE:GRO:COUN 16", 1 / 4),
        ("SENS:AVER:STAT ON;COUN 16;:SENS:SWE:GRO:COUN 4", 1 / 2),  # too few sweeps for the count
        ("SENS:AVER:STAT ON;COUN 16;MODE POIN", 1 / 4),
        ("SENS:AVER:COUN 16;:SENS:SWE:GRO:COUN 16", 1),  # averaging is still off
    ],
)
def test_the_noise_floor_follows_the_receivers_settings(bench_with, switch_on, settings, ratio):
    vna, lab = switch_on(bench_with(sweep__points=2001).only("noise"))
    lab.mount("load")  # which reflects nothing, so that the trace is the floor
    vna.write(f"{settings};:SENS:SWE:MODE GRO")
    floor = 10 ** ((-120 + 30 + 5) / 20) / 2**0.5  # -120 dBm/Hz in 1 kHz, against -5 dBm
    assert sdata(vna).view(float).std() == pytest.approx(ratio * floor, rel=4 / 8000**0.5)


def test_correction_removes_the_analysers_errors_and_leaves_the_raw_data(bench_with, switch_on):
    bench = bench_with().only(*SYSTEMATIC)
    vna, _ = switch_on(bench)
    vna.write("SENS:SWE:MODE SING;:SENS:CORR ON")
    assert_allclose(sdata(vna), s11(bench.only()), atol=1e-13)
    assert_array_equal(sdata(vna, "CALC:DATA? RDATA"), s11(bench))
    assert abs(s11(bench) - s11(bench.only())).max() > 0.1


def test_with_the_source_off_there_is_no_signal(bench_with, switch_on):
    vna, _ = switch_on(bench := bench_with().only())
    vna.write("OUTP OFF")
    assert np.median(abs(sdata(vna) - s11(bench))) > 0.3


def test_a_held_sweep_keeps_what_was_mounted_when_it_was_triggered(bench_with, switch_on):
    vna, lab = switch_on(bench := bench_with())
    lab.mount("short")
    vna.write("SENS:SWE:MODE SING")
    lab.mount("open")
    assert_array_equal(sdata(vna), s11(bench, "short"))
    assert_array_equal(sdata(vna), s11(bench, "short"))
    vna.write("SENS:SWE:MODE CONT")
    assert_array_equal(sdata(vna), s11(bench, "open"))
    assert 0 < abs(sdata(vna) - s11(bench, "open")).max() < 0.01  # the next sweep's noise


def test_the_thru_is_still_there_during_the_switch_terms(bench_with, switch_on):
    vna, lab = switch_on(bench := bench_with(calibration__method="trl"))
    lab.mount("switch_terms")
    assert_array_equal(sdata(vna), s11(bench, "thru"))


def test_data_from_before_a_change_of_sweep_are_refused(bench_with, switch_on):
    vna, _ = switch_on(bench_with())
    with pytest.raises(VisaIOError, match="TMO"):
        vna.query("SENS:SWE:MODE SING;:SENS:FREQ:STOP 1 GHz;:CALC:DATA? SDATA")
    assert errors(vna) == [-230, -420]


def test_a_sweep_below_cut_off_is_refused_with_the_twins_reason(switch_on):
    vna, _ = switch_on(epsmu.load("waveguide"))
    vna.write("*RST;:CALC:DATA? SDATA")
    assert "cut-off" in vna.query("SYST:ERR?")


def test_a_sweep_completes_only_at_its_trigger(bench_with, switch_on):
    vna, _ = switch_on(bench := bench_with("znb20"))
    vna.write("*CLS;*ESE 1;*SRE 32;:CALC:PAR:MEAS 'Trc1','B1D1/A1D1'")
    vna.write("INIT:CONT OFF;:TRIG:SOUR MAN;:SENS:SWE:COUN 2;:INIT;*OPC")
    vna.write("*TRG")
    assert vna.read_stb() == 0
    with pytest.raises(VisaIOError, match="TMO"):
        vna.wait_for_srq()
    vna.assert_trigger()
    vna.wait_for_srq()
    assert_array_equal(sdata(vna), s11(bench))
    vna.write("*TRG;:INIT;*OPC?")
    assert errors(vna) == [-211, -214]


def test_the_operation_register_shows_a_sweep_that_waits_for_its_trigger(bench_with, switch_on):
    vna, _ = switch_on(bench_with())
    assert vna.query("TRIG:SOUR MAN;:SENS:SWE:MODE SING;:STAT:OPER:COND?") == "+32"
    assert vna.query("INIT;:STAT:OPER:COND?;EVEN?;EVEN?") == "+0;+32;+0"


@pytest.mark.parametrize(
    ("model", "message", "code"),
    [
        ("pna", "INIT", -213),  # it is sweeping continuously
        ("pna", "TRIG:SOUR MAN;:SENS:SWE:MODE SING;*WAI", -214),
        ("pna", "SOUR:POW5 -10", -114),
        ("pna", "SENS2:SWE:TIME 1", -114),
        ("pna", "CALC:MEAS9:X?", -224),
        ("pna", "CALC:PAR:EXT '','S21'", -224),
        ("pna", "CALC:PAR:EXT 'a,b','S21'", -224),
        ("pna", "CALC:PAR:MOD 'S,1 1'", -224),
        ("pna", "CALC:DATA:SNP:PORT? '1,1'", -224),
        ("fieldfox", "FORM REAL,0", -224),
        ("fieldfox", "FORM:BORD SWAP", -113),
        ("fieldfox", "SENS:AVER:MODE POIN", -224),
        ("fieldfox", "CALC:PAR1:DEF 'a2/b2_1'", -224),
        ("ena", "FORM:DATA REAL,64", -108),
        ("ena", "TRIG:SING", -211),  # its trigger is not the bus
        ("cmt", "CALC:PAR2:DEF S21", -114),
        ("hp8753", "POIN 200", -222),
        ("hp8753", "USER1", -113),
        ("hp8753", "INPULEAS;#A12", -224),
        ("librevna", "SYST:ERR?", -113),
        ("fieldfox", "FORM ASC,32", -224),
        ("znb20", "INIT", -213),
        ("znb20", "INIT:ALL", -213),
        ("znb20", "OUTP7 OFF", -114),
        ("znb20", "CONF:CHAN5 OFF", -114),
        ("znb20", "SENS9:AVER:MODE?", -114),
        ("znb20", "SENS:CORR:EDEL3 1ns", -114),
        ("znb20", "DISP:WIND:TRAC:FEED 'nothing'", -224),
        ("znb20", "CALC:PAR:DEF:SGR 1,1", -224),
        ("znb20", "CALC:PAR:DEF:SGR 1,2;:CALC:PAR:DEL:ALL;:CALC:DATA:SGR? SDAT", -221),
        ("hp8510c", "EDITLIST;STAR 1 GHZ", -221),
    ],
)
def test_what_cannot_be_done_is_not_silently_accepted(bench_with, switch_on, model, message, code):
    vna, lab = switch_on(bench_with(model))
    vna.write(message)
    assert [error.code for error in lab.devices[model].status.errors] == [code]


def test_only_a_reset_changes_the_pnas_format(bench_with, switch_on):
    vna, _ = switch_on(bench_with())
    assert vna.query("FORM REAL,64;:SYST:PRES;:FORM?;*RST;:FORM?") == "REAL,64;ASC,0"


def test_the_8510_measures_a_single_point_at_its_centre(bench_with, switch_on):
    vna, _ = switch_on(bench_with("hp8510c"))
    assert set(vna.query_ascii_values("SINP;OUTPFREL")) == {1e9}
    assert set(vna.query_ascii_values("CENT 2 GHZ;OUTPFREL")) == {2e9}


def test_the_formats_show_a_line_as_its_delay(bench_with, switch_on):
    vna, _ = switch_on(bench_with(sample__eps="1").only())
    delay = 0.05 / 299_792_458
    vna.write("CALC:PAR:MOD S21")
    shown = "CALC:FORM {};DATA? FDATA".format
    assert_allclose(vna.query_ascii_values(shown("GDEL")), delay, rtol=1e-9)
    assert_allclose(vna.query_ascii_values(shown("MLOG")), 0, atol=1e-12)
    assert vna.query_ascii_values(shown("UPH"))[-1] == pytest.approx(-360 * 1.7e9 * delay)
    vna.write(f"CALC:CORR:EDEL {delay}")
    assert_allclose(vna.query_ascii_values(shown("PHAS")), 0, atol=1e-9)


def test_the_pna_sends_touchstones_columns_in_touchstones_order(bench_with, switch_on):
    vna, _ = switch_on(bench := bench_with())
    sent = vna.query_ascii_values("MMEM:STOR:TRAC:FORM:SNP MA;:CALC:DATA:SNP:PORT? '1,2'")
    columns = np.reshape(sent, (9, -1))
    s = epsmu.simulate(bench).traces["sample"].s
    assert_array_equal(columns[0], bench.setup.frequency)
    assert_allclose(
        columns[1::2] * np.exp(1j * np.radians(columns[2::2])),
        [s[:, 0, 0], s[:, 1, 0], s[:, 0, 1], s[:, 1, 1]],
    )


def test_a_stale_sweep_serves_the_one_before(bench_with, switch_on):
    vna, lab = switch_on(bench := bench_with())
    vna.write("SENS:SWE:MODE SING")
    vna.write("BENCH:MOUNT short;FAULT:INJECT STALE")
    assert vna.query("SENS:SWE:MODE SING;*OPC?") == "1"
    assert_array_equal(sdata(vna), s11(bench))
    assert (errors(vna), lab.rig.mounted.name) == ([-211], "short")


def test_an_overload_compresses_one_sweep_and_is_questionable(bench_with, switch_on):
    vna, lab = switch_on(bench_with().only())
    lab.mount("short")
    lab.faults.inject("overload")
    assert abs(sdata(vna)).max() < 0.5
    assert (vna.query("STAT:QUES:COND?"), errors(vna)) == ("+8", [-231])
    assert_allclose(sdata(vna), -1)
    assert vna.query("STAT:QUES:COND?;EVEN?;EVEN?") == "+0;+8;+0"


@pytest.mark.parametrize("kind", [k for k in ready_made() if epsmu.load(k).setup.uses_analyser])
def test_narrowing_the_sweep_does_not_change_what_is_on_the_bench(kind):
    bench = analytic(epsmu.load(kind, {"sweep.points": 5, "errors.noise": None}))
    rig, expected = Rig(bench), epsmu.simulate(bench).traces
    for step in {step.key: step for step in rig.steps if not step.switch_terms}.values():
        rig.mount(step.name)
        narrow = rig.sweep(expected[step.name].frequency[1:3], bench.setup.instrument)
        # A full-wave model may choose its discretisation by the highest frequency.
        assert_allclose(narrow, expected[step.name].s[1:3], atol=1e-4, err_msg=step.name)
