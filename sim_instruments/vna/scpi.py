"""The SCPI that the emulated analysers have in common."""

from collections.abc import Iterable
from typing import Any, ClassVar

from numpy.typing import NDArray

from sim_instruments.core.blocks import Block, ascii_block, definite_block
from sim_instruments.core.commands import Commands
from sim_instruments.core.common import SCPI
from sim_instruments.core.status import CommandError, Error
from sim_instruments.core.values import Boolean, Choice, Integer, Number, Text, quoted
from sim_instruments.vna.emulator import (
    AVERAGES,
    BANDWIDTH,
    FREQUENCY,
    POINTS,
    POWER,
    SPAN,
    Analyser,
)
from sim_instruments.vna.traces import Trace

NAME = Text("name")
PARAMETER = Text("parameter")
SECONDS = Number((0, 86400), "s")
DELAY = Number((-10, 10), "s")
AVERAGE_MODE = Choice("POINt", "SWEep")
TRIGGER_SOURCE = Choice("IMMediate", "MANual", "EXTernal")
FORMAT_NAMES = (
    *("MLOGarithmic", "MLINear", "PHASe", "UPHase", "REAL", "IMAGinary"),
    *("POLar", "SMITh", "SWR", "GDELay"),
)


class ScpiAnalyser(Analyser):
    """An analyser that sends its arrays as `FORMat` says."""

    preset_byte_order: ClassVar[str] = "SWAP"
    quotation_mark: ClassVar[str] = '"'
    count_digits: ClassVar[int] = 0  # in a block's header; 0 for as few as will do

    def reset(self) -> None:
        super().reset()
        self.bits = 0
        self.byte_order = self.preset_byte_order

    def block(self, values: NDArray[Any]) -> Block:
        if not self.bits:
            return ascii_block(values)
        order = "<" if self.byte_order == "SWAP" else ">"
        return definite_block(values, f"{order}f{self.bits // 8}", self.count_digits)

    def listed(self, items: Iterable[object], empty: str = "") -> str:
        """Return a catalogue: one string, with commas between its items."""
        return quoted(",".join(map(str, items)) or empty, self.quotation_mark)

    def check_trace(self, name: str) -> None:
        """Refuse a name that no channel's trace has."""
        if all(trace.name != name for trace in self.traces()):
            raise CommandError(Error.ILLEGAL_PARAMETER_VALUE, f"there is no trace {name}")

    def check_ports(self, ports: list[Any]) -> None:
        """Refuse a list of ports that has one twice."""
        if len(set(ports)) < len(ports):
            raise CommandError(Error.ILLEGAL_PARAMETER_VALUE, "a port is named twice")

    def named(self, number: int, name: str) -> Trace:
        """Return the trace of a channel that is called `name`."""
        for trace in self.channel(number).traces:
            if trace.name == name:
                return trace
        raise CommandError(Error.ILLEGAL_PARAMETER_VALUE, f"channel {number} has no trace {name}")

    def select(self, number: int, trace: Trace) -> None:
        self.channel(number).selection, self.active = trace, number

    def delete(self, number: int, *traces: Trace) -> None:
        channel = self.channel(number)
        channel.traces = [trace for trace in channel.traces if trace not in traces]
        if channel.selection in traces:
            channel.selection = None

    def complex_data(self, number: int, trace: Trace, raw: bool = False) -> Block:
        return self.block(self.fetch(self.channel(number), trace.parameter, raw=raw))

    def formatted_data(self, number: int, trace: Trace) -> Block:
        return self.block(self.formatted(self.channel(number), trace))


ANALYSER = Commands(SCPI)
for _node, _kind, _name in [
    ("FREQuency:STARt", FREQUENCY, "start"),
    ("FREQuency:STOP", FREQUENCY, "stop"),
    ("FREQuency:CENTer", FREQUENCY, "centre"),
    ("FREQuency:SPAN", SPAN, "span"),
    ("SWEep:POINts", POINTS, "points"),
    ("BWIDth[:RESolution]", BANDWIDTH, "if_bandwidth"),
    ("AVERage:COUNt", AVERAGES, "averages"),
]:
    ANALYSER.setting(f"[:SENSe#]:{_node}", _kind, _name, Analyser.channel)
ANALYSER.add("[:SENSe#]:CORRection[:STATe]?")(lambda vna, number: vna.channel(number).corrected)
ANALYSER.add("[:SENSe#]:CORRection[:STATe]", Boolean())(
    lambda vna, number, on: vna.set_correction(vna.channel(number), on)
)
ANALYSER.add("FORMat[:DATA]?")(lambda vna: f"REAL,{vna.bits}" if vna.bits else "ASC,0")
ANALYSER.add("ABORt")(Analyser.abort)
ANALYSER.add("[:SENSe#]:SWEep:TIME?")(lambda vna, number: vna.channel(number).sweep_time)
ANALYSER.add("[:SENSe#]:AVERage:CLEar")(Analyser.restart_average)
ANALYSER.inert("[:SENSe#]:SWEep:TIME", SECONDS, owner=Analyser.channel)


@ANALYSER.add("FORMat[:DATA]", Choice("ASCii", "REAL"), Integer((0, 64)), optional=1)
def set_data_format(vna: ScpiAnalyser, kind: str, bits: int | None = None) -> None:
    widths = (32, 64) if kind == "REAL" else (0,)
    if bits not in (None, *widths):
        raise CommandError(Error.ILLEGAL_PARAMETER_VALUE, "take ASC,0 or REAL,32 or REAL,64")
    vna.bits = bits or widths[0]


# What a benchtop analyser adds to a handheld one.
BENCHTOP = Commands(ANALYSER)
BENCHTOP.setting("FORMat:BORDer", Choice("NORMal", "SWAPped"), "byte_order")
BENCHTOP.setting("[:SENSe#]:BANDwidth[:RESolution]", BANDWIDTH, "if_bandwidth", Analyser.channel)
BENCHTOP.setting("[:SENSe#]:AVERage[:STATe]", Boolean(), "averaging", Analyser.channel)
BENCHTOP.inert("[:SENSe#]:SWEep:TIME:AUTO", Boolean(), default=True, owner=Analyser.channel)

# What the PNA and the ZNB add to that: traces that have names.
NAMED_TRACES = Commands(BENCHTOP)
NAMED_TRACES.setting("[:SENSe#]:FREQuency[:CW]", FREQUENCY, "fixed", Analyser.channel)
NAMED_TRACES.setting("[:SENSe#]:FREQuency:FIXed", FREQUENCY, "fixed", Analyser.channel)
NAMED_TRACES.setting(
    "SOURce#:POWer#[:LEVel][:IMMediate][:AMPLitude]", POWER, "power", Analyser.channel_at_port
)


@NAMED_TRACES.add("CALCulate#:PARameter:SELect?")
def selected_name(vna: ScpiAnalyser, number: int) -> str:
    trace = vna.channel(number).selection
    return quoted(trace.name if trace else "", vna.quotation_mark)


@NAMED_TRACES.add("[:SENSe#]:SWEep:STEP?")
def frequency_step(vna: ScpiAnalyser, number: int) -> float:
    channel = vna.channel(number)
    return channel.span / max(channel.points - 1, 1)


@NAMED_TRACES.add("CALCulate#:PARameter:DELete[:NAME]", NAME)
def delete_trace(vna: ScpiAnalyser, number: int, name: str) -> None:
    vna.delete(number, vna.named(number, name))


@NAMED_TRACES.add("CALCulate:PARameter:DELete:ALL")
def delete_traces(vna: ScpiAnalyser) -> None:
    for number, channel in vna.channels.items():
        vna.delete(number, *channel.traces)
