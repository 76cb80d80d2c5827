"""The rules of IEEE 488.2 and SCPI, on a toy instrument."""

import numpy as np
import pytest
from pyvisa import util

from sim_instruments.core import syntax
from sim_instruments.core.blocks import ascii_block, definite_block, hp_block
from sim_instruments.core.commands import Commands
from sim_instruments.core.common import SCPI
from sim_instruments.core.device import COMMANDS_PER_MESSAGE, MESSAGE_BYTES, REPLY_BYTES, Device
from sim_instruments.core.faults import Faults
from sim_instruments.core.link import Dropped, Link
from sim_instruments.core.status import QUEUE_LENGTH
from sim_instruments.core.values import Boolean, Choice, Integer, Number, Text
from twin.base.exceptions import InputError


class Toy(Device):
    identity = "Toy"
    commands = Commands(SCPI)
    commands.setting("[:SENSe#]:FREQuency:STARt", Number((1, 1e10), "Hz"), "start")
    commands.setting("[:SENSe#]:FREQuency:STOP", Number((1, 1e10), "Hz"), "stop")
    commands.setting("DELay", Number((0, 1), "s"), "delay")
    commands.setting("POIN", Integer((1, 999)), "points")
    commands.setting("OUTPut[:STATe]", Boolean(), "on")
    commands.setting("TYPE", Choice("LINear", "LOGarithmic"), "kind")
    commands.setting("NAME", Text(), "name")
    commands.add("CALCulate#:MEASure#?")(lambda toy, *suffixes: suffixes)
    commands.add("DATA?")(lambda toy: definite_block(np.arange(toy.points * 1000.0), "<f8"))

    def reset(self):
        super().reset()
        self.start, self.stop, self.delay, self.points = 1.0, 2.0, 0.0, 1
        self.on, self.kind, self.name = False, "LIN", ""


@pytest.fixture
def link():
    return Link(Toy(Faults()))


def ask(link, message):
    link.write(message.encode())
    return link.read(link.unread).decode().removesuffix("\n")


def error_codes(link):
    return [int(error.code) for error in link.device.status.errors]


@pytest.mark.parametrize(
    "message",
    [
        "SENSe:FREQuency:STARt 8.2E9",
        "sens1:freq:star 8200000000",
        ":FREQ:START +.82e+10",
        "freq:star 8.2 GHz",
        "FREQ:STAR\t8200MHZ\r\n",
        "FREQ:STAR 8200000 khz;",
        "FREQ:STAR #H1E8C21200",
    ],
)
def test_every_spelling_of_a_command_does_the_same(link, message):
    link.write(message.encode())
    assert (link.device.start, error_codes(link)) == (8.2e9, [])


@pytest.mark.parametrize(
    ("message", "reply"),
    [
        ("DEL 5 ms;DEL?", "0.005"),
        ("FREQ:STAR MAX;STAR?;STAR? MIN", "10000000000;1"),
        ("POIN 201.0000000;POIN?", "201"),
        ("OUTP on;OUTP?;OUTP:STAT 0;STAT?", "1;0"),
        ("TYPE logarithmic;TYPE?", "LOG"),
        ("NAME 'a;b,''c''';NAME?", "a;b,'c'"),
        ("CALC3:MEAS?;:CALC:MEAS12?", "3,1;1,12"),
        ("*SRE 255;*SRE?", "191"),  # bit 6 cannot be enabled
        ("FREQ:STAR 3;*OPC?;STOP 4;STOP?;:POIN?", "1;4;1"),
    ],
)
def test_a_compound_message_gets_one_reply(link, message, reply):
    assert (ask(link, message), error_codes(link)) == (reply, [])


@pytest.mark.parametrize(
    ("message", "code"),
    [
        ("FREQU:STAR 5", -113),
        ("FREQ2:STAR 5", -113),
        ("FREQ:STOP 2;FREQ:STAR 5", -113),
        ("SENS0:FREQ:STAR 5", -114),
        ("FREQ:STAR", -109),
        ("FREQ:STAR 5,6", -108),
        ("FREQ:STAR five", -104),
        ("SENS1000:FREQ:STAR 5", -114),
        ("FREQ:STAR NAN", -104),
        ("FREQ:STAR #H1_0", -104),
        ("FREQ:STAR #B0b11", -104),
        ("NAME two words", -151),
        ("NAME '", -151),
        ("FREQ:STAR 5 V", -131),
        ("FREQ:STAR #15hello", -168),
        ("FREQ:STAR 1E999", -222),
        ("TYPE LINE", -224),
        ("NAME 'open", -151),
        ("FREQ:STAR 5 µHz", -102),
    ],
)
def test_a_refused_command_is_queued_and_changes_nothing(link, message, code):
    link.write(message.encode())
    assert link.device.start == 1
    assert ask(link, "SYST:ERR?").startswith(f'{code},"')
    assert ask(link, "SYST:ERR?") == '0,"No error"'


def test_a_syntax_error_ends_the_message_but_a_value_out_of_range_does_not(link):
    link.write(b"POIN 0;DEL 1;NONSENSE;POIN 7")
    assert (link.device.delay, link.device.points, error_codes(link)) == (1, 1, [-222, -113])


def test_a_full_error_queue_keeps_the_oldest_and_ends_in_an_overflow(link):
    link.write(b"POIN 0\n" + b"NONSENSE\n" * 2 * QUEUE_LENGTH)
    assert error_codes(link) == [-222] + [-113] * (QUEUE_LENGTH - 2) + [-350]


def test_each_class_of_error_sets_its_own_event_bit_until_read(link):
    assert ask(link, "*ESR?") == "128"  # power on
    link.write(b"POIN 0\nNONSENSE")
    assert ask(link, "*ESR?;*ESR?") == "48;0"


def test_a_serial_poll_clears_the_request_for_service_but_the_query_does_not(link):
    link.write(b"*CLS;*ESE 1;*SRE 32;*OPC")
    assert ask(link, "*STB?") == "96"
    assert [link.serial_poll(), link.serial_poll()] == [96, 32]
    assert ask(link, "*STB?") == "96"
    assert ask(link, "*ESR?") == "1"
    assert link.serial_poll() == 0
    link.write(b"*OPC")
    assert link.serial_poll() == 96


def test_reset_keeps_the_status_and_clear_status_keeps_the_settings(link):
    link.write(b"POIN 5;*ESE 4;POIN 0;*RST")
    assert ask(link, "POIN?;*ESE?;SYST:ERR:COUN?") == "1;4;1"
    assert ask(link, "POIN 5;*CLS;POIN?;*ESE?;SYST:ERR:COUN?") == "5;4;0"


def test_device_clear_empties_the_buffers_and_nothing_else(link):
    link.write(b"POIN 5;POIN 0;*IDN?")
    link.write(b"POIN 9", end=False)
    assert link.serial_poll() == 16 + 4
    link.clear()
    assert link.serial_poll() == 4
    assert (ask(link, "POIN?"), error_codes(link)) == ("5", [-222])


def test_an_unread_reply_and_a_read_without_a_query_are_query_errors(link):
    assert link.read(10) == b""
    link.write(b"*IDN?")
    assert (ask(link, "POIN?"), error_codes(link)) == ("1", [-420, -410])


def test_a_message_may_arrive_a_byte_at_a_time(link):
    for byte in b"POIN 77;POIN?\n":
        link.write(bytes([byte]), end=False)
    assert link.read(99) == b"77\n"


def test_a_message_beyond_the_limit_is_dropped_whole(link):
    for _ in range(3):
        link.write(b" " * MESSAGE_BYTES, end=False)
    link.write(b"POIN 5\nPOIN?\n", end=False)
    assert (link.read(99), error_codes(link)) == (b"1\n", [-363])


def test_one_message_cannot_ask_for_unbounded_work_or_memory(link):
    link.write(b"POIN 999" + b";DATA?" * 200)
    assert link.unread < REPLY_BYTES + 8e6
    link.clear()
    link.write(b"*WAI;" * (COMMANDS_PER_MESSAGE + 1))
    assert error_codes(link) == [-223, -223]


def test_flat_codes_may_touch_their_numbers():
    table = Commands()
    table.add("POIN", Integer((1, 999)))(print)
    table.add("S11")(print)
    calls = syntax.mnemonics(table, "poin201; s11;POIN 5;")
    assert [(command.header, texts) for command, _, texts in calls] == [
        ("POIN", ["201"]),
        ("S11", []),
        ("POIN", ["5"]),
    ]


@pytest.mark.parametrize("dtype", ["<f4", ">f4", "<f8", ">f8"])
def test_pyvisa_decodes_each_kind_of_block(dtype):
    values, expected = np.array([0.5 - 2j, 10 + 0.25j]), [0.5, -2, 10, 0.25]
    layout = {"datatype": np.dtype(dtype).char, "is_big_endian": dtype[0] == ">"}
    assert util.from_ieee_block(definite_block(values, dtype), **layout) == expected
    assert util.from_ieee_block(definite_block(values, dtype, digits=6), **layout) == expected
    assert util.from_hp_block(hp_block(values, dtype), **layout) == expected


def test_a_number_too_large_for_single_precision_saturates():
    values, largest = np.array([1e40, -1e40, 2]), float(np.finfo("f4").max)
    assert util.from_hp_block(hp_block(values, "<f4")) == [largest, -largest, 2]
    assert util.from_ieee_block(definite_block(values, "<f4")) == [largest, -largest, 2]


def test_ascii_loses_no_digit():
    values = np.random.default_rng(0).normal(size=99)
    assert util.from_ascii_block(ascii_block(values).decode()) == values.tolist()


def test_a_seed_fixes_when_a_fault_strikes_whatever_else_is_on():
    def pattern(seed, *rates):
        faults = Faults(seed, rates)
        return [(faults.strikes("drop"), faults.strikes("stale"))[1] for _ in range(400)]

    assert pattern(1, "stale=0.25") == pattern(1, "stale=0.25", "drop=0.5")
    assert pattern(1, "stale=0.25") != pattern(2, "stale=0.25")
    assert sum(pattern(1, "stale=0.25")) == pytest.approx(100, abs=4 * 8.7)  # binomial


@pytest.mark.parametrize(
    ("text", "message"),
    [("timout=0.1", "Did you mean 'timeout'"), ("drop", "needs a rate"), ("drop=2", "0 to 1")],
)
def test_a_bad_fault_is_explained(text, message):
    with pytest.raises(InputError, match=message):
        Faults(0, [text])


def test_the_faults_of_the_transport_strike_once_and_keep_the_state(link):
    faults = link.device.faults
    faults.inject("timeout", after=1)
    assert [ask(link, "POIN?") for _ in range(3)] == ["1", "", "1"]
    faults.inject("truncate")
    assert ask(link, "*IDN?") == "Toy"
    link.write(b"DATA?")
    assert link.unread == len(b"#48000\n") // 2 + 4000
    faults.inject("drop")
    with pytest.raises(Dropped):
        link.write(b"POIN 5;POIN?")
    with pytest.raises(Dropped):
        link.write(b"*CLS")
    assert ask(Link(link.device), "POIN?") == "5"
