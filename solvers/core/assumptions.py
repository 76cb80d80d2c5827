"""What a result takes on trust, and what it would cost if that were typically wrong."""

from collections.abc import Iterable, Iterator

import numpy as np

from solvers.core.checks import DEVIATIONS, NOTABLE_ERROR, Assumption, Breach
from solvers.core.result import Result
from twin.base.notices import Notice


def assess(breaches: Iterable[Breach], result: Result) -> tuple[Assumption, ...]:
    """Return each assumption with its cost over the unflagged points, the costliest first."""
    kept = ~result.flagged | result.flagged.all()
    size = np.abs([result.eps[kept], result.mu[kept]])
    u = np.hypot([result.u_eps_real, result.u_mu_real], [result.u_eps_loss, result.u_mu_loss])
    relative, assumptions = _median(u[:, kept] / size), []
    for code, statement, breach, *changes in breaches:
        costs = _median(np.abs([np.broadcast_to(c, kept.shape)[kept] for c in changes]) / size)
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


def _median(values: np.ndarray) -> np.ndarray:
    return np.asarray(np.median(np.nan_to_num(values, posinf=0), axis=-1))
