"""Hewlett-Packard's 8510C, with an S-parameter test set."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from sim_instruments.core.blocks import hp_block
from sim_instruments.core.commands import Commands
from sim_instruments.core.device import MARK
from sim_instruments.core.status import CommandError, Error
from sim_instruments.core.values import Integer, Number, quoted
from sim_instruments.models import MODELS, Model
from sim_instruments.vna.channel import Channel
from sim_instruments.vna.client import AnalyserDriver
from sim_instruments.vna.emulator import AVERAGES, FREQUENCY, POINTS, POWER, SPAN
from sim_instruments.vna.hp import FORMAT_CODES, HP, HpAnalyser
from sim_instruments.vna.traces import TINY, Parameter, s_parameters
from twin.base.arrays import ComplexArray, RealArray

COMMANDS = Commands(HP)
SWEEP_POINTS = (51, 101, 201, 401, 801)  # any other number takes a frequency list
LIST_POINTS = 792
LIST_SEGMENTS = 30


@dataclass
class UserParameter:
    """A ratio of two receivers, or its inverse, with one port driven."""

    source: str = "1"
    numerator: str = "A1"
    denominator: str = "A1"
    inverted: bool = False


class Hp8510(HpAnalyser):
    model = "hp8510c"
    commands = COMMANDS
    identity = f"HP8510C.07.16: {MARK}"
    binary_block = hp_block
    point_limits = (1, 801)
    power_limits = (-90, 20)
    bandwidth_limits = (0, np.inf)  # it has no such setting, and keeps the bench's
    most_averages = 4096
    sweeps_log = False

    def reset(self) -> None:
        super().reset()
        self.channel().average_mode = "POIN"
        self.active_function = "start"
        self.segments: list[Channel] = []
        self.editing = False
        self.users = {number: UserParameter() for number in "1234"}
        self.user: UserParameter | None = None
        self._swept: set[Parameter] = set()
        self._settings: tuple[object, ...] = ()

    def stimulus(self) -> Channel:
        """Return what STAR, STOP and POIN act on: the sweep, or the segment being edited."""
        if self.editing and not self.segments:
            raise CommandError(Error.SETTINGS_CONFLICT, "the list has no segment; send SADD")
        return self.segments[-1] if self.editing else self.channel()

    def selected_user(self) -> UserParameter:
        if self.user is None:
            raise CommandError(Error.SETTINGS_CONFLICT, "only a USER parameter can be redefined")
        return self.user

    def resolve_user(self) -> bool:
        """Point the trace at a selected user parameter, and say whether that is its inverse."""
        if (user := self.user) is None:
            return False
        source = int(user.source)
        other = 3 - source
        ratios = {
            (f"B{source}", f"A{source}"): (Parameter(source, source), False),
            (f"B{other}", f"A{source}"): (Parameter(other, source), False),
            (f"B{other}", f"A{other}"): (Parameter(other, source, switch=True), True),
        }
        if (user.numerator, user.denominator) not in ratios:
            raise CommandError(Error.SETTINGS_CONFLICT, "the twin does not model this ratio")
        self.selected().parameter, inverse = ratios[user.numerator, user.denominator]
        return inverse != user.inverted

    def fetch(self, channel: Channel, *parameters: Parameter, raw: bool = False) -> ComplexArray:
        inverse = self.resolve_user()
        s = super().fetch(channel, self.selected().parameter, raw=raw)
        return np.reciprocal(np.where(s == 0, TINY, s)) if inverse else s

    def take(self, sweeps: int = 1) -> None:
        """Sweep the selected parameter alone.

        The twin draws all four at once. That draw serves the other three when their turn comes,
        unless something has changed.
        """
        self.resolve_user()
        channel, parameter = self.channel(), self.selected().parameter
        settings = (
            *(channel.record, channel.continuous, channel.frequency.tobytes(), channel.power),
            *(channel.averaging, channel.averages, channel.average_mode, sweeps),
        )
        unchanged = settings == self._settings and channel.record and channel.record.current
        if not unchanged or parameter in self._swept:
            super().take(sweeps)
            self._swept, self._settings = set(), (channel.record, False, *settings[2:])
        self._swept.add(parameter)


def _assign(code: str, owner: Callable[[Hp8510], object], **values: object) -> None:
    """Add a code without parameters that sets some attributes."""

    def assign(vna: Hp8510) -> None:
        for name, value in values.items():
            setattr(owner(vna), name, value)

    COMMANDS.add(code)(assign)


def _function(code: str, kind: Number, name: str) -> None:
    """Add a code that makes a setting the active function, and with a number also sets it."""

    def activate(vna: Hp8510, value: float | None = None) -> None:
        vna.active_function = name
        if value is None:
            return
        target = vna.channel() if name in ("power", "averages") else vna.stimulus()
        if name == "points" and target is vna.channel() and value not in SWEEP_POINTS:
            raise CommandError(Error.DATA_OUT_OF_RANGE, f"POIN takes one of {SWEEP_POINTS}")
        setattr(target, name, value)
        if name == "centre":  # where SINP measures, until CWFREQ says otherwise
            target.fixed = value

    COMMANDS.add(code, kind, optional=1)(activate)


def _select(parameter: Parameter) -> None:
    def select(vna: Hp8510) -> None:
        vna.user, vna.selected().parameter = None, parameter

    COMMANDS.add(parameter.name)(select)


_function("STAR", FREQUENCY, "start")
_function("STOP", FREQUENCY, "stop")
_function("CENT", FREQUENCY, "centre")
_function("SPAN", SPAN, "span")
_function("POIN", POINTS, "points")
_function("POWE", POWER, "power")
_assign("STEP", Hp8510.channel, spacing="LIN", average_mode="POIN")
_assign("RAMP", Hp8510.channel, spacing="LIN", average_mode="SWE")
_assign("SINP", Hp8510.channel, spacing="CW", average_mode="POIN")
_assign("AVEROFF", Hp8510.channel, averaging=False)
_assign("CORRON", Hp8510.channel, corrected=True)
_assign("CORROFF", Hp8510.channel, corrected=False)
_assign("EDITLIST", lambda vna: vna, editing=True)
_assign("EDITDONE", lambda vna: vna, editing=False)
_assign("CONV1S", Hp8510.selected_user, inverted=True)
_assign("CONVS", Hp8510.selected_user, inverted=False)
for _code, _format in FORMAT_CODES.items():
    _assign(_code, Hp8510.selected, format=_format)
for _parameter in s_parameters(2):
    _select(_parameter)
for _port in "12":
    _assign(f"DRIVPORT{_port}", Hp8510.selected_user, source=_port)
    _assign(f"NUMEB{_port}", Hp8510.selected_user, numerator=f"B{_port}")
    _assign(f"DENOA{_port}", Hp8510.selected_user, denominator=f"A{_port}")
    COMMANDS.inert(f"LOCKA{_port}")
for _code in ("SINC", "SDON", "REDD", "ENTO"):
    COMMANDS.inert(_code)

COMMANDS.add("FACTPRES")(Hp8510.reset)
COMMANDS.add("NUMG", Integer((1, 4096)))(Hp8510.take)
COMMANDS.add("GROU?")(lambda vna: quoted("CONTINUAL" if vna.channel().continuous else "HOLD"))
COMMANDS.add("CLEL")(lambda vna: vna.segments.clear())
COMMANDS.add("OUTPIDEN")(lambda vna: vna.identity)
COMMANDS.add("OUTPSTAT")(lambda vna: (vna.status.byte(), 0))
COMMANDS.add("OUTPDATA")(Hp8510.complex_data)
COMMANDS.add("OUTPRAW1")(lambda vna: vna.complex_data(raw=True))
COMMANDS.add("OUTPFORM")(Hp8510.formatted_data)
COMMANDS.add("OUTPFREL")(lambda vna: vna.block(vna.channel().frequency))


@COMMANDS.add("USER", Integer((1, 4)))
def select_user(vna: Hp8510, number: int) -> None:
    vna.user = vna.users[str(number)]


@COMMANDS.add("AVERON", AVERAGES, optional=1)
def average(vna: Hp8510, count: int = 0) -> None:
    channel, vna.active_function = vna.channel(), "averages"
    channel.averaging, channel.averages = True, count or channel.averages


@COMMANDS.add("CWFREQ", FREQUENCY)
def set_fixed_frequency(vna: Hp8510, hertz: float) -> None:
    target, vna.active_function = vna.stimulus(), "fixed"
    target.fixed = hertz
    if target is not vna.channel():
        target.spacing, target.points = "CW", 1


@COMMANDS.add("SADD")
def add_segment(vna: Hp8510) -> None:
    if not vna.editing or len(vna.segments) == LIST_SEGMENTS:
        raise CommandError(Error.SETTINGS_CONFLICT, f"EDITLIST takes {LIST_SEGMENTS} segments")
    vna.segments.append(Channel(vna.band, if_bandwidth=0, power=0, points=1))


@COMMANDS.add("LISFREQ")
def sweep_list(vna: Hp8510) -> None:
    listed = sorted(hertz for segment in vna.segments for hertz in segment.frequency.tolist())
    if not 0 < len(listed) <= LIST_POINTS:
        raise CommandError(Error.SETTINGS_CONFLICT, f"a list has 1 to {LIST_POINTS} points")
    channel = vna.channel()
    channel.spacing, channel.listed, channel.average_mode = "LIST", tuple(listed), "POIN"


@COMMANDS.add("OUTPACTI")
def active_value(vna: Hp8510) -> float:
    target, name = vna.stimulus(), vna.active_function
    if target.spacing == "LIST" and name in ("start", "stop", "points"):
        listed = target.listed
        return {"start": listed[0], "stop": listed[-1], "points": len(listed)}[name]
    return float(getattr(target, name))


@COMMANDS.add("OUTPERRO")
def next_error(vna: Hp8510) -> tuple[int, str]:
    error = vna.status.next_error()
    return -error.code, quoted(str(error).upper())


class Hp8510Driver(AnalyserDriver):
    emulator = Hp8510
    recognised = "HP8510"
    identity_query = "OUTPIDEN;"
    dtype = ">f8"

    def preset(self) -> None:
        if self.calibrates:
            self.complete("PRES;CORROFF;POIN;OUTPACTI;")

    def errors(self) -> Iterator[str]:
        return self.queued("OUTPERRO;")

    def most_points(self) -> int:
        return super().most_points() if len(self.setup.frequency) in SWEEP_POINTS else LIST_POINTS

    def set_sweep(self, frequency: RealArray) -> None:
        receiver = self.setup.instrument
        sweep = f"STAR {frequency[0]:.17G};STOP {frequency[-1]:.17G};POIN {len(frequency)};"
        listed = f"EDITLIST;CLEL;SADD;{sweep}SDON;EDITDONE;LISFREQ;"
        self.session.write(
            "STEP;" + (sweep if len(frequency) in SWEEP_POINTS else listed),
            f"POWE {receiver.power:.17G};FORM3;",
            f"AVERON {receiver.averages};" if receiver.averages > 1 else "AVEROFF;",
        )

    def measure(self, parameters: Sequence[Parameter]) -> list[ComplexArray]:
        rows = []
        for parameter in parameters:
            port, source, switch = parameter
            ratio = f"USER{port};DRIVPORT{source};LOCKA{source};NUMEB{port};DENOA{port};CONV1S"
            # It takes no further code until the sweep is done, so any reply marks the end.
            self.complete(f"{ratio if switch else parameter.name};SING;POIN;OUTPACTI;")
            rows.append(self.read_trace("OUTPDATA;"))
        return rows

    def read_frequency(self) -> RealArray:
        start, stop, points = (
            self.session.number(f"{code};OUTPACTI;") for code in ("STAR", "STOP", "POIN")
        )
        return np.linspace(start, stop, round(points))


MODELS.add(
    "hp8510c",
    Model(
        "HP 8510C",
        Hp8510,
        Hp8510Driver,
        gpib=15,
        source="Its manual was not opened. The codes are what scikit-rf's driver and other public "
        "drivers send, or are inferred from the HP 8753. Its error numbers and status byte are "
        "SCPI's, not the real instrument's.",
    ),
)
