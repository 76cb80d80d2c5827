"""Keysight's FieldFox, as an N9917A in network analyser mode."""

from sim_instruments.core.commands import Commands
from sim_instruments.core.device import MARK
from sim_instruments.core.emulator import Surroundings
from sim_instruments.core.status import CommandError, Error
from sim_instruments.core.values import Boolean, Choice, Integer, Text, quoted
from sim_instruments.drivers.fieldfox import FieldFoxDriver
from sim_instruments.models import MODELS, Model
from sim_instruments.vna.channel import Channel
from sim_instruments.vna.emulator import POWER, Analyser
from sim_instruments.vna.scpi import (
    ANALYSER,
    FORMAT_NAMES,
    PARAMETER,
    ScpiAnalyser,
)
from sim_instruments.vna.traces import Parameter, Trace, s_parameters

COMMANDS = Commands(ANALYSER)


class FieldFox(ScpiAnalyser):
    """It sends little-endian blocks, and has no command to change that."""

    model = "fieldfox"
    commands = COMMANDS
    identity = f"Keysight Technologies,N9917A,{MARK},A.12.45"
    point_limits = (2, 10_001)
    bandwidth_limits = (3, 100e3)
    power_limits = (-45, 3)
    most_averages = 100
    sweeps_log = False

    def __init__(self, lab: Surroundings) -> None:
        super().__init__(lab)
        self.channel().averaging = True

    def reset(self) -> None:
        super().reset()
        self.channel().averaging = True  # it has no switch, only a count
        self.factory_corrected = False  # CalReady, which underlies a user's calibration
        self.levelling = "MAN"

    def calibrate(self, ports: int = 2, channel: Channel | None = None) -> None:
        super().calibrate(ports, channel)
        self.factory_corrected = True

    def parameters(self) -> tuple[Parameter, ...]:
        return s_parameters(self.ports)

    def numbered(self, number: int) -> Trace:
        traces = self.channel().traces
        if number > len(traces):
            raise CommandError(Error.HEADER_SUFFIX_OUT_OF_RANGE, f"there is no trace {number}")
        return traces[number - 1]


COMMANDS.add("*OPT?")(lambda vna: quoted("210,211"))
COMMANDS.add("INSTrument[:SELect]?")(lambda vna: quoted("NA"))
COMMANDS.add("INSTrument:CATalog?")(lambda vna: quoted("NA"))
COMMANDS.setting("SOURce:POWer", POWER, "power", Analyser.channel)
COMMANDS.setting("SOURce:POWer:ALC[:MODE]", Choice("HIGH", "LOW", "MAN"), "levelling")
COMMANDS.setting(
    "[:SENSe#]:AVERage:MODE", Choice("POINT", "SWEep"), "average_mode", Analyser.channel
)
COMMANDS.add("[:SENSe]:CORRection:USER[:STATe]?")(lambda vna: vna.channel().corrected)
COMMANDS.add("[:SENSe]:CORRection:USER[:STATe]", Boolean())(
    lambda vna, on: vna.set_correction(vna.channel(), on)
)
COMMANDS.add("[:SENSe#]:CORRection[:STATe]?")(
    lambda vna, number: vna.channel(number).corrected or vna.factory_corrected
)
COMMANDS.add("INITiate:CONTinuous", Boolean())(
    lambda vna, on: vna.set_continuous(vna.channel(), on)
)
COMMANDS.add("INITiate:CONTinuous?")(lambda vna: vna.channel().continuous)
COMMANDS.add("INITiate[:IMMediate]")(lambda vna: vna.sweep(vna.channel()))
COMMANDS.add("CALCulate:PARameter:COUNt?")(lambda vna: len(vna.channel().traces))
COMMANDS.add("CALCulate:PARameter#:DEFine?")(lambda vna, n: vna.spelt(vna.numbered(n).parameter))
COMMANDS.add("CALCulate:PARameter#:SELect")(lambda vna, n: vna.select(1, vna.numbered(n)))
COMMANDS.setting("CALCulate[:SELected]:FORMat", Choice(*FORMAT_NAMES), "format", Analyser.selected)
COMMANDS.add("CALCulate[:SELected]:DATA:SDATa?")(lambda vna: vna.complex_data(1, vna.selected()))
COMMANDS.add("CALCulate[:SELected]:DATA:FDATa?")(lambda vna: vna.formatted_data(1, vna.selected()))
COMMANDS.add("[:SENSe#]:FREQuency:DATA?")(lambda vna, n: vna.block(vna.channel(n).frequency))
COMMANDS.inert(
    "DISPlay:WINDow:SPLit", Choice("D1", "D2", "D3", "D12H", "D11_23", "D12_34"), default="D1"
)


@COMMANDS.add("SOURce:POWer", POWER)
def set_power(vna: FieldFox, power: float) -> None:
    vna.channel().power, vna.levelling = power, "MAN"


@COMMANDS.add("[:SENSe#]:CORRection[:STATe]", Boolean())
def switch_all_correction(vna: FieldFox, number: int, on: bool) -> None:
    channel = vna.channel(number)
    vna.factory_corrected = on
    vna.set_correction(channel, on and channel.calibration_state not in vna.loses_correction)


@COMMANDS.add("INSTrument[:SELect]", Text("mode"))
def select_mode(vna: FieldFox, mode: str) -> None:
    if mode.upper() != "NA":
        raise CommandError(Error.ILLEGAL_PARAMETER_VALUE, "only the mode NA is installed")


@COMMANDS.add("CALCulate:PARameter:COUNt", Integer((1, 4)))
def set_trace_count(vna: FieldFox, count: int) -> None:
    channel = vna.channel()
    vna.delete(1, *channel.traces[count:])
    for number in range(len(channel.traces), count):
        vna.define(1, f"Trc{number + 1}", Parameter(1, 1))
    channel.selection = channel.selection or channel.traces[0]


@COMMANDS.add("CALCulate:PARameter#:DEFine", PARAMETER)
def define(vna: FieldFox, number: int, name: str) -> None:
    vna.numbered(number).parameter = vna.parameter(name)


MODELS.add(
    "fieldfox",
    Model(
        "Keysight FieldFox (N9917A)",
        FieldFox,
        FieldFoxDriver,
        gpib=17,
        source="Its programming help was not opened. That it has no `FORMat:BORDer`, and spells "
        "`POINT` in full, is second-hand from that help. It has no switch terms.",
        seen={
            "scikit-rf": r"FREQuency:(STAR|STOP|CENT|SPAN)|SWEep:(POIN|TIME)|BWID|^FORM|^INIT|^DISP"
            r"|PARameter|SDAT",
            "public scripts": r"^INST|^SOUR|AVERage:(MODE|COUN)|CORRection|FREQuency:DATA",
        },
    ),
)
