"""Tektronix's 11801 sampling oscilloscope, with the pulse line's sensor on channel M1."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from sim_instruments.core import tektronix
from sim_instruments.core.blocks import Block
from sim_instruments.core.commands import Commands
from sim_instruments.core.device import MARK
from sim_instruments.core.emulator import Emulator
from sim_instruments.core.status import CommandError, Error
from sim_instruments.core.syntax import Language
from sim_instruments.core.tektronix import Links, Word
from sim_instruments.core.values import Integer, Kind, Number, Text, quoted
from sim_instruments.drivers.tek11801 import NO_EVENT, Tek11801Driver, scope_of
from sim_instruments.models import MODELS, Model
from twin.base.arrays import RealArray
from twin.fixtures.pulse_line.setup import DIVISIONS, LIMITS, RECORD_LENGTHS, Scope
from twin.lab.trace import Waveform

COMMANDS = Commands()
COMPRESSED = 0.5  # the share of its peak at which an overload flattens a record


class Tek11801(Emulator):
    """It starts with the bench's settings, and acquires afresh for each curve."""

    commands = COMMANDS
    identity = f"ID TEK/11801B,V81.1,{MARK}"

    def reset(self) -> None:
        super().reset()
        self.scope = scope_of(self.lab.setup)
        self.averaging = self.scope.averages > 1
        self.acquisition = "CONTINUOUS"
        self.encoding = "ASCII"
        self.byte_order = "MSB"
        self.held: tuple[Scope, RealArray] | None = None

    def language(self) -> Language:
        return tektronix.language

    def change(self, **settings: object) -> None:
        changed = {name: value for name, value in settings.items() if value is not None}
        self.scope = self.scope.model_copy(update=changed)

    def acquire(self) -> None:
        """Replace the record that is held."""
        if not self.lab.rig.conditions.get("pulse_running", True):
            raise CommandError(Error.TRIGGER_IGNORED, "no trigger, since the generator is off")
        if self.ignores_trigger():
            return
        scope = self.scope if self.averaging else self.scope.model_copy(update={"averages": 1})
        trace = self.lab.rig.record(instrument=scope)
        assert isinstance(trace, Waveform)
        volts = trace.volts
        if self.overloads():
            volts = np.clip(volts, COMPRESSED * volts.min(), COMPRESSED * volts.max())
        self.held = scope, scope.words(volts)

    def preamble(self) -> dict[str, object]:
        scope = self.held[0] if self.held and self.acquisition != "CONTINUOUS" else self.scope
        return {
            "WFID": "TRACE1",
            "NR.PT": scope.record_length,
            "PT.FMT": "Y",
            "XINCR": scope.interval,
            "XUNIT": "SECONDS",
            "XZERO": scope.start,
            "YMULT": scope.word,
            "YUNIT": "VOLTS",
            "YZERO": 0.0,
        }

    def linked(self, header: str, values: Mapping[str, object]) -> str:
        return f"{header} " + ",".join(f"{name}:{self.show(v)}" for name, v in values.items())


def _query(header: str, names: str, values: Callable[[Tek11801], Mapping[str, object]]) -> None:
    """Add a query that answers with the arguments asked for, or else with all of them."""

    @COMMANDS.add(header + "?", Links(dict.fromkeys(names.split())), optional=1)
    def answer(tek: Tek11801, asked: Mapping[str, None] | None = None) -> str:
        known = values(tek)
        return tek.linked(header.upper(), {name: known[name] for name in asked or known})


def _plain(
    header: str, kind: Kind, read: Callable[[Tek11801], object], write: Callable[..., None]
) -> None:
    """Add a command with one bare value, and its query."""
    COMMANDS.add(header, kind)(write)
    COMMANDS.add(header + "?")(lambda tek: f"{header.upper()} {tek.show(read(tek))}")


_SHORTEST, _LONGEST = LIMITS["instrument.window"]
_TIME_BASE: dict[str, Kind] = {
    "TIMe": Number((_SHORTEST / DIVISIONS * (1 - 1e-9), _LONGEST / DIVISIONS * (1 + 1e-9)), "s"),
    "LENgth": Word(*map(str, RECORD_LENGTHS)),
}
_CHANNEL = {"SENsitivity": Number(LIMITS["instrument.scale"], "V"), "OFFSet": Number((0, 0), "V")}
_TRIGGER: dict[str, Kind] = {
    "LEVel": Number(LIMITS["instrument.trigger_level"], "V"),
    "SOUrce": Word("EXTernal"),
}

COMMANDS.add("ID?")(lambda tek: tek.identity)
COMMANDS.add("INIt")(Tek11801.reset)
COMMANDS.inert("OUTput", Word("TRACE1"))
COMMANDS.inert("SELect", Word("TRACE1"))
COMMANDS.inert("REMove", Word("TRACE1", "ALLTrace"))
COMMANDS.inert("LONgform", Word("ON"))
COMMANDS.add("LONgform?", inert=True)(lambda tek: "LONGFORM ON")
COMMANDS.add("OUTput?", inert=True)(lambda tek: "OUTPUT TRACE1")
_plain(
    "MAINPos",
    Number(LIMITS["instrument.start"], "s"),
    lambda tek: tek.scope.start,
    lambda tek, start: tek.change(start=start),
)
_plain(
    "NAVg",
    Integer((2, 4096)),
    lambda tek: max(tek.scope.averages, 2),
    lambda tek, count: tek.change(averages=count),
)
_plain(
    "AVG",
    Word("ON", "OFF"),
    lambda tek: "ON" if tek.averaging else "OFF",
    lambda tek, word: setattr(tek, "averaging", word == "ON"),
)
_plain(
    "BYT.or",
    Word("LSB", "MSB"),
    lambda tek: tek.byte_order,
    lambda tek, word: setattr(tek, "byte_order", word),
)
_query(
    "TBMain",
    "LENgth TIMe XINcr",
    lambda tek: {
        "LENGTH": tek.scope.record_length,
        "TIME": _tidy(tek.scope.window / DIVISIONS),
        "XINCR": tek.scope.interval,
    },
)
_query("CHM1", "OFFSet SENsitivity", lambda tek: {"OFFSET": 0.0, "SENSITIVITY": tek.scope.scale})
_query(
    "TRIgger", "LEVel SOUrce", lambda tek: {"LEVEL": tek.scope.trigger_level, "SOURCE": "EXTERNAL"}
)
_query(
    "TRACE1",
    "DEScription",
    lambda tek: {"DESCRIPTION": quoted("AVG(M1)" if tek.averaging else "M1")},
)
_query("CONDacq", "REMaining TYPe", lambda tek: {"REMAINING": 0, "TYPE": tek.acquisition})
_query("ENCdg", "WAVfrm", lambda tek: {"WAVFRM": tek.encoding})
_query("WFMpre", "WFId NR.pt PT.fmt XINcr XUNit XZEro YMUlt YUNit YZEro", Tek11801.preamble)


@COMMANDS.add("TBMain", Links(_TIME_BASE))
def set_time_base(tek: Tek11801, links: dict[str, Any]) -> None:
    if "TIME" in links:
        tek.change(window=_tidy(DIVISIONS * links["TIME"]))
    if "LENGTH" in links:
        tek.change(record_length=int(links["LENGTH"]))


@COMMANDS.add("CHM1", Links(_CHANNEL))
def set_channel(tek: Tek11801, links: dict[str, Any]) -> None:
    tek.change(scale=links.get("SENSITIVITY"))


@COMMANDS.add("TRIgger", Links(_TRIGGER))
def set_trigger(tek: Tek11801, links: dict[str, Any]) -> None:
    tek.change(trigger_level=links.get("LEVEL"))


@COMMANDS.add("TRACE1", Links({"DEScription": Text()}))
def describe_trace(tek: Tek11801, links: dict[str, Any]) -> None:
    if (description := links["DESCRIPTION"].upper()) not in ("M1", "AVG(M1)"):
        raise CommandError(Error.ILLEGAL_PARAMETER_VALUE, "a trace is M1 or AVG(M1)")
    tek.averaging = description != "M1"


@COMMANDS.add("ENCdg", Links({"WAVfrm": Word("ASCii", "BINary")}))
def set_encoding(tek: Tek11801, links: dict[str, Any]) -> None:
    tek.encoding = links["WAVFRM"]


@COMMANDS.add("CONDacq", Links({"TYPe": Word("AVG", "RECord", "CONTinuous"), "WAIt": None}))
def acquire_until(tek: Tek11801, links: dict[str, Any]) -> None:
    if links.get("TYPE") == "AVG" and not tek.averaging:
        raise CommandError(Error.SETTINGS_CONFLICT, "the trace is not averaged")
    tek.acquisition = links.get("TYPE", tek.acquisition)
    if links.get("TYPE") in ("AVG", "RECORD"):
        tek.acquire()


@COMMANDS.add("CURVe?")
def curve(tek: Tek11801) -> Block:
    if tek.acquisition == "CONTINUOUS":
        tek.acquire()
    if tek.held is None:
        raise CommandError(Error.DATA_CORRUPT_OR_STALE, "nothing has been acquired")
    words = tek.held[1].astype("<i2" if tek.byte_order == "LSB" else ">i2")
    if tek.encoding == "BINARY":
        return Block(b"CURVE CRVID:TRACE1," + tektronix.percent_block(words.tobytes()))
    return Block(b"CURVE CRVID:TRACE1," + ",".join(map(str, words.tolist())).encode())


@COMMANDS.add("WAVfrm?")
def preamble_and_curve(tek: Tek11801) -> Block:
    return Block(tek.linked("WFMPRE", tek.preamble()).encode() + b";" + curve(tek))


@COMMANDS.add("EVENT?")
def next_event(tek: Tek11801) -> str:
    error = tek.status.next_error()
    return f"EVENT {int(error.code) or NO_EVENT},{quoted(error)}"


def _tidy(value: float) -> float:
    return float(f"{value:.15g}")


MODELS.add(
    "tek11801",
    Model(
        "Tektronix 11801",
        Tek11801,
        Tek11801Driver,
        gpib=1,
        source="Its manual was not at hand. The commands follow owners' scripts for it and for "
        "its siblings; the short forms, the full `WFMPRE?` reply and `EVENT?` are inferred, and "
        "the error numbers are SCPI's. A word may be cut anywhere after its capitals, and "
        "arguments such as `TIME:1E-9` come in any order and number. It has one channel and one "
        "trace.",
        seen={
            "public scripts": r"^(CONDacq\??|NAVg\??|OUTput|CHM1|WAVfrm\?)$",
            "an owner's notes, second-hand": r"^(ID.|ENCdg|BYT.or|CURVe.|TBMain|WFMpre.)$",
        },
    ),
)
