"""What a result takes on trust, and what it would cost if that were typically wrong."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from solvers.core.checks import DEVIATIONS, NOTABLE_ERROR, Assumption, Breach
from solvers.core.residuals import POINTS
from solvers.core.result import Result
from solvers.numerics.outliers import finite, median
from twin.base.notices import Notice


def assess(breaches: Iterable[Breach], result: Result) -> tuple[Assumption, ...]:
    """Return each assumption with its cost over the unflagged points, the costliest first."""
    flagged = result.flagged
    kept = np.flatnonzero(flagged if flagged.all() else ~flagged)
    kept = kept[:: len(kept) // POINTS + 1]

    def whole(values: Any) -> Any:
        return values if np.shape(values) == flagged.shape else values + np.zeros(flagged.shape)

    def picked(*arrays: Any) -> Any:
        return np.abs([each.take(kept) for each in map(whole, arrays)])

    size, assumptions = picked(result.eps, result.mu), []
    u = np.hypot(
        picked(result.u_eps_real, result.u_mu_real), picked(result.u_eps_loss, result.u_mu_loss)
    )
    relative = median(finite(u / size))
    for code, statement, breach, *changes in breaches:
        costs = median(finite(picked(*changes) / size))
        worse = np.argmax(costs)
        cost, uncertainty = float(costs[worse]), float(relative[worse])
        assumptions.append(Assumption(code, statement, breach, cost, uncertainty))
    return tuple(sorted(assumptions, key=lambda each: -each.cost))


def costly(assumptions: Iterable[Assumption]) -> Iterator[Notice]:
    """Yield a warning for each assumption whose breach would go far beyond the uncertainty."""
    for code, statement, breach, cost, uncertainty in assumptions:
        # A lower limit would warn of most sound measurements.
        if cost > max(2 * NOTABLE_ERROR, DEVIATIONS * uncertainty):
            share = f"{cost * 100:.0f} %" if cost < 1 else "more than its own size"
            yield Notice(
                code,
                f"The data cannot check this assumption: {statement} If it fails by {breach}, the "
                f"result changes by {share}, against an uncertainty of {uncertainty * 100:.2g} %.",
            )
