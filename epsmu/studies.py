"""The public functions that study a bench, or fit a result."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from epsmu.api import AnyPath, load, load_result, measurement_of
from solvers.core.result import Result
from solvers.dispersion.fit import Dispersion, fit_dispersion
from solvers.inversion import solve
from twin.base.arrays import RealArray
from twin.lab.measurement import Measurement
from twin.truth.bench import Bench
from verification.core.limits import Limit
from verification.studies.bound import cramer_rao
from verification.studies.budget import Budget, error_budget
from verification.studies.coverage import Coverage, seeded_coverage
from verification.studies.design import Design, best_design, variables_of
from verification.studies.merit import BOTH, Goal
from verification.studies.monte_carlo import Plan
from verification.studies.tolerance import Tolerance, loosest_tolerance
from verification.studies.workers import Progress, silent, working


def budget(
    bench: AnyPath | Bench,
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

    With 0 `trials` it is linear only; `exact` forbids a surrogate. The rest does not change the
    result: the number of `workers` (all cores by default) or a Dask `scheduler`'s address, the
    trials in a `batch`, a `checkpoint` file to go on from, and ``progress(what, done, total)``.
    """
    plan = Plan(trials, seed, exact, batch, None if checkpoint is None else Path(checkpoint))
    bench = load(bench).virtual()
    plan.check(bench)
    with working(workers, scheduler, progress) as pool:
        return error_budget(bench, plan, pool)


def bound(bench: AnyPath | Bench) -> RealArray:
    """Return the Cramér-Rao bound on u of eps', eps'', mu' and mu'', shaped (4, frequency)."""
    return cramer_rao(load(bench).virtual())


def coverage(
    bench: AnyPath | Bench,
    seeds: int = 1_000,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> Coverage:
    """Return how often `invert` is within 2u of the truth, with only the random errors on."""
    bench = load(bench).virtual()
    with working(workers, scheduler, progress) as pool:
        return seeded_coverage(bench, seeds, pool)


def design(
    bench: AnyPath | Bench,
    vary: Mapping[str, object] | None = None,
    *,
    minimise: str = BOTH,
    band: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> Design:
    """Return the design with the least error, and each method beside the Cramér-Rao bound.

    `vary` gives each key a range to search (``"1mm:9mm"``, or None for one about its value), a
    sweep (``"1mm:9mm:17"``) or a list of choices. `band` is like ``"2GHz:8GHz"``.
    """
    bench, goal = load(bench).virtual(), Goal.parse(minimise, band)
    variables = variables_of(bench, vary or {})
    with working(workers, scheduler, progress) as pool:
        return best_design(bench, variables, goal, pool)


def loosest(bench: AnyPath | Bench, key: str, *limits: str, band: str | None = None) -> Tolerance:
    """Return the largest ± of a dimension, or size of an error, that meets limits like eps=1%."""
    parsed = [Limit.parse(limit) for limit in limits]
    return loosest_tolerance(load(bench).virtual(), key, parsed, Goal.parse(BOTH, band))


def fit(
    source: Result | Measurement | Bench | AnyPath,
    laws: str | Sequence[str] = (),
    mu_laws: str | Sequence[str] = (),
) -> Dispersion:
    """Fit dispersion laws to a result or its folder, or to anything that `invert` takes.

    A law is a name or a sum, like ``"debye+conductivity"``; by default the usual ones compete.
    Only a measurement tells how its errors are correlated. From a result, the parameters'
    uncertainties are the most that they can be.
    """
    if not isinstance(source, Result | Measurement | Bench) and Path(source).is_dir():
        source = load_result(source)
    solved = source if isinstance(source, Result) else solve(measurement_of(source))
    return fit_dispersion(solved, *([x] if isinstance(x, str) else x for x in (laws, mu_laws)))
