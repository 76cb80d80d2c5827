"""The bench behind a file given to ``epsmu invert``, and where its result goes."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

from solvers.files import read_sweep
from solvers.files.saved import MEASUREMENT
from twin.base.exceptions import InputError
from twin.base.io.document import is_bench, read_document
from twin.base.io.text import read_text
from twin.truth.bench import Bench, parse_bench, with_values

GUIDE_SIZES = ("fixture.band", "fixture.width", "fixture.cutoff")


def bench_for(path: Path, values: Mapping[str, object]) -> Bench:
    """Return a bench file's bench, or one made from a data file's header and the options.

    A folder stands for the measurement saved in it.
    """
    if (path / MEASUREMENT).is_file():
        path /= MEASUREMENT
    if is_bench(read_text(path)) or path.suffix.lower() == ".toml":
        document = with_values(read_document(path), values)
        return parse_bench(document, str(path), path.parent.absolute())
    layout = values.get("data.layout")
    header = dict(read_sweep(path, None if layout is None else str(layout)).header)
    if values.keys() & set(GUIDE_SIZES):
        header.pop("fixture.cutoff", None)
        header["fixture.kind"] = "waveguide"
    known = {**header, **values}
    if "fixture.kind" not in known:
        raise InputError(
            f"{path} does not give its geometry. Add --kind airline or --band WR-90, with "
            "--fixture-length, --sample-length and --offset; or name it in a bench's [data]."
        )
    document = with_values({"sample": {}, "data": {"sample": str(path)}}, known)
    try:
        return parse_bench(document, str(path))
    except InputError as fault:
        raise InputError(re.sub(r"(\S+) is missing. Add it", _by_option, str(fault))) from None


def _by_option(missing: re.Match[str]) -> str:
    key = missing[1]
    option = f"--{key.replace('.', '-')}" if key.endswith(".length") else f"--set {key}=VALUE"
    return f"{key} is missing. Add {option}"


def folder_names(paths: Sequence[Path], reserved: str) -> list[str]:
    """Return a different name for each file's result: its stem, or failing that its folder's too.

    Names that differ only in case count as one, as they do on Windows and macOS.
    """
    stems = Counter(path.stem.lower() for path in paths)
    taken, names = {reserved, "", ".", ".."}, []
    for path in paths:
        wanted = path.stem
        if stems[wanted.lower()] > 1:
            wanted = f"{path.absolute().parent.name}-{path.name.replace('.', '-')}"
        name, count = wanted, 1
        while name.lower() in taken:
            count += 1
            name = f"{wanted}-{count}"
        taken.add(name.lower())
        names.append(name)
    return names
