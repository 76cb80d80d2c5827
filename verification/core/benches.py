"""A virtual bench from whatever a test names it by."""

from collections.abc import Mapping
from importlib.resources import files
from os import PathLike
from pathlib import Path
from typing import Any

from twin.base.exceptions import InputError, suggestion
from twin.base.io.document import read_document
from twin.lab.python_values import as_written
from twin.truth.bench import Bench, python_bench

AnyBench = Bench | str | PathLike[str] | Mapping[str, Any]


def virtual_bench(bench: AnyBench) -> Bench:
    """Return a bench as the twin runs it, from a file, a ready-made one's name or its tables."""
    if isinstance(bench, Bench):
        return bench.virtual()
    if isinstance(bench, Mapping):
        return python_bench(as_written(bench), {}, "bench", Path.cwd()).virtual()
    if not isinstance(bench, str | PathLike):
        raise InputError(f"{bench!r} is no bench. Give a name, a path, or one from epsmu.load.")
    name, path = str(bench), Path(bench)
    folder = path.parent.absolute()
    if not path.is_file() and not path.suffix and path.name == name:
        # The ready-made benches are data files of the top package, none of whose code is used.
        known = {each.stem: each for each in Path(str(files("epsmu")), "benches").glob("*.toml")}
        if name.lower() not in known:
            offer = suggestion(name, sorted(known))
            raise InputError(f"{name!r} is no file and no ready-made bench. {offer}")
        path = known[name.lower()]
    return python_bench(read_document(path), {}, name, folder).virtual()
