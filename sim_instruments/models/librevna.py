"""The LibreVNA, as the SCPI server of its desktop program presents it."""

from collections.abc import Callable
from operator import attrgetter
from typing import Any

from sim_instruments.core.blocks import Block
from sim_instruments.core.commands import Commands
from sim_instruments.core.common import IEEE_488
from sim_instruments.core.device import MARK
from sim_instruments.core.emulator import Surroundings
from sim_instruments.core.status import CommandError, Error
from sim_instruments.core.values import Choice, Text
from sim_instruments.drivers.librevna import LibreVnaDriver
from sim_instruments.models import MODELS, Model
from sim_instruments.vna.emulator import (
    AVERAGES,
    BANDWIDTH,
    FREQUENCY,
    OVERLOAD,
    POINTS,
    POWER,
    SPAN,
    Analyser,
)
from sim_instruments.vna.traces import Parameter, Trace, s_parameters

COMMANDS = Commands(IEEE_488)
TRACE = Text("trace")


class LibreVna(Analyser):
    """It has no error queue: a refusal shows only in the event register. Its data are text."""

    model = "librevna"
    commands = COMMANDS
    identity = f"LibreVNA,LibreVNA-GUI,{MARK},1.6.0"
    point_limits = (2, 4501)
    bandwidth_limits = (10, 50e3)
    power_limits = (-40, 0)
    most_averages = 99
    first_trace = ("S11", Parameter(1, 1))
    loses_correction = ()
    extrapolates = True

    def __init__(self, lab: Surroundings) -> None:
        super().__init__(lab)
        self.channel().averaging = True

    def reset(self) -> None:
        super().reset()
        self.channel().averaging = True  # it has no switch, only a count
        self.single = False
        for parameter in s_parameters(2)[1:]:
            self.define(1, parameter.name, parameter)

    def show(self, value: object) -> str:
        return str(value).upper() if isinstance(value, bool) else super().show(value)

    def named(self, name: str) -> Trace:
        for trace in self.traces():
            if trace.name == name.upper():
                return trace
        raise CommandError(Error.ILLEGAL_PARAMETER_VALUE, f"there is no trace {name}")

    def run(self) -> None:
        """Start sweeping: without end, or once through the average."""
        channel = self.channel()
        if self.single:
            self.restart_average()
            self.arm(channel, channel.averages)
        else:
            self.set_continuous(channel, True)


for _header, _kind, _name in [
    ("FREQuency:START", FREQUENCY, "start"),
    ("FREQuency:STOP", FREQUENCY, "stop"),
    ("FREQuency:CENTer", FREQUENCY, "centre"),
    ("FREQuency:SPAN", SPAN, "span"),
    ("ACQuisition:POINTS", POINTS, "points"),
    ("ACQuisition:IFBW", BANDWIDTH, "if_bandwidth"),
    ("ACQuisition:AVG", AVERAGES, "averages"),
    ("STIMulus:LVL", POWER, "power"),
]:
    COMMANDS.setting(f"VNA:{_header}", _kind, _name, Analyser.channel)
COMMANDS.setting("VNA:SWEEPTYPE", Choice("LIN", "LOG"), "spacing", Analyser.channel)
COMMANDS.inert("DEVice:MODE", Choice("VNA"), default="VNA")
COMMANDS.inert("VNA:SWEEP", Choice("FREQUENCY"), default="FREQUENCY")
_PLAIN: dict[str, Callable[..., Any]] = {
    "DEVice:CONNect?": lambda vna: MARK,
    "DEVice:STAtus:ADCOVERload?": lambda vna: bool(vna.status.questionable.condition & OVERLOAD),
    "DEVice:INFo:LIMits:MINFrequency?": lambda vna: vna.band[0],
    "DEVice:INFo:LIMits:MAXFrequency?": lambda vna: vna.band[1],
    "DEVice:INFo:LIMits:MINIFBW?": lambda vna: vna.bandwidth_limits[0],
    "DEVice:INFo:LIMits:MAXIFBW?": lambda vna: vna.bandwidth_limits[1],
    "DEVice:INFo:LIMits:MINPOWer?": lambda vna: vna.power_limits[0],
    "DEVice:INFo:LIMits:MAXPOWer?": lambda vna: vna.power_limits[1],
    "DEVice:INFo:LIMits:MAXPoints?": lambda vna: vna.point_limits[1],
    "VNA:ACQuisition:RUN": LibreVna.run,
    "VNA:ACQuisition:RUN?": lambda vna: vna.channel().continuous,
    "VNA:ACQuisition:STOP": lambda vna: vna.set_continuous(vna.channel(), False),
    "VNA:ACQuisition:SINGLE?": attrgetter("single"),
    "VNA:ACQuisition:FINished?": lambda vna: True,
    "VNA:TRACe:LIST?": lambda vna: tuple(trace.name for trace in vna.traces()),
}
for _header, _handler in _PLAIN.items():
    COMMANDS.add(_header)(_handler)
COMMANDS.add("VNA:TRACe:PARAMeter?", TRACE)(lambda vna, name: vna.named(name).parameter.name)
COMMANDS.add("VNA:TRACe:PAUSED?", TRACE)(lambda vna, name: vna.named(name) is None)
COMMANDS.add("VNA:TRACe:TYPE?", TRACE)(lambda vna, name: vna.named(name) and "OVERWRITE")


@COMMANDS.add("VNA:ACQuisition:SINGLE", Choice("TRUE", "FALSE"))
def set_single(vna: LibreVna, word: str) -> None:
    vna.single = word == "TRUE"
    vna.run()


@COMMANDS.add("VNA:CALibration:ACTIVE?")
def active_calibration(vna: LibreVna) -> str:
    channel = vna.channel()
    ports = channel.calibration.ports if channel.corrected and channel.calibration else 0
    return ("None", "SOLT_1", "SOLT_12")[ports]


@COMMANDS.add("VNA:TRACe:DATA?", TRACE)
def trace_data(vna: LibreVna, name: str) -> Block:
    """Send six digits of each number, as the guide's example has."""
    channel = vna.channel()
    points = zip(channel.frequency, vna.fetch(channel, vna.named(name).parameter)[0], strict=True)
    return Block(",".join(f"[{f:g},{s.real:g},{s.imag:g}]" for f, s in points).encode())


MODELS.add(
    "librevna",
    Model(
        "LibreVNA",
        LibreVna,
        LibreVnaDriver,
        gpib=22,
        source="Confirmed in the SCPI Programming Guide in the project's repository, which does "
        "not give the names of the types of calibration.",
        confirmed=r"^(VNA|DEV|\*(IDN|RST|CLS|ES[ER]|OPC|WAI))",
    ),
)
