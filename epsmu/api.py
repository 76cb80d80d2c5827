"""The public functions."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from epsmu.sizes import check_inversion, check_simulation
from epsmu.sources import (
    AnyPath,
    bench_with_data,
    inherited,
    load_bench,
    measurement_of,
    saved_result,
)
from solvers import inversion
from solvers.core.result import Result
from solvers.files import read_sweep, to_network
from solvers.files.saved import save_measurement
from twin.base.arrays import ComplexArray
from twin.base.exceptions import InputError
from twin.base.presentation import Presentable
from twin.lab.measurement import Measurement
from twin.truth.bench import Bench
from twin.truth.random_streams import RandomStreams
from twin.truth.rig import error_warnings, measure, realise

if TYPE_CHECKING:
    import skrf

__all__ = [
    "AnyBench",
    "AnyPath",
    "Bench",
    "InputError",
    "Measurement",
    "Result",
    "invert",
    "invert_jointly",
    "load",
    "load_result",
    "measurement_of",
    "read",
    "save",
    "simulate",
    "truth",
]

AnyBench = AnyPath | Bench | Mapping[str, Any]

Presentable._present_with("epsmu.notebook")


def load(bench: AnyBench, values: Mapping[str, object] | None = None) -> Bench:
    """Return a checked bench.

    Parameters
    ----------
    bench : str, path, Bench or dict
        A TOML file, a ready-made bench's name, or the file's tables as a dict.
    values : dict, optional
        Overrides by dotted key, as in ``{"sample.length": "3 mm"}``. None removes a key. A float
        is in SI, ``sample.eps`` may be an array, and a Network may stand for a file of ``[data]``.

    Returns
    -------
    Bench

    Raises
    ------
    InputError
        If a key is unknown or missing, or a value cannot be used.

    Warns
    -----
    UserWarning
        If a ready-made bench is given ``[data]``: it lists the values that the data inherit.
    """
    loaded = load_bench(bench, values or {})
    had_data = isinstance(bench, Bench) and bench.data is not None
    if not had_data and (sentence := inherited(loaded)):
        warnings.warn(sentence, stacklevel=2)
    return loaded


def simulate(bench: AnyBench, seed: int = 0) -> Measurement:
    """Return the raw measurement that a virtual bench gives.

    Parameters
    ----------
    bench : str, path, Bench or dict
        As for `load`. It must have a material.
    seed : int
        The seed of every random draw.

    Returns
    -------
    Measurement
        The traces that the instruments would record. There is no truth inside.

    Warns
    -----
    UserWarning
        If nothing calibrates out the analyser's errors.
    """
    virtual = load(bench).virtual()
    check_simulation(virtual.setup)
    realisation = realise(virtual, RandomStreams(seed))
    for warning in error_warnings(realisation):
        warnings.warn(warning, stacklevel=2)
    return measure(realisation)


def truth(bench: AnyBench, seed: int = 0) -> tuple[ComplexArray, ComplexArray]:
    """Return the true eps and mu behind ``simulate(bench, seed)``.

    Parameters
    ----------
    bench : str, path, Bench or dict
        As for `load`.
    seed : int
        The seed that `simulate` was given.

    Returns
    -------
    eps, mu : ndarray of complex
        At the frequencies that the bench sweeps.
    """
    return realise(load(bench).virtual(), RandomStreams(seed)).truth


def invert(
    source: "Measurement | AnyBench | skrf.Network | ArrayLike",
    method: str | None = None,
    *,
    kind: str | None = None,
    band: str | None = None,
    fixture_length: str | float | None = None,
    sample_length: str | float | None = None,
    offset: str | float | None = None,
    magnetic: bool | None = None,
    layout: str | None = None,
    frequency: ArrayLike | None = None,
    values: Mapping[str, object] | None = None,
) -> Result:
    """Return eps and mu, with their uncertainties and flags.

    Parameters
    ----------
    source
        A measurement or its saved folder; a bench with ``[data]``; or calibrated S-parameters,
        as a file, a scikit-rf Network, an array, ``(frequency, s)``, or a dict or data frame
        such as ``{"frequency": f, "s11": s11, "s21": s21}``.
    method : str, optional
        In place of the bench's ``solver.method``.
    kind : str, optional
        The kind of fixture, such as ``"airline"``.
    band : str, optional
        A waveguide's band, such as ``"WR-90"``. It implies the kind.
    fixture_length, sample_length, offset : str or float, optional
        The distance between the reference planes, the sample's length, and the distance from
        port 1 to the sample: as ``"10 ± 0.01 mm"``, or in metres.
    magnetic : bool, optional
        False holds mu at 1.
    layout : str, optional
        The form of a table without a header, such as ``"GHz dB"``, or ``"conjugate"``.
    frequency : array_like, optional
        In Hz, if `source` is an array of S shaped ``(frequency, port, port)``.
    values : dict, optional
        Any other keys of a bench, such as ``{"sweep.start": "8.2 GHz"}``.

    Returns
    -------
    Result

    Raises
    ------
    InputError
        If the data cannot be read, or the geometry is incomplete or contradicts them.
    """
    named = {
        "fixture.kind": kind,
        "fixture.band": band,
        "fixture.length": fixture_length,
        "sample.length": sample_length,
        "sample.offset": offset,
        "sample.magnetic": magnetic,
        "data.layout": layout,
    }
    given: dict[str, object] = {key: value for key, value in named.items() if value is not None}
    for key in given.keys() & {key.lower() for key in values or {}}:
        raise InputError(f"{key} is given twice, as an argument and in values. Keep one.")
    given |= {key.lower(): value for key, value in (values or {}).items()}
    data: Any = source
    if frequency is not None:
        if not isinstance(source, np.ndarray | list | tuple):
            raise InputError(f"frequency goes with an array of S, not a {type(source).__name__}.")
        data = np.asarray(frequency), source
    elif isinstance(source, np.ndarray):
        raise InputError("An array of S needs its frequencies. Add frequency=..., in Hz.")
    if isinstance(data, Measurement):
        if given:
            raise InputError(
                f"A measurement has its own setup, so {', '.join(given)} cannot be given with it. "
                "Save it, and invert the saved folder with those."
            )
        check_inversion(data)
        return replace(inversion.invert(data, method), inputs=data.setup.document)
    bench = bench_with_data(data, given)
    return replace(inversion.invert(measurement_of(bench), method), inputs=bench.document)


def invert_jointly(sources: Iterable[Measurement | AnyBench], method: str | None = None) -> Result:
    """Return the one material that best explains several samples of it, such as two lengths.

    Parameters
    ----------
    sources : iterable
        Measurements, their saved folders, or benches with ``[data]``, on the same frequencies.
    method : str, optional
        In place of each bench's ``solver.method``.

    Returns
    -------
    Result
        It warns if the samples disagree by more than their uncertainties.
    """
    from solvers import joint

    if isinstance(sources, str | Mapping) or not isinstance(sources, Iterable):
        raise InputError("invert_jointly takes a list of measurements or benches.")
    measurements = [measurement_of(source) for source in sources]
    inputs = {
        "samples": [each.setup.document | {"data": dict(each.files)} for each in measurements]
    }
    return replace(joint.invert_jointly(measurements, method), inputs=inputs)


def read(path: AnyPath, layout: str | None = None) -> "skrf.Network":
    """Return any supported file of S-parameters, going by its content.

    Parameters
    ----------
    path : str or path
        The file. A workbook's sheet is named as in ``"book.xlsx#Ring 2"``.
    layout : str, optional
        The form of a table without a header, such as ``"GHz dB"``.

    Returns
    -------
    skrf.Network
        Its comments say what was inferred or mended.
    """
    network = to_network(read_sweep(Path(path), layout))
    network.name = Path(path).stem
    return network


def save(measurement: Measurement, folder: AnyPath) -> Path:
    """Write a measurement's traces as files.

    Parameters
    ----------
    measurement : Measurement
        As from `simulate`.
    folder : str or path
        It is made if need be.

    Returns
    -------
    pathlib.Path
        The ``measurement.toml`` that `invert` takes.
    """
    if not isinstance(measurement, Measurement):
        raise InputError(
            f"save takes a measurement, as from simulate, and not a {type(measurement).__name__}. "
            "A result, a bench or a budget has a save method of its own."
        )
    return save_measurement(measurement, Path(folder))


def load_result(folder: AnyPath | Mapping[str, ArrayLike], layout: str | None = None) -> Result:
    """Return a saved result, or anyone's table of eps and mu as a result.

    Parameters
    ----------
    folder : str, path, dict or pandas.DataFrame
        A result's folder, or a table: a file, or columns such as ``{"frequency": f, "eps": eps}``.
    layout : str, optional
        The unit of a table's frequencies, such as ``"GHz"``, if its header does not give it.

    Returns
    -------
    Result
        An uncertainty that a table does not state is NaN.
    """
    if (result := saved_result(folder, layout)) is None:
        name = folder if isinstance(folder, str | Path) else f"This {type(folder).__name__}"
        raise InputError(
            f"{name} is neither a result's folder nor a table of eps and mu. S-parameters and "
            "benches go to epsmu.invert."
        )
    return result
