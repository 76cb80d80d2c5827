"""``epsmu new``."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from epsmu.benches import ready_made
from epsmu.cli.options import Out
from twin.base.exceptions import InputError, suggestion
from twin.base.io.output import write_files


def command(
    name: Annotated[str, typer.Argument(metavar="NAME", help="A ready-made bench; see list.")],
    out: Out = Path(),
) -> None:
    """Copy a commented bench to edit, as NAME.toml."""
    from epsmu.cli.terminal import say

    known = ready_made()
    name = name.lower().removesuffix(".toml")
    if name not in known:
        raise InputError(f"There is no ready-made bench {name!r}. {suggestion(name, known)}")
    copy = out / known[name].name
    if copy.exists():
        raise InputError(f"{copy} exists already. Move it, or choose another --out.")
    write_files(out, {copy.name: known[name].read_bytes()})
    say(f"Wrote {copy}. Edit it, then: epsmu run {shlex.quote(str(copy))}")
