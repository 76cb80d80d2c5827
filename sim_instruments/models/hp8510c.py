"""Hewlett-Packard's 8510C, with an S-parameter test set."""

from dataclasses import dataclass

import numpy as np

from sim_instruments.core.commands import Commands
from sim_instruments.core.device import MARK
from sim_instruments.core.status import CommandError, Error
from sim_instruments.core.values import Integer, quoted
from sim_instruments.drivers.hp import Hp8510Driver
from sim_instruments.models import MODELS, Model
from sim_instruments.vna.channel import Channel
from sim_instruments.vna.emulator import AVERAGES
from sim_instruments.vna.hp_two_port import HP_TWO_PORT, HpTwoPort, assign, sweep_list
from sim_instruments.vna.traces import TINY, Parameter
from twin.base.arrays import ComplexArray

COMMANDS = Commands(HP_TWO_PORT)
STEP_SECONDS = 13 / 201  # to phase-lock the source at one frequency
AVERAGE_SECONDS = 0.2e-3  # for each further reading there


@dataclass
class UserParameter:
    """A ratio of two receivers, or its inverse, with one port driven."""

    source: str = "1"
    numerator: str = "A1"
    denominator: str = "A1"
    inverted: bool = False


class Hp8510(HpTwoPort):
    """It starts in ramp mode. A stepped sweep or a list takes time, in which it is silent."""

    model = "hp8510c"
    commands = COMMANDS
    identity = f"HP8510C.07.16: {MARK}"
    point_limits = (1, 801)
    sweep_points = (51, 101, 201, 401, 801)
    list_points = 792
    power_limits = (-90, 20)
    bandwidth_limits = (0, np.inf)  # it has no such setting, and keeps the bench's
    most_averages = 4096
    sweeps_log = False
    learned = (*HpTwoPort.learned, "users", "user", "sweep_mode")

    def reset(self) -> None:
        super().reset()
        self.channel().average_mode = "POIN"
        self.sweep_mode = "RAMP"
        self.users = {number: UserParameter() for number in "1234"}
        self.user: UserParameter | None = None

    def select(self, parameter: Parameter) -> None:
        super().select(parameter)
        self.user = None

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
        self.resolve_user()
        super().take(sweeps)
        if self.sweep_mode in ("STEP", "FREQUENCY LIST"):
            channel = self.channel()
            readings = channel.averages if channel.averaging else 1
            each = STEP_SECONDS + AVERAGE_SECONDS * (readings - 1)
            self.occupy(sweeps * len(channel.frequency) * each)


def _add_sweep_mode(code: str, name: str, spacing: str, average_mode: str) -> None:
    def choose(vna: Hp8510) -> None:
        channel = vna.channel()
        if spacing == "LIST":
            sweep_list(vna)
        vna.sweep_mode, channel.spacing, channel.average_mode = name, spacing, average_mode

    COMMANDS.add(code)(choose)


_add_sweep_mode("STEP", "STEP", "LIN", "POIN")
_add_sweep_mode("RAMP", "RAMP", "LIN", "SWE")
_add_sweep_mode("SINP", "SINGLE POINT", "CW", "POIN")
_add_sweep_mode("LISFREQ", "FREQUENCY LIST", "LIST", "POIN")
assign(COMMANDS, "CORROFF", Hp8510.channel, corrected=False)
assign(COMMANDS, "CONV1S", Hp8510.selected_user, inverted=True)
assign(COMMANDS, "CONVS", Hp8510.selected_user, inverted=False)
for _port in "12":
    assign(COMMANDS, f"DRIVPORT{_port}", Hp8510.selected_user, source=_port)
    assign(COMMANDS, f"NUMEB{_port}", Hp8510.selected_user, numerator=f"B{_port}")
    assign(COMMANDS, f"DENOA{_port}", Hp8510.selected_user, denominator=f"A{_port}")
    COMMANDS.inert(f"LOCKA{_port}")
for _code in ("SINC", "REDD"):
    COMMANDS.inert(_code)

COMMANDS.inert("CALS", Integer((1, 8)))  # it has only one set of error terms
COMMANDS.add("CALS?")(lambda vna: int(vna.channel().corrected))
COMMANDS.add("CORRON")(lambda vna: vna.set_correction(vna.channel(), True))
COMMANDS.add("FACTPRES")(Hp8510.reset)
COMMANDS.add("AVER?")(lambda vna: vna.channel().averaging)
COMMANDS.add("SWEM?")(lambda vna: quoted(vna.sweep_mode))
COMMANDS.add("GROU?")(lambda vna: quoted("CONTINUAL" if vna.channel().continuous else "HOLD"))
COMMANDS.add("OUTPSTAT")(lambda vna: (vna.status.byte(), 0))
COMMANDS.add("OUTPFREL")(lambda vna: vna.block(vna.channel().frequency))


@COMMANDS.add("CALI?")
def calibration_type(vna: Hp8510) -> str:
    calibration = vna.channel().calibration
    return quoted(("UNDEFINED", "S11 1-PORT", "2-PORT")[calibration.ports if calibration else 0])


@COMMANDS.add("USER", Integer((1, 4)))
def select_user(vna: Hp8510, number: int) -> None:
    vna.user = vna.users[str(number)]


@COMMANDS.add("AVERON", AVERAGES, optional=1)
def average(vna: Hp8510, count: int = 0) -> None:
    channel, vna.active_function = vna.channel(), "averages"
    channel.averaging, channel.averages = True, count or channel.averages


MODELS.add(
    "hp8510c",
    Model(
        "HP 8510C",
        Hp8510,
        Hp8510Driver,
        gpib=15,
        source="Its manual was not opened. Its error numbers and status byte are SCPI's, and not "
        "the real instrument's. Its learn string is valid only on the emulator that sent it.",
        seen={
            "scikit-rf": r"^(STAR|STOP|POIN|STEP|FORM|S[12]{2}|SING|CONT|GROU.|FACTPRES|EDIT.*|CLEL"
            r"|SADD|SDON|LISFREQ|CWFREQ|USER|DRIV.*|LOCK.*|NUME.*|DENO.*|CONV1S"
            r"|OUTP(IDEN|ACTI|DATA|ERRO|STAT))$",
            "public scripts": r"^(CAL[IS]\??|CORRO(N|FF)|HOLD|(OUTP|INPU)LEAS|OUTPFREL)$",
        },
    ),
)
