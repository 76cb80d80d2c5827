"""The public functions for labelled synthetic measurements."""

import warnings
from collections.abc import Mapping
from pathlib import Path

from epsmu.api import AnyBench, AnyPath, load
from epsmu.sizes import check_simulation
from twin.base.notices import code_of
from verification.datasets.dataset import Dataset, in_memory, read_dataset, write_dataset
from verification.datasets.recipe import Recipe
from verification.studies.workers import Progress, silent, working


def dataset(
    bench: AnyBench,
    count: int,
    seed: int = 0,
    *,
    ranges: Mapping[str, object] | None = None,
    out: AnyPath | None = None,
    standards: bool = False,
    exact: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> Dataset:
    """Return measurements of random causal materials, with the bench's errors and every label.

    Parameters
    ----------
    bench : str, path, Bench or dict
        A virtual bench, as for `load`. Its own material plays no part.
    count : int
        The number of measurements.
    seed : int
        The seed of every random draw. No argument after `exact` changes the result.
    ranges : dict, optional
        The ends of what is drawn, as ``"2:10"`` or ``(2, 10)``: for the material's ``eps``,
        ``eps_loss_tangent``, ``mu``, ``mu_loss_tangent`` and so on, and for any of the bench's
        quantities, such as ``{"sample.length": "1mm:9mm"}``.
    out : str or path, optional
        A folder to write it into as it is made, so that it takes no memory. An interrupted run
        goes on where it was.
    standards : bool
        Also keep the raw sweeps of the analyser's standards.
    exact : bool
        Never take an approximation for a costly model of the twin.
    workers : int, optional
        The number of processes. By default, one for each core.
    scheduler : str, optional
        The address of a Dask scheduler, to run on a cluster instead.
    progress : callable, optional
        Called as ``progress(what, done, total)``.

    Returns
    -------
    Dataset
        With `frequency`, the calibrated `s`, the `raw` S, the true `eps` and `mu`, and `labels`.

    Warns
    -----
    UserWarning
        If the data are not what one would expect, as when nothing calibrates them.
    """
    virtual = load(bench).virtual()
    check_simulation(virtual.setup)
    with working(workers, scheduler, progress) as pool:
        recipe = Recipe.of(virtual, count, seed, ranges or {}, standards, exact)
        if out is not None:
            write_dataset(recipe, Path(out), pool)
        data = in_memory(recipe, pool) if out is None else read_dataset(Path(out))
    routine = {each for each in recipe.warnings if code_of(each) == "approximate-twin"}
    for warning in data.warnings:
        if warning not in routine:
            warnings.warn(warning, stacklevel=2)
    return data


def load_dataset(folder: AnyPath) -> Dataset:
    """Return a data set that `dataset` or ``epsmu dataset`` wrote.

    Parameters
    ----------
    folder : str or path
        Its arrays are mapped from there, so only the rows that are used are read.

    Returns
    -------
    Dataset
    """
    return read_dataset(Path(folder))
