"""What the HP 8510, 8720 and 8753 have in common: the active function, lists and learn strings."""

import hashlib
from collections.abc import Callable
from copy import deepcopy
from typing import Any, ClassVar

from sim_instruments.core.blocks import BareBlock, hp_block
from sim_instruments.core.commands import Commands
from sim_instruments.core.emulator import Surroundings
from sim_instruments.core.status import CommandError, Error
from sim_instruments.core.values import Integer, Number, quoted
from sim_instruments.vna.channel import Channel
from sim_instruments.vna.emulator import FREQUENCY, POINTS, POWER, SPAN
from sim_instruments.vna.hp import FORMAT_CODES, HP, HpAnalyser
from sim_instruments.vna.traces import Parameter, s_parameters

LIST_SEGMENTS = 30
LEARN_STRINGS = 64  # how many it can take back
_LEARNED = (
    *("start", "stop", "fixed", "points", "spacing", "listed", "power", "if_bandwidth"),
    *("averaging", "averages", "average_mode", "corrected"),
)


class HpTwoPort(HpAnalyser):
    """An analyser with an S-parameter test set, which sweeps one parameter at a time."""

    sweep_points: ClassVar[tuple[int, ...]]  # any other number takes a frequency list
    list_points: ClassVar[int]
    learned: ClassVar[tuple[str, ...]] = ("form", "segments")  # beside the channel's settings
    binary_block = hp_block
    loses_correction = ("interpolated", "extrapolated")

    def __init__(self, lab: Surroundings) -> None:
        self._learned: dict[bytes, Any] = {}
        super().__init__(lab)

    def reset(self) -> None:
        super().reset()
        self.active_function = "start"
        self.segments: list[Channel] = []
        self.editing = False
        self._swept: set[Parameter] = set()
        self._settings: tuple[object, ...] = ()

    def select(self, parameter: Parameter) -> None:
        self.selected().parameter = parameter

    def stimulus(self) -> Channel:
        """Return what STAR, STOP and POIN act on: the sweep, or the segment being edited."""
        if self.editing and not self.segments:
            raise CommandError(Error.SETTINGS_CONFLICT, "the list has no segment; send SADD")
        return self.segments[-1] if self.editing else self.channel()

    def value_of(self, name: str) -> float:
        """Return a setting as the screen shows it, where a list has ends of its own."""
        target = self.channel() if name in ("power", "averages") else self.stimulus()
        if target.spacing == "LIST" and name in ("start", "stop", "points"):
            listed = target.listed
            return {"start": listed[0], "stop": listed[-1], "points": len(listed)}[name]
        return float(getattr(target, name))

    def take(self, sweeps: int = 1) -> None:
        """Sweep the selected parameter alone.

        The twin draws all four at once. That draw serves the other three when their turn comes,
        unless something has changed.
        """
        channel, parameter = self.channel(), self.selected().parameter
        settings = (
            *(channel.record, channel.continuous, channel.frequency.tobytes(), channel.power),
            *(channel.if_bandwidth, channel.averaging, channel.averages, channel.average_mode),
            sweeps,
        )
        unchanged = settings == self._settings and channel.record and channel.record.current
        if not unchanged or parameter in self._swept:
            super().take(sweeps)
            self._swept, self._settings = set(), (channel.record, False, *settings[2:])
        self._swept.add(parameter)

    def learn_string(self) -> BareBlock:
        """Return its state as a block, which is a key that only this emulator knows."""
        channel, trace = self.channel(), self.selected()
        state = deepcopy(
            (
                {name: getattr(channel, name) for name in _LEARNED},
                {name: getattr(self, name) for name in self.learned},
                (trace.parameter, trace.format, channel.continuous),
            )
        )
        key = hashlib.sha256(repr(state).encode()).hexdigest()[:32].encode()
        self._learned = dict(list(self._learned.items())[-LEARN_STRINGS:]) | {key: state}
        return BareBlock(b"#A" + len(key).to_bytes(2, "big") + key)

    def execute(self, message: bytes) -> bytes:
        """Run a message, in which a block of binary data may follow INPULEAS."""
        before, marked, rest = message.partition(b"#A")
        if not marked or not before.upper().rstrip(b"; ").endswith(b"INPULEAS"):
            return super().execute(message)
        super().execute(before)
        end = 2 + int.from_bytes(rest[:2], "big")
        if state := self._learned.get(rest[2:end]):
            self._recall(*deepcopy(state))
        else:
            self.status.report(CommandError(Error.ILLEGAL_PARAMETER_VALUE, "not a learn string"))
        return super().execute(rest[end:])

    def _recall(self, settings: dict[str, Any], own: dict[str, Any], shown: Any) -> None:
        channel, trace = self.channel(), self.selected()
        for owner, values in ((channel, settings), (self, own)):
            for name, value in values.items():
                setattr(owner, name, value)
        trace.parameter, trace.format, continuous = shown
        self.editing, channel.corrected = False, channel.corrected and bool(channel.calibration)
        self.set_continuous(channel, continuous)
        self.after_command()


def assign(table: Commands, code: str, owner: Callable[[Any], object], **values: object) -> None:
    """Add a code without parameters that sets some attributes."""

    def handler(vna: HpTwoPort) -> None:
        for name, value in values.items():
            setattr(owner(vna), name, value)

    table.add(code)(handler)


HP_TWO_PORT = Commands(HP)
FUNCTIONS: dict[str, tuple[Number, str]] = {
    "STAR": (FREQUENCY, "start"),
    "STOP": (FREQUENCY, "stop"),
    "CENT": (FREQUENCY, "centre"),
    "SPAN": (SPAN, "span"),
    "POIN": (POINTS, "points"),
    "POWE": (POWER, "power"),
}


def _add_function(code: str, kind: Number, name: str) -> None:
    """Add a code that makes a setting the active function, and with a number also sets it."""

    def activate(vna: HpTwoPort, value: float | None = None) -> None:
        vna.active_function = name
        if value is None:
            return
        target = vna.channel() if name == "power" else vna.stimulus()
        if name == "points" and target is vna.channel() and value not in vna.sweep_points:
            raise CommandError(Error.DATA_OUT_OF_RANGE, f"POIN takes one of {vna.sweep_points}")
        setattr(target, name, value)
        if name == "centre":  # where a single point is measured, until CWFREQ says otherwise
            target.fixed = value

    HP_TWO_PORT.add(code, kind, optional=1)(activate)


for _code, (_kind, _name) in FUNCTIONS.items():
    _add_function(_code, _kind, _name)
for _code, _format in FORMAT_CODES.items():
    assign(HP_TWO_PORT, _code, HpTwoPort.selected, format=_format)
for _parameter in s_parameters(2):
    HP_TWO_PORT.add(_parameter.name)(lambda vna, parameter=_parameter: vna.select(parameter))
assign(HP_TWO_PORT, "AVEROFF", HpTwoPort.channel, averaging=False)
assign(HP_TWO_PORT, "EDITLIST", lambda vna: vna, editing=True)
assign(HP_TWO_PORT, "EDITDONE", lambda vna: vna, editing=False)
HP_TWO_PORT.inert("SDON")
HP_TWO_PORT.inert("ENTO")
HP_TWO_PORT.add("INPULEAS")(lambda vna: None)  # `execute` takes the block that follows
HP_TWO_PORT.add("OUTPLEAS")(HpTwoPort.learn_string)
HP_TWO_PORT.add("NUMG", Integer(lambda vna: (1, vna.most_averages + 1)))(
    lambda vna, sweeps: vna.take(sweeps)
)
HP_TWO_PORT.add("CLEL")(lambda vna: vna.segments.clear())
HP_TWO_PORT.add("OUTPIDEN")(lambda vna: vna.identity)
HP_TWO_PORT.add("OUTPACTI")(lambda vna: vna.value_of(vna.active_function))
HP_TWO_PORT.add("OUTPDATA")(HpTwoPort.complex_data)
HP_TWO_PORT.add("OUTPRAW1")(lambda vna: vna.complex_data(raw=True))
HP_TWO_PORT.add("OUTPFORM")(HpTwoPort.formatted_data)


@HP_TWO_PORT.add("CWFREQ", FREQUENCY)
def set_fixed_frequency(vna: HpTwoPort, hertz: float) -> None:
    target, vna.active_function = vna.stimulus(), "fixed"
    target.fixed = hertz
    if target is not vna.channel():
        target.spacing, target.points = "CW", 1


@HP_TWO_PORT.add("SADD")
def add_segment(vna: HpTwoPort) -> None:
    if not vna.editing or len(vna.segments) == LIST_SEGMENTS:
        raise CommandError(Error.SETTINGS_CONFLICT, f"EDITLIST takes {LIST_SEGMENTS} segments")
    vna.segments.append(Channel(vna.band, if_bandwidth=0, power=0, points=1))


@HP_TWO_PORT.add("LISFREQ")
def sweep_list(vna: HpTwoPort) -> None:
    listed = sorted(hertz for segment in vna.segments for hertz in segment.frequency.tolist())
    if not 0 < len(listed) <= vna.list_points:
        raise CommandError(Error.SETTINGS_CONFLICT, f"a list has 1 to {vna.list_points} points")
    channel = vna.channel()
    channel.spacing, channel.listed = "LIST", tuple(listed)


@HP_TWO_PORT.add("OUTPERRO")
def next_error(vna: HpTwoPort) -> tuple[int, str]:
    error = vna.status.next_error()
    return -error.code, quoted(str(error).upper())
