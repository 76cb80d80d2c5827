"""The arguments that several commands share."""

import os
import tomllib
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from twin.base.exceptions import InputError

if TYPE_CHECKING:
    from twin.truth.bench import Bench

OUT = Path("epsmu-out")
LIMIT_MISSED = 1


def _writable(folder: Path) -> Path:
    """Refuse a folder that cannot be written into before the work, and not after it."""
    folder = Path(os.path.expanduser(folder))  # noqa: PTH111 (shells leave --out=~/x as it is)
    nearest = next((path for path in (folder, *folder.parents) if os.path.lexists(path)), folder)
    if not os.path.isdir(nearest):  # noqa: PTH112 (Path.is_dir raises if access is denied)
        raise InputError(f"--out {folder}: {nearest} is not a folder. Choose another name.")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"--out {folder}: you may not write into {nearest}. Choose another place.")
    return folder


BenchName = Annotated[
    str, typer.Argument(metavar="BENCH", help="A TOML file, or a ready-made bench's name.")
]
Out = Annotated[
    Path,
    typer.Option("--out", metavar="DIR", callback=_writable, help="The folder to write into."),
]
Seed = Annotated[int, typer.Option("--seed", min=0, metavar="N", help="The seed of every draw.")]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override the bench: sample.length=3mm."),
]
Errors = Annotated[
    str | None,
    typer.Option(
        "--errors",
        metavar="NAMES",
        help="Keep only these error sources on: noise,drift,tolerances; or none.",
    ),
]
Require = Annotated[
    list[str] | None,
    typer.Option("--require", metavar="LIMIT", help="Exit with 1 beyond a limit: eps=1%."),
]


def parse_value(text: str) -> object:
    """Return a value as TOML would read it, or else as the text that it is."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (tomllib.TOMLDecodeError, RecursionError):
        return text.strip()


def parse_settings(settings: list[str] | None) -> dict[str, object]:
    """Return the values of ``--set`` by dotted key."""
    values = {}
    for setting in settings or ():
        key, equals, text = setting.partition("=")
        if not equals or "." not in key:
            raise InputError(f"--set {setting}: write it as section.key=value.")
        values[key.strip()] = parse_value(text)
    return values


def open_bench(
    name: str, settings: list[str] | None, errors: str | None = None, *, keep_data: bool = False
) -> "Bench":
    """Return the bench that a command was given, with ``--set`` and ``--errors`` applied."""
    from epsmu.api import load

    bench = load(name, parse_settings(settings))
    bench = bench if keep_data else bench.virtual()
    if errors is None:
        return bench
    return bench.only(*(name for name in errors.split(",") if name.strip().lower() != "none"))
