"""Keysight's ENA as an E5071C, and Copper Mountain's C4220, which follows its commands."""

from collections.abc import Callable
from typing import Any

from sim_instruments.core.blocks import Block
from sim_instruments.core.commands import Commands
from sim_instruments.core.device import MARK
from sim_instruments.core.status import CommandError, Error
from sim_instruments.core.values import Boolean, Choice, Integer, Number, Text
from sim_instruments.drivers.ena import CopperMountainDriver, EnaDriver
from sim_instruments.models import MODELS, Model
from sim_instruments.vna.emulator import MOST_CHANNELS, POWER, Analyser
from sim_instruments.vna.scpi import BENCHTOP, FORMAT_NAMES, ScpiAnalyser
from sim_instruments.vna.traces import Parameter, Trace, s_parameters

COMMANDS = Commands(BENCHTOP)
CHANNEL_TRACES = 16
RECEIVERS = {"A": ("b", 1), "B": ("b", 2), "R1": ("a", 1), "R2": ("a", 2)}
WIDTHS = {"ASC": 0, "REAL32": 32, "REAL": 64}
MEASURED = Choice(*(parameter.name for parameter in s_parameters(2)), *RECEIVERS)


class Ena(ScpiAnalyser):
    """Every channel exists from the start, and its traces have numbers in place of names."""

    model = "ena"
    commands = COMMANDS
    identity = f"Keysight Technologies,E5071C,{MARK},B.14.30"
    integer_format = "+d"
    preset_byte_order = "NORM"
    count_digits = 6
    point_limits = (2, 20_001)
    bandwidth_limits = (10, 1.5e6)
    power_limits = (-85, 10)
    most_averages = 999
    first_trace = ("1.1", Parameter(1, 1))
    loses_correction = ()
    extrapolates = True

    def reset(self) -> None:
        self.trigger_source = "INT"
        self.trigger_scope = "ALL"
        self.triggers_average = False
        super().reset()

    def missing_channel(self, number: int) -> None:
        if number > MOST_CHANNELS:
            super().missing_channel(number)
        self.define(number, f"{number}.1", Parameter(1, 1))
        self.channels[number].continuous = False
        self.channels[number].trigger_source = self.channels[1].trigger_source

    def numbered(self, number: int, place: int) -> Trace:
        traces = self.channel(number).traces
        if place > len(traces):
            raise CommandError(Error.HEADER_SUFFIX_OUT_OF_RANGE, f"there is no trace {place}")
        return traces[place - 1]

    def trigger(self) -> None:
        scope = [self.active] if self.trigger_scope == "ACT" else list(self.channels)
        ready = [each for each in map(self.channel, scope) if each.armed or each.continuous]
        if self.trigger_source != "BUS" or not ready:
            raise CommandError(Error.TRIGGER_IGNORED, "no channel is waiting for the bus")
        for channel in ready:
            averaged = self.triggers_average and channel.averaging
            self.sweep(channel, channel.averages if averaged else 1)

    def formatted_data(self, number: int, trace: Trace) -> Block:
        """Return pairs, whose second number is zero in the formats that have only one."""
        return self.block(self.formatted(self.channel(number), trace).astype(complex))


_PLAIN: dict[str, Callable[..., Any]] = {
    "SERVice:PORT:COUNt?": lambda vna: vna.ports,
    "SERVice:CHANnel:COUNt?": lambda vna: MOST_CHANNELS,
    "SERVice:CHANnel:ACTive?": lambda vna: vna.active,
    "SERVice:SWEep:POINts?": lambda vna: vna.point_limits[1],
    "SERVice:SWEep:FREQuency:MINimum?": lambda vna: vna.band[0],
    "SERVice:SWEep:FREQuency:MAXimum?": lambda vna: vna.band[1],
    "FORMat[:DATA]?": lambda vna: next(name for name in WIDTHS if WIDTHS[name] == vna.bits),
    "TRIGger[:SEQuence]:SOURce?": lambda vna: vna.trigger_source,
    "TRIGger[:SEQuence]:SINGle": Ena.trigger,
    "TRIGger[:SEQuence][:IMMediate]": Ena.trigger,
    "INITiate#:CONTinuous?": lambda vna, n: vna.channel(n).continuous,
    "INITiate#[:IMMediate]": lambda vna, n: vna.arm(vna.channel(n)),
    "[:SENSe#]:FREQuency:DATA?": lambda vna, n: vna.block(vna.channel(n).frequency),
    "CALCulate#:PARameter:COUNt?": lambda vna, n: len(vna.channel(n).traces),
    "CALCulate#:PARameter#:SPORt?": lambda vna, *at: vna.numbered(*at).parameter.source,
    "CALCulate#[:SELected]:DATA:SDATa?": lambda vna, n: vna.complex_data(n, vna.selected(n)),
    "CALCulate#[:SELected]:DATA:FDATa?": lambda vna, n: vna.formatted_data(n, vna.selected(n)),
    "CALCulate#:TRACe#:DATA:SDATa?": lambda vna, n, t: vna.complex_data(n, vna.numbered(n, t)),
    "CALCulate#:TRACe#:DATA:FDATa?": lambda vna, n, t: vna.formatted_data(n, vna.numbered(n, t)),
}
for _header, _handler in _PLAIN.items():
    COMMANDS.add(_header)(_handler)
COMMANDS.setting("OUTPut[:STATe]", Boolean(), "source_on")
COMMANDS.setting("SOURce#:POWer[:LEVel][:IMMediate][:AMPLitude]", POWER, "power", Ena.channel)
COMMANDS.setting("[:SENSe#]:SWEep:TYPE", Choice("LINear", "LOGarithmic"), "spacing", Ena.channel)
COMMANDS.setting("TRIGger[:SEQuence]:SCOPe", Choice("ALL", "ACTive"), "trigger_scope")
COMMANDS.setting("TRIGger[:SEQuence]:AVERage", Boolean(), "triggers_average")
COMMANDS.setting("CALCulate#[:SELected]:FORMat", Choice(*FORMAT_NAMES), "format", Analyser.selected)
COMMANDS.setting("CALCulate#:TRACe#:FORMat", Choice(*FORMAT_NAMES), "format", Ena.numbered)
COMMANDS.add("INITiate#:CONTinuous", Boolean())(
    lambda vna, number, on: vna.set_continuous(vna.channel(number), on)
)
COMMANDS.add("FORMat[:DATA]", Choice("ASCii", "REAL", "REAL32"))(
    lambda vna, name: setattr(vna, "bits", WIDTHS[name])
)
COMMANDS.inert("DISPlay:SPLit", Text("layout"), default="D1")
COMMANDS.inert("DISPlay:WINDow#:SPLit", Text("layout"), default="D1", owner=Ena.channel)


@COMMANDS.add("TRIGger[:SEQuence]:SOURce", Choice("INTernal", "EXTernal", "MANual", "BUS"))
def set_trigger_source(vna: Ena, source: str) -> None:
    vna.trigger_source = source
    for channel in vna.channels.values():
        vna.set_trigger_source(channel, "IMM" if source == "INT" else source)


@COMMANDS.add("DISPlay:WINDow#:ACTivate")
def activate(vna: Ena, number: int) -> None:
    vna.channel(number)
    vna.active = number


@COMMANDS.add("CALCulate#:PARameter#:SELect")
def select(vna: Ena, number: int, place: int) -> None:
    vna.channel(number).selection = vna.numbered(number, place)


@COMMANDS.add("SERVice:CHANnel#:TRACe:ACTive?")
def active_trace(vna: Ena, number: int) -> int:
    return vna.channel(number).traces.index(vna.selected(number)) + 1


@COMMANDS.add("CALCulate#:PARameter:COUNt", Integer((1, CHANNEL_TRACES)))
def set_trace_count(vna: Ena, number: int, count: int) -> None:
    channel = vna.channel(number)
    vna.delete(number, *channel.traces[count:])
    channel.selection = channel.selection or channel.traces[0]
    for place in range(len(channel.traces), count):
        vna.define(number, f"{number}.{place + 1}", Parameter(1, 1))


@COMMANDS.add("CALCulate#:PARameter#:DEFine", MEASURED)
def define(vna: Ena, number: int, place: int, name: str) -> None:
    trace = vna.numbered(number, place)
    if name in RECEIVERS:
        wave, port = RECEIVERS[name]
        trace.parameter = Parameter(port, trace.parameter.source, wave=wave)
    else:
        trace.parameter = vna.parameter(name)


@COMMANDS.add("CALCulate#:PARameter#:DEFine?")
def definition(vna: Ena, number: int, place: int) -> str:
    parameter = vna.numbered(number, place).parameter
    receiver = parameter.wave, parameter.receiver
    return next((name for name in RECEIVERS if RECEIVERS[name] == receiver), parameter.name)


@COMMANDS.add("CALCulate#:PARameter#:SPORt", Integer((1, 2)))
def set_source_port(vna: Ena, number: int, place: int, port: int) -> None:
    trace = vna.numbered(number, place)
    if trace.parameter.wave:
        trace.parameter = trace.parameter._replace(source=port)


@COMMANDS.add("[:SENSe#]:CORRection:TYPE#?")
def calibration_type(vna: Ena, number: int, place: int) -> str:
    channel = vna.channel(number)
    if vna.correction(channel, vna.numbered(number, place).parameter) == "off":
        return "NONE,0,0"
    return "SOLT1,1,0" if channel.calibration and channel.calibration.ports == 1 else "SOLT2,1,2"


COPPER_MOUNTAIN = Commands(COMMANDS)
COMMANDS.inert("SOURce#:POWer:ATTenuation", Number((0, 60), "dB"), default=0, owner=Ena.channel)


class CopperMountain(Ena):
    model = "cmt"
    commands = COPPER_MOUNTAIN
    identity = f"CMT, C4220, {MARK}, 24.1/1.0"
    integer_format = "d"
    count_digits = 8
    point_limits = (2, 500_001)
    bandwidth_limits = (1, 2e6)
    power_limits = (-60, 10)


COPPER_MOUNTAIN.add("SERVice:SWEep:POWer:MINimum?")(lambda vna: vna.power_limits[0])
COPPER_MOUNTAIN.add("SERVice:SWEep:POWer:MAXimum?")(lambda vna: vna.power_limits[1])


@COPPER_MOUNTAIN.add("CALCulate#:PARameter#:DEFine?")
def definition_with_source(vna: Ena, number: int, place: int) -> str:
    parameter = vna.numbered(number, place).parameter
    return definition(vna, number, place) + (f"({parameter.source})" if parameter.wave else "")


@COPPER_MOUNTAIN.add("SENSe#:DATA:CORRdata?", Text("parameter"))
def corrected_data(vna: Ena, number: int, name: str) -> Block:
    return vna.block(vna.fetch(vna.channel(number), vna.parameter(name)))


@COPPER_MOUNTAIN.add("CALCulate#[:SELected]:CORRection:STATus?")
def correction_status(vna: Ena, number: int) -> str:
    state = vna.correction(vna.channel(number), vna.selected(number).parameter)
    return {"off": "NONE", "interpolated": "INT", "extrapolated": "EXT"}.get(state, "COR")


_SWEEP = r"FREQuency:(STAR|STOP|DATA)|^\[:SENSe#\]:(SWEep:(POIN|TYPE)|AVER)|^FORM|^INIT|^TRIG.*SOUR"
MODELS.add(
    "ena",
    Model(
        "Keysight ENA (E5071C)",
        Ena,
        EnaDriver,
        gpib=19,
        source="Its command reference was not opened. PyMeasure's driver is for the E5062A.",
        seen={
            "PyMeasure": rf"{_SWEEP}|BAND|^SOUR|^OUTP|^DISP|^ABOR|SING|PARameter#?:(COUN|DEF|SEL)"
            r"|\]:(FORM|DATA:FDAT)",
            "public scripts": r"^SERV|CORRection|BWID|SCOP",
            "scikit-rf's Copper Mountain": r"SPORt|\]:DATA:SDAT|^TRIG.*AVER",
        },
    ),
)
MODELS.add(
    "cmt",
    Model(
        "Copper Mountain C4220",
        CopperMountain,
        CopperMountainDriver,
        gpib=21,
        source="Of its help, only the page on the status of the correction was opened, which does "
        "not give the command that reads it.",
        seen={
            "scikit-rf": rf"{_SWEEP}|BWID|^TRIG|^DISP|^ABOR|PARameter|\]:DATA:SDAT|CORRdata"
            r"|^SERVice:CHAN",
            "QCoDeS": r"^SOUR|^OUTP|TRACe#:(FORM|DATA:FDAT)",
            "public scripts": r"^SERV|CORRection(\[|:TYPE)",
        },
    ),
)
