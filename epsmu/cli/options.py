"""The arguments that several commands share."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from twin.base.exceptions import InputError, located
from twin.base.io.text import parse_value as parse_value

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
Export = Annotated[
    list[str] | None,
    typer.Option(
        "--export", metavar="FORMATS", help="Also write a workbook or figures: xlsx,svg,pdf,png."
    ),
]
TableUnit = Annotated[
    str | None,
    typer.Option("--layout", metavar="UNIT", help="Of the frequencies, if a table lacks it: GHz."),
]
Require = Annotated[
    list[str] | None,
    typer.Option("--require", metavar="LIMIT", help="Exit with 1 beyond a limit: eps=1%."),
]


def repeated(name: str, first: object, last: object, refuse: bool) -> None:
    """Point out an option that is given two values.

    Among files, each value was surely meant for one of them, so it is refused. Elsewhere a script
    may override its own default in this way, so the last value counts.
    """
    twice = f"{name} is given twice, as {first} and as {last}."
    if refuse:
        raise InputError(f"{twice} Give it once, or list files that differ in --samples TABLE.")

    from epsmu.cli.terminal import warn

    warn(f"{twice} The last counts.")


def parse_settings(
    settings: list[str] | None, options: Mapping[str, object] | None = None
) -> dict[str, object]:
    """Return the values of ``--set`` by dotted key, with those that other `options` give."""
    values = dict(options or {})
    for setting in settings or ():
        key, equals, text = setting.partition("=")
        if not equals or "." not in key:
            raise InputError(f"--set {setting}: write it as section.key=value.")
        key, value = key.strip().lower(), parse_value(text)
        if values.get(key, value) != value:
            repeated(key, values[key], value, refuse=options is not None)
        values[key] = value
    return values


def open_bench(
    name: str,
    settings: list[str] | None,
    errors: str | None = None,
    *,
    keep_data: bool = False,
    inverted: bool = True,
) -> "Bench":
    """Return the bench that a command was given, with ``--set`` and ``--errors`` applied.

    A sweep that the memory cannot hold is refused here, before any work.
    """
    from epsmu.sizes import check_simulation
    from epsmu.sources import load_bench

    bench = load_bench(name, parse_settings(settings))
    if bench.material is not None and bench.setup.sweep is not None:
        virtual = bench.virtual()
        check_simulation(virtual.setup, inverted)
        if bench.data is None or not keep_data:
            _check_materials(virtual)
    bench = bench if keep_data else bench.virtual()
    if errors is None:
        return bench
    return bench.only(*(name for name in errors.split(",") if name.strip().lower() != "none"))


def _check_materials(bench: "Bench") -> None:
    """Refuse a table that does not cover the sweep, before an emulated instrument meets it."""
    from twin.base.schema import leaves
    from twin.materials.material import Material

    for key, value in [("sample.material", bench.material), *leaves(bench.setup)]:
        if isinstance(value, Material) and not value.causal:
            with located(bench.name), located(key):
                value.eps(bench.setup.frequency[[0, -1]])
                value.mu(bench.setup.frequency[[0, -1]])
