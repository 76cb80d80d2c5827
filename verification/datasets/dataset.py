"""A data set in memory, and in a folder of NumPy files that is filled as the pieces are made."""

import io
import json
import math
import os
import shutil
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import asdict, dataclass
from pathlib import Path
from time import monotonic
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from solvers.files.result_files import json_text, versions
from twin.base.arrays import ComplexArray, RealArray
from twin.base.exceptions import InputError
from twin.base.io.output import write_files
from twin.base.io.text import read_text
from twin.base.memory import check_memory
from twin.base.schema import leaves
from verification.datasets.recipe import LABEL, Piece, Recipe
from verification.studies.workers import Workers

FORMAT = 1
RECORD = "dataset.json"
LABELS = "labels"
SAVE_SECONDS = 1.0  # between the records of progress: the most work that a kill can lose

Arrays = dict[str, NDArray[Any]]
Layout = dict[str, tuple[np.dtype[Any], tuple[int, ...]]]  # each array's type, and a row's shape


@dataclass(frozen=True, eq=False, repr=False)
class Dataset:
    """Labelled measurements. Every array but `frequency` has a row for each.

    Attributes
    ----------
    frequency
        The sweep, in Hz.
    arrays
        All of them by name. Beside those that are attributes, ``s.KEY`` and ``raw.NAME`` hold a
        fixture's other steps.
    warnings
        What to know before using it.
    """

    frequency: RealArray
    arrays: Mapping[str, NDArray[Any]]
    warnings: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.eps)

    def __repr__(self) -> str:
        return f"<Dataset of {len(self):,} measurements of {len(self.frequency):,} points>"

    @property
    def s(self) -> ComplexArray:
        """The sample's calibrated S, shaped ``(count, frequency, port, port)``."""
        return self._of_the_sample("s")

    @property
    def raw(self) -> ComplexArray:
        """The same as the analyser recorded it."""
        return self._of_the_sample("raw")

    @property
    def eps(self) -> ComplexArray:
        """The true eps' - j eps'', shaped ``(count, frequency)``."""
        return self.arrays["eps"]

    @property
    def mu(self) -> ComplexArray:
        """The true mu' - j mu''."""
        return self.arrays["mu"]

    @property
    def labels(self) -> dict[str, RealArray]:
        """Every drawn value by name, in SI."""
        table = self.arrays[LABELS]
        return {name: table[name] for name in table.dtype.names or ()}

    def _of_the_sample(self, name: str) -> ComplexArray:
        if name not in self.arrays:
            raise AttributeError(
                f"This fixture has no one sweep of the sample. It has {', '.join(self.arrays)}."
            )
        return self.arrays[name]


def in_memory(recipe: Recipe, workers: Workers) -> Dataset:
    """Return a whole data set, or refuse one that the memory cannot hold."""
    layout, failed = _layout(recipe), 0
    job = f"A data set of {recipe.count:,} measurements"
    check_memory(_bytes(layout, recipe.count), job, "Give it a folder to be written into.")
    arrays = {name: np.empty((recipe.count, *row), sort) for name, (sort, row) in layout.items()}
    for start, piece in recipe.pieces(workers):
        rows = _arranged(piece, layout)
        failed += _failed(rows)
        for name, array in rows.items():
            arrays[name][start : start + len(array)] = array
    return Dataset(recipe.bench.setup.frequency, arrays, _warnings(recipe.warnings, failed))


def write_dataset(recipe: Recipe, folder: Path, workers: Workers) -> int:
    """Fill a folder, or go on where a run was interrupted. Return how much was there before."""
    layout = _layout(recipe)
    record = json.loads(json_text(_record(recipe, layout)))
    earlier = _earlier(folder, record)
    done, failed = earlier.get("done", 0), earlier.get("failed", 0)
    headers = {name: _header(sort, (recipe.count, *row)) for name, (sort, row) in layout.items()}

    def offset(name: str, row: int) -> int:
        return len(headers[name]) + _bytes({name: layout[name]}, row)

    paths = {name: folder / f"{name}.npy" for name in layout}
    if any(not p.is_file() or p.stat().st_size < offset(name, done) for name, p in paths.items()):
        done = failed = 0  # files have gone since
    if (before := int(done)) == recipe.count:
        return before
    _check_room(folder, _bytes(layout, recipe.count - done))

    def save(streams: Mapping[str, IO[bytes]]) -> None:
        for stream in streams.values():
            stream.flush()
            os.fsync(stream.fileno())
        write_files(folder, {RECORD: json_text(record | {"done": done, "failed": failed})})

    save({})
    try:
        np.save(folder / "frequency.npy", recipe.bench.setup.frequency)
        with ExitStack() as stack:
            mode = "r+b" if done else "wb"
            streams = {name: stack.enter_context(path.open(mode)) for name, path in paths.items()}
            for name, stream in streams.items():
                stream.write(headers[name])
                stream.seek(offset(name, done))
            saved = monotonic()
            for start, piece in recipe.pieces(workers, done):
                rows = _arranged(piece, layout)
                for name, array in rows.items():
                    streams[name].write(array.tobytes())
                done, failed = start + len(rows[LABELS]), failed + _failed(rows)
                if done == recipe.count or monotonic() > saved + SAVE_SECONDS:
                    save(streams)
                    saved = monotonic()
    except OSError as fault:
        raise InputError(
            f"Cannot write into {folder}: {fault.strerror}. Mend that, and run the same again to "
            "go on."
        ) from None
    return before


def read_dataset(folder: Path) -> Dataset:
    """Return a folder's data set, with its arrays mapped from the disk and not read."""
    record = _read_record(folder)
    if record["done"] < record["count"]:
        raise InputError(
            f"{folder} holds only {record['done']:,} of its {record['count']:,} measurements. Run "
            "the same again to finish it."
        )
    try:
        arrays = {name: np.load(folder / f"{name}.npy", mmap_mode="r") for name in record["arrays"]}
        frequency = np.load(folder / "frequency.npy")
    except (EOFError, OSError, ValueError) as fault:
        raise InputError(f"{folder} is damaged: {fault}. Run the same again to mend it.") from None
    return Dataset(frequency, arrays, _warnings(tuple(record["warnings"]), record["failed"]))


def _layout(recipe: Recipe) -> Layout:
    """Return the arrays' types and shapes, as the first measurement that can be made has them."""
    try:
        piece = recipe.piece(0, 1)
    except InputError:
        piece = recipe.piece(0, recipe.rows)
    labels = [(name.removeprefix(LABEL), "<f8") for name in piece if name.startswith(LABEL)]
    arrays = {k: (v.dtype, v.shape[1:]) for k, v in piece.items() if not k.startswith(LABEL)}
    return {**arrays, LABELS: (np.dtype(labels), ())}


def _arranged(piece: Piece, layout: Layout) -> Arrays:
    """Return a piece in the layout, with NaN for what it lacks."""
    count = len(piece[f"{LABEL}eps"])
    arrays = {name: np.empty((count, *row), sort) for name, (sort, row) in layout.items()}
    for name, array in arrays.items():
        for label in array.dtype.names or ():
            array[label] = piece.get(LABEL + label, np.nan)
        if name != LABELS:
            array[...] = piece.get(name, np.nan)
    return arrays


def _failed(rows: Arrays) -> int:
    sums = [a.reshape(len(a), -1).sum(axis=1) for name, a in rows.items() if name != LABELS]
    return int(np.sum(~np.isfinite(sum(sums))))


def _warnings(known: tuple[str, ...], failed: int) -> tuple[str, ...]:
    text = f"{failed:,} of the measurements hold NaN, where the twin or the calibration failed."
    return (*known, text) if failed else known


def _bytes(layout: Layout, count: int) -> int:
    return count * sum(sort.itemsize * math.prod(row) for sort, row in layout.values())


def _header(sort: np.dtype[Any], shape: tuple[int, ...]) -> bytes:
    header = {"descr": npy.dtype_to_descr(sort), "fortran_order": False, "shape": shape}
    npy.write_array_header_2_0(stream := io.BytesIO(), header)
    return stream.getvalue()


def _record(recipe: Recipe, layout: Layout) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "bench": recipe.bench.document,
        "count": recipe.count,
        "seed": recipe.seed,
        "ranges": {name: asdict(span) for name, span in recipe.spans.items()},
        "standards": recipe.standards,
        "approximate": recipe.approximate,
        "arrays": list(layout),
        "versions": versions(),
        "warnings": recipe.warnings,
    }


def _earlier(folder: Path, record: Mapping[str, Any]) -> dict[str, Any]:
    """Return the record of an earlier run of this very data set; refuse to overwrite another."""
    if not (folder / RECORD).exists():
        for name in (*record["arrays"], "frequency"):
            if (path := folder / f"{name}.npy").exists():
                raise InputError(f"{path} is not of a data set. Move it, or choose another folder.")
        return {}
    earlier = _read_record(folder)
    saved, now = (dict(leaves({k: each.get(k) for k in record})) for each in (earlier, record))
    for key in {**now, **saved}:
        if saved.get(key) != now.get(key) and not key.startswith("warnings"):
            raise InputError(
                f"{folder} holds another data set, with {key} = {saved.get(key)} where this one "
                f"has {now.get(key)}. Remove it, or choose another folder."
            )
    return earlier


def _read_record(folder: Path) -> dict[str, Any]:
    path, sorts = folder / RECORD, {"count": int, "done": int, "failed": int, "arrays": list}
    text = read_text(path)
    try:
        record: dict[str, Any] = json.loads(text)
        if record["format"] != FORMAT:
            raise InputError(f"{path}: Its format is not one that this epsmu reads. Upgrade epsmu.")
        if all(isinstance(record[key], sort) for key, sort in (sorts | {"warnings": list}).items()):
            return record
    except (KeyError, RecursionError, TypeError, json.JSONDecodeError):
        pass
    raise InputError(f"{path} is not the record that epsmu dataset writes.")


def _check_room(folder: Path, needed: int) -> None:
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if needed > (free := shutil.disk_usage(nearest).free):
        raise InputError(
            f"The data set needs {needed / 1e9:,.1f} GB, and {folder} has {free / 1e9:,.1f} GB "
            "free. Make room, or ask for fewer measurements or points."
        )
