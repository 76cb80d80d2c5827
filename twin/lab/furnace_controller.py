"""How a real furnace is controlled: by hand, or by a few commands that the bench describes."""

import re
from string import Formatter
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag

from twin.base.exceptions import InputError
from twin.base.schema import Duration, Table, default

ZERO_CELSIUS = 273.15
_NUMBER = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"


def _sendable(command: str) -> str:
    if not command.strip() or not command.isascii():
        raise InputError(f"{command!r} cannot be sent. Write a command in ASCII.")
    return command


def _has_a_value(template: str) -> str:
    try:
        fields = [part[1:3] for part in Formatter().parse(template) if part[1] is not None]
        sound = [name for name, _ in fields] == ["value"] and not re.search(
            r"\d{3}", f"{fields[0]}"
        )
        sound = sound and bool(template.format(value=1.5))
    except (ValueError, KeyError, IndexError):
        sound = False
    if not sound:
        raise InputError(f'{template!r} needs one place for the number, as in "SP {{value:.1f}}".')
    return template


def _has_a_group(pattern: str) -> str:
    try:
        groups = re.compile(pattern).groups
    except re.error as fault:
        raise InputError(f"{pattern!r} is not a regular expression: {fault}.") from None
    if groups != 1:
        raise InputError(f"{pattern!r} needs one pair of parentheses, round the number.")
    return pattern


Command = Annotated[str, AfterValidator(_sendable)]
Template = Annotated[Command, AfterValidator(_has_a_value)]


class ControllerCommands(Table):
    """The ``[furnace.controller]`` table: the text commands of a temperature controller."""

    set: Template  # the set point
    read: Command  # the temperature
    read_set_point: Command | None = None  # without it, the set point is left at the room's
    ramp: Template | None = None  # in kelvins a minute
    on: Command | None = None
    off: Command | None = None
    reply: Annotated[str, AfterValidator(_has_a_group)] | None = None  # None: its only number
    unit: Literal["degC", "K"] = "degC"
    scale: Annotated[float, Field(gt=0, allow_inf_nan=False)] = 1  # degrees for each count
    termination: Literal["\n", "\r", "\r\n"] = "\n"
    baud: Annotated[int, Field(gt=0)] | None = None
    acknowledges: bool = False  # whether it also answers a command that sets something
    poll: Duration = default("60 s")

    def set_point(self, celsius: float) -> str:
        """Return the command that sets a temperature."""
        return self.set.format(value=round((celsius + self._offset) / self.scale, 6))

    def celsius(self, reply: str) -> float | None:
        """Return the temperature in a reply, or None unless it holds exactly one number."""
        found = re.findall(self.reply or _NUMBER, reply)
        if len(found) != 1 or not re.fullmatch(_NUMBER, found[0].strip()):
            return None
        return float(found[0]) * self.scale - self._offset

    @property
    def _offset(self) -> float:
        return ZERO_CELSIUS if self.unit == "K" else 0


def _manual(written: Any) -> Any:
    if str(written).strip().lower() != "manual":
        raise InputError(f'Write "manual", or a table of its commands, and not {written!r}.')
    return "manual"


# Choosing the form first gives one message, and not one for each form.
AnyController = Annotated[
    Annotated[ControllerCommands, Tag("(table)")]
    | Annotated[Literal["manual"], BeforeValidator(_manual), Tag("(word)")],
    Discriminator(lambda given: "(table)" if isinstance(given, dict | Table) else "(word)"),
]
