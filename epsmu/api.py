"""The public functions."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from epsmu.benches import ready_made
from epsmu.sources import bench_for
from solvers import inversion
from solvers.core.result import Result
from solvers.files import read_sweep, result_files, to_network
from solvers.files.saved import load_measurement, save_measurement
from twin.base.arrays import ComplexArray
from twin.base.exceptions import InputError, suggestion
from twin.base.io.document import read_document
from twin.lab.measurement import Measurement
from twin.truth.bench import Bench, parse_bench, with_values
from twin.truth.random_streams import RandomStreams
from twin.truth.rig import measure, realise

if TYPE_CHECKING:
    import skrf

AnyPath = str | PathLike[str]


def load(bench: AnyPath | Bench, values: Mapping[str, object] | None = None) -> Bench:
    """Return a bench, from a TOML file's path or a ready-made bench's name.

    `values` overrides the file by dotted key, as in ``{"sample.length": "3 mm"}``.
    """
    if isinstance(bench, Bench):
        return bench.with_values(values) if values else bench
    if not isinstance(bench, str | PathLike):
        raise InputError(
            f"A {type(bench).__name__} is not a bench. Give a bench, its file's path, or a "
            "ready-made one's name. Measured data need a file, named in the bench's [data]."
        )
    name, known = str(bench), ready_made()
    path = Path(bench)
    folder = path.parent.absolute()  # for a ready-made bench, the working folder
    if not path.is_file() and name.lower() in known:
        path = known[name.lower()]
    elif not path.exists() and not path.suffix and path.name == name:
        raise InputError(f"{name!r} is no file and no ready-made bench. {suggestion(name, known)}")
    return parse_bench(with_values(read_document(path), values or {}), name, folder)


def simulate(bench: AnyPath | Bench, seed: int = 0) -> Measurement:
    """Return the raw measurement that a virtual bench gives. There is no truth inside."""
    return measure(realise(load(bench).virtual(), RandomStreams(seed)))


def truth(bench: AnyPath | Bench, seed: int = 0) -> tuple[ComplexArray, ComplexArray]:
    """Return the eps and mu behind ``simulate(bench, seed)``, at the frequencies it sweeps."""
    return realise(load(bench).virtual(), RandomStreams(seed)).truth


def invert(source: Measurement | Bench | AnyPath, method: str | None = None) -> Result:
    """Return eps and mu with uncertainties and flags, from a measurement or a bench with data.

    A path may also be a saved measurement's folder, or a data file whose header gives its geometry.
    `method` overrides the bench's ``solver.method``.
    """
    return inversion.invert(measurement_of(source), method)


def read(path: AnyPath, layout: str | None = None) -> "skrf.Network":
    """Return any supported file of S-parameters, going by its content.

    `layout` states the form of a table without a header, as in ``"GHz dB"``.
    """
    return to_network(read_sweep(Path(path), layout))


def save(measurement: Measurement, folder: AnyPath) -> Path:
    """Write a measurement's traces, and return the ``measurement.toml`` that `invert` takes."""
    if not isinstance(measurement, Measurement):
        raise InputError(
            f"save takes a measurement, as from simulate, and not a {type(measurement).__name__}."
        )
    return save_measurement(measurement, Path(folder))


def load_result(folder: AnyPath) -> Result:
    """Return the result that a command saved in `folder`."""
    return result_files.load_result(Path(folder))


def measurement_of(source: Measurement | Bench | AnyPath) -> Measurement:
    """Return a measurement as it is, or read the one that a bench's ``[data]`` names."""
    if isinstance(source, Measurement):
        return source
    saved = isinstance(source, str | PathLike) and Path(source).exists()
    bench = bench_for(Path(str(source)), {}) if saved else load(source)
    if bench.data is None:
        raise InputError(
            f"{bench.name} has no [data] to invert. Name its files there, or simulate it first."
        )
    return load_measurement(bench.setup, bench.data)
