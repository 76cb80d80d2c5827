"""Prints the page that lists every instrument's commands, from the tables themselves."""

import re
import textwrap
from collections.abc import Iterator

from sim_instruments.core.commands import Command, Commands
from sim_instruments.core.common import SCPI
from sim_instruments.laboratory import Operator
from sim_instruments.models import MODELS, Model

INTRODUCTION = """\
# Instrument commands

Every command that each emulator takes. Anything else goes to its error queue.
[Instruments](instruments.md) says how to connect, and what the settings do.

Capitals are the short form, and brackets hold what may be left out. `#` is a numeric suffix,
which is 1 if left out. `[?]` marks a command that also has a query.

**Source** says where the header was found: in the instrument's own manual, or else in a public
driver or script. Its parameters here may be fewer than the instrument's. No command has been tried
on hardware. **No effect** marks one that is checked and accepted, but has no bearing on the data.

`python -m sim_instruments.listing` prints this page from the emulators' tables, and a test keeps
the two the same.
"""


def page() -> str:
    """Return the page, in Markdown."""
    lines = [INTRODUCTION, "## Standard commands\n"]
    lines += ["IEEE 488.2 and SCPI define these. Each instrument below says if it has them.\n"]
    lines += _table(list(SCPI))
    for name, model in MODELS.all().items():
        lines += _section(name, model)
    lines += ["## The operator\n", "It has the standard commands, and these of epsmu's own.\n"]
    lines += _table(_own(Operator.commands))
    return "\n".join(lines)


def _section(name: str, model: Model) -> list[str]:
    commands = model.emulator.commands
    own = _own(commands)
    standard = "It has the standard commands too." if set(SCPI) <= set(commands) else ""
    about = f"`{name}`, at `{model.address}`. {model.source} {standard}"
    return [
        f"## {model.title}\n",
        textwrap.fill(about, 100) + "\n",
        *(_table(own, model) if own else ()),
    ]


def _own(commands: Commands) -> list[Command]:
    """Return a table's commands, without the standard ones if it has them all."""
    standard = set(SCPI) if set(SCPI) <= set(commands) else set()
    return [command for command in commands if command not in standard]


def source_of(header: str, model: Model) -> str:
    """Return where one of a model's headers was found, or "none"."""
    sources = {"manual": model.confirmed, **model.seen}
    found = (name for name, pattern in sources.items() if pattern and re.search(pattern, header))
    return next(found, "IEEE 488.2" if header.startswith("*") else "none")


def _table(commands: list[Command], model: Model | None = None) -> Iterator[str]:
    def row(command: Command, header: str) -> str:
        required = len(command.kinds) - command.optional
        kinds = [f"`{k}`" if i < required else f"[`{k}`]" for i, k in enumerate(command.kinds)]
        cells = [f"`{header}`", ", ".join(kinds).replace("|", r"\|")]
        cells.append("no effect" if command.inert else "")
        if model:
            cells.append(source_of(command.header, model))
        return "| " + " | ".join(cells) + " |"

    titles = ["Command", "Parameters", "Note", *(["Source"] if model else [])]
    yield "| " + " | ".join(titles) + " |"
    yield "|---" * len(titles) + "|"
    by_header = {command.header: command for command in commands}
    for header in sorted(by_header, key=lambda header: re.sub(r"[\[\]#:?]", "", header)):
        command, query = by_header[header], by_header.get(header + "?")
        if query and _alike(command, query, model):
            yield row(command, header + "[?]")
        elif not ((setter := by_header.get(header[:-1])) and _alike(setter, command, model)):
            yield row(command, header)
    yield ""


def _alike(command: Command, query: Command, model: Model | None) -> bool:
    """Say whether one row can stand for a command and its query."""
    seen = {model and source_of(each.header, model) for each in (command, query)}
    plain = query.header == command.header + "?" and len(query.kinds) == query.optional
    return plain and len(seen) == 1 and command.inert == query.inert


if __name__ == "__main__":
    print(page(), end="")
