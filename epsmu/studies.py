"""The public functions that study a bench, or fit a result."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from epsmu.api import AnyBench, AnyPath, load
from epsmu.sizes import check_simulation
from epsmu.sources import measurement_of, saved_result
from solvers.core.result import Result
from solvers.dispersion.fit import Dispersion, fit_dispersion
from solvers.inversion import solve
from twin.base.arrays import RealArray
from twin.base.exceptions import located
from twin.base.units import RATIO, parse_quantity
from twin.lab.measurement import Measurement
from twin.truth.bench import Bench
from verification.fixtures.probe.sensing import Sensing, probe_sensing
from verification.studies.bound import cramer_rao
from verification.studies.budget import Budget, error_budget
from verification.studies.coverage import Coverage, seeded_coverage
from verification.studies.design import Design, best_design, cases_of, variables_of
from verification.studies.merit import BOTH, Goal
from verification.studies.monte_carlo import Plan
from verification.studies.requirement import Requirement
from verification.studies.ties import ties_of
from verification.studies.tolerance import Allocation, Tolerance, loosest_tolerances
from verification.studies.workers import Progress, silent, working


def budget(
    bench: AnyBench,
    trials: int = 2_000,
    seed: int = 0,
    *,
    exact: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    batch: int = Plan.batch,
    checkpoint: AnyPath | None = None,
    progress: Progress = silent,
) -> Budget:
    """Return a virtual bench's errors by frequency and by source, linearly and by Monte Carlo.

    Parameters
    ----------
    bench : str, path, Bench or dict
        A virtual bench, as for `load`.
    trials : int
        Of the Monte Carlo. With 0 the budget is linear only.
    seed : int
        The seed of every random draw. No argument after `exact` changes the result.
    exact : bool
        Never use a surrogate for a costly model.
    workers : int, optional
        The number of processes. By default, one for each core.
    scheduler : str, optional
        The address of a Dask scheduler, to run on a cluster instead.
    progress : callable, optional
        Called as ``progress(what, done, total)``.
    batch : int
        The trials in one job.
    checkpoint : str or path, optional
        A file that lets an interrupted run go on where it was.

    Returns
    -------
    Budget
    """
    plan = Plan(trials, seed, exact, batch, None if checkpoint is None else Path(checkpoint))
    bench = _virtual(bench)
    plan.check(bench)
    with working(workers, scheduler, progress) as pool:
        return error_budget(bench, plan, pool)


def bound(bench: AnyBench) -> RealArray:
    """Return the Cramér-Rao bound: the least uncertainty that any unbiased method can have.

    Parameters
    ----------
    bench : str, path, Bench or dict
        A virtual bench, as for `load`.

    Returns
    -------
    ndarray
        The standard uncertainties of eps', eps'', mu' and mu'', shaped ``(4, frequency)``.
    """
    return cramer_rao(_virtual(bench))


def coverage(
    bench: AnyBench,
    seeds: int = 1_000,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> Coverage:
    """Return how often `invert` is within 2u of the truth, with only the random errors on.

    Parameters
    ----------
    bench : str, path, Bench or dict
        A virtual bench, as for `load`.
    seeds : int
        The number of virtual measurements.
    workers : int, optional
        The number of processes. By default, one for each core.
    scheduler : str, optional
        The address of a Dask scheduler, to run on a cluster instead.
    progress : callable, optional
        Called as ``progress(what, done, total)``.

    Returns
    -------
    Coverage
    """
    bench = _virtual(bench)
    with working(workers, scheduler, progress) as pool:
        return seeded_coverage(bench, seeds, pool)


def design(
    bench: AnyBench,
    vary: Mapping[str, object] | None = None,
    *,
    minimise: str = BOTH,
    band: str | None = None,
    tie: Mapping[str, object] | None = None,
    over: Mapping[str, object] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> Design:
    """Return the design with the least error, and each method beside the Cramér-Rao bound.

    Parameters
    ----------
    bench : str, path, Bench or dict
        A virtual bench, as for `load`.
    vary : dict, optional
        For each dotted key: a range to search (``"1mm:9mm"``, or None for one about its value),
        a sweep (``"1mm:9mm:17"``), or a list of choices.
    minimise : str
        The quantity whose error counts, such as ``"eps"``. By default, eps and mu together.
    band : str, optional
        The frequencies that count, such as ``"2GHz:8GHz"``.
    tie : dict, optional
        For each key that follows the varied ones: ``"50ohm"``, another key whose ratio to it is
        kept, or a rule such as ``"1*fixture.diameters.1+2mm"``.
    over : dict, optional
        The values that unknown keys may have, such as ``{"sample.eps": ["5-1j", "50-20j"]}``. A
        design is judged by its worst case.
    workers : int, optional
        The number of processes. By default, one for each core.
    scheduler : str, optional
        The address of a Dask scheduler, to run on a cluster instead.
    progress : callable, optional
        Called as ``progress(what, done, total)``.

    Returns
    -------
    Design
    """
    bench, goal = _virtual(bench), Goal.parse(minimise, band)
    variables = variables_of(bench, vary or {})
    ties = ties_of(bench, tie or {}, list(vary or {}))
    goal = replace(goal, over=cases_of(bench, over or {}, [*(vary or {}), *(tie or {})]))
    with working(workers, scheduler, progress) as pool:
        return best_design(bench, variables, goal, pool, ties)


def loosest(
    bench: AnyBench,
    key: str,
    *limits: str,
    band: str | None = None,
    over: Mapping[str, object] | None = None,
) -> Tolerance:
    """Return the largest ± of a dimension, or size of an error, that still meets the limits.

    Parameters
    ----------
    bench : str, path, Bench or dict
        A virtual bench, as for `load`.
    key : str
        The dotted key, such as ``"sample.length"``.
    *limits : str
        Such as ``"eps=1%"``. With ``"band=90%"`` they must hold, unflagged, over that share of
        the band; without it, at every unflagged point.
    band : str, optional
        The frequencies that count, such as ``"2GHz:8GHz"``.
    over : dict, optional
        As for `design`.

    Returns
    -------
    Tolerance
        Its `conditions` say what it was judged on, and what is left of the band.
    """
    return tolerances(bench, [key], *limits, band=band, over=over).tolerances[key]


def tolerances(
    bench: AnyBench,
    keys: Sequence[str],
    *limits: str,
    band: str | None = None,
    over: Mapping[str, object] | None = None,
) -> Allocation:
    """Return the loosest set of tolerances that meets the limits all at once.

    Parameters
    ----------
    bench : str, path, Bench or dict
        A virtual bench, as for `load`.
    keys : sequence of str
        Dimensions, or sizes of errors, by their dotted keys.
    *limits, band, over
        As for `loosest`.

    Returns
    -------
    Allocation
        With `tolerances` by key, and the `bench` that has them.
    """
    bench, keys = _virtual(bench), [keys] if isinstance(keys, str) else keys
    goal = replace(Goal.parse(BOTH, band), over=cases_of(bench, over or {}, keys))
    return loosest_tolerances(bench, keys, Requirement.parse(limits), goal)


def sensing(bench: AnyBench, error: float | str = "1%") -> Sensing:
    """Return a probe's sensing depth, and its least sample, vessel and flange.

    Parameters
    ----------
    bench : str, path, Bench or dict
        A virtual bench of a probe, as for `load`.
    error : float or str
        The relative error in eps that taking each as endless may cost, such as ``"1%"``.

    Returns
    -------
    Sensing
        Its ``depth_on_air``, ``depth_on_metal``, ``sample``, ``vessel`` and ``flange`` each have
        a ``size`` in metres, and the ``sizes`` tried with their ``errors``.
    """
    with located("error"):
        share = float(parse_quantity(error, RATIO))
    return probe_sensing(load(bench).virtual(), share)


def fit(
    source: Result | Measurement | AnyBench,
    laws: str | Sequence[str] = (),
    mu_laws: str | Sequence[str] = (),
) -> Dispersion:
    """Fit dispersion laws to eps and mu, and choose among them.

    Parameters
    ----------
    source
        A result or its folder, a table of eps and mu as for `load_result`, a measurement, or a
        bench with ``[data]``. Only the last two tell how their errors are correlated. From a
        result, the parameters' uncertainties are the most that they can be.
    laws, mu_laws : str or sequence of str, optional
        Names or sums of laws, such as ``"debye+conductivity"``. By default the usual ones compete.

    Returns
    -------
    Dispersion
    """
    solved = saved_result(source) or solve(measurement_of(source))
    return fit_dispersion(solved, *([x] if isinstance(x, str) else x for x in (laws, mu_laws)))


def _virtual(bench: AnyBench) -> Bench:
    virtual = load(bench).virtual()
    check_simulation(virtual.setup, inverted=True)
    return virtual
