"""Keysight's FieldFox, as an N9917A in network analyser mode."""

from collections.abc import Sequence

from sim_instruments.core.commands import Commands
from sim_instruments.core.device import MARK
from sim_instruments.core.status import CommandError, Error
from sim_instruments.core.values import Boolean, Choice, Integer, Text, quoted
from sim_instruments.laboratory import Laboratory
from sim_instruments.models import MODELS, Model
from sim_instruments.vna.emulator import POWER, Analyser
from sim_instruments.vna.scpi import (
    ANALYSER,
    AVERAGE_MODE,
    FORMAT_NAMES,
    PARAMETER,
    ScpiAnalyser,
    ScpiDriver,
)
from sim_instruments.vna.traces import Parameter, Trace
from twin.base.arrays import ComplexArray

COMMANDS = Commands(ANALYSER)


class FieldFox(ScpiAnalyser):
    model = "fieldfox"
    commands = COMMANDS
    identity = f"Keysight Technologies,N9917A,{MARK},A.12.45"
    point_limits = (2, 10_001)
    bandwidth_limits = (3, 100e3)
    power_limits = (-45, 3)
    most_averages = 100
    sweeps_log = False

    @staticmethod
    def spelt(parameter: Parameter) -> str:
        return Analyser.spelt(parameter).replace(",", "_")

    def __init__(self, lab: Laboratory) -> None:
        super().__init__(lab)
        self.channel().averaging = True

    def reset(self) -> None:
        super().reset()
        self.channel().averaging = True  # it has no switch, only a count

    def numbered(self, number: int) -> Trace:
        traces = self.channel().traces
        if number > len(traces):
            raise CommandError(Error.HEADER_SUFFIX_OUT_OF_RANGE, f"there is no trace {number}")
        return traces[number - 1]


COMMANDS.add("*OPT?")(lambda vna: quoted("210,211"))
COMMANDS.add("INSTrument[:SELect]?")(lambda vna: quoted("NA"))
COMMANDS.add("INSTrument:CATalog?")(lambda vna: quoted("NA"))
COMMANDS.setting("SOURce:POWer", POWER, "power", Analyser.channel)
COMMANDS.setting("[:SENSe#]:AVERage:MODE", AVERAGE_MODE, "average_mode", Analyser.channel)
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


class FieldFoxDriver(ScpiDriver):
    emulator = FieldFox
    recognised = r"(Keysight|Agilent).*,\s*N99\d\d"
    frequency_query = "SENS:FREQ:DATA?"

    def preset(self) -> None:
        self.session.query("INST 'NA';*OPC?", seconds=10)
        super().preset()

    def measure(self, parameters: Sequence[Parameter]) -> list[ComplexArray]:
        places = range(1, len(parameters) + 1)
        self.session.write(
            f"CALC:PAR:COUN {len(parameters)}",
            *(f"CALC:PAR{place}:DEF {FieldFox.spelt(parameters[place - 1])}" for place in places),
            "INIT:CONT OFF;:SENS:AVER:MODE POIN",
        )
        self.complete("INIT;*OPC?")
        return [self.read_trace(f"CALC:PAR{place}:SEL;:CALC:DATA:SDAT?") for place in places]


MODELS.add(
    "fieldfox",
    Model(
        "Keysight FieldFox (N9917A)",
        FieldFox,
        FieldFoxDriver,
        gpib=17,
        source="Its manual was not opened. The commands are what scikit-rf's driver and other "
        "public scripts send, what the PNA has, or what the standards require. The switch "
        "terms, `a2/b2_1` and `a1/b1_2`, are the emulator's own addition: for TRL on a real "
        "FieldFox, set `calibration.switch_terms = false`.",
    ),
)
