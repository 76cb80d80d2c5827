"""The SCPI that the PNA, the FieldFox and the ZNB have in common, for emulator and client."""

from collections.abc import Iterable
from typing import Any, ClassVar

from numpy.typing import NDArray

from sim_instruments.core.blocks import Block, ascii_block, definite_block
from sim_instruments.core.commands import Commands
from sim_instruments.core.common import SCPI
from sim_instruments.core.status import CommandError, Error
from sim_instruments.core.values import Boolean, Choice, Integer, Number, Text, quoted
from sim_instruments.vna.client import AnalyserDriver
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
from twin.base.arrays import RealArray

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

    def reset(self) -> None:
        super().reset()
        self.bits = 0
        self.byte_order = self.preset_byte_order

    def block(self, values: NDArray[Any]) -> Block:
        if not self.bits:
            return ascii_block(values)
        order = "<" if self.byte_order == "SWAP" else ">"
        return definite_block(values, f"{order}f{self.bits // 8}")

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
ANALYSER.setting("[:SENSe#]:CORRection[:STATe]", Boolean(), "corrected", Analyser.channel)
ANALYSER.setting("FORMat:BORDer", Choice("NORMal", "SWAPped"), "byte_order")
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


# What the two benchtop analysers add: several channels, with traces that have names.
BENCHTOP = Commands(ANALYSER)
BENCHTOP.setting("[:SENSe#]:BANDwidth[:RESolution]", BANDWIDTH, "if_bandwidth", Analyser.channel)
BENCHTOP.setting("[:SENSe#]:FREQuency[:CW]", FREQUENCY, "fixed", Analyser.channel)
BENCHTOP.setting("[:SENSe#]:FREQuency:FIXed", FREQUENCY, "fixed", Analyser.channel)
BENCHTOP.setting("[:SENSe#]:AVERage[:STATe]", Boolean(), "averaging", Analyser.channel)
BENCHTOP.setting(
    "SOURce#:POWer#[:LEVel][:IMMediate][:AMPLitude]", POWER, "power", Analyser.channel_at_port
)
BENCHTOP.inert("[:SENSe#]:SWEep:TIME:AUTO", Boolean(), default=True, owner=Analyser.channel)


@BENCHTOP.add("CALCulate#:PARameter:SELect?")
def selected_name(vna: ScpiAnalyser, number: int) -> str:
    trace = vna.channel(number).selection
    return quoted(trace.name if trace else "", vna.quotation_mark)


@BENCHTOP.add("[:SENSe#]:SWEep:STEP?")
def frequency_step(vna: ScpiAnalyser, number: int) -> float:
    channel = vna.channel(number)
    return channel.span / max(channel.points - 1, 1)


@BENCHTOP.add("CALCulate#:PARameter:DELete[:NAME]", NAME)
def delete_trace(vna: ScpiAnalyser, number: int, name: str) -> None:
    vna.delete(number, vna.named(number, name))


@BENCHTOP.add("CALCulate:PARameter:DELete:ALL")
def delete_traces(vna: ScpiAnalyser) -> None:
    for number, channel in vna.channels.items():
        vna.delete(number, *channel.traces)


class ScpiDriver(AnalyserDriver):
    """The client's side of the same commands."""

    frequency_query: ClassVar[str]
    dtype = "<f8"

    def preset(self) -> None:
        self.session.write("*CLS")
        if self.calibrates:
            self.complete("SYST:PRES;*OPC?")

    def correction(self) -> bool:
        return self.session.number("SENS:CORR?") != 0

    def set_sweep(self, frequency: RealArray) -> None:
        receiver = self.setup.instrument
        self.session.write(
            f"SENS:FREQ:STAR {frequency[0]:.17g};STOP {frequency[-1]:.17g}",
            f"SENS:SWE:POIN {len(frequency)}",
            f"SENS:BWID {receiver.if_bandwidth:.17g}",
            f"SOUR:POW {receiver.power:.17g}",
            f"SENS:AVER:COUN {receiver.averages}",
            "FORM REAL,64;:FORM:BORD SWAP",
        )

    def read_frequency(self) -> RealArray:
        return self.session.block(self.frequency_query, self.dtype)
