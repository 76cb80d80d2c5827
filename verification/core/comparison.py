"""A result held against the truth."""

from dataclasses import dataclass

import numpy as np

from solvers.core.result import QUANTITIES, Result
from twin.base.arrays import Complex, ComplexArray, RealArray
from twin.base.units import hertz
from verification.core.limits import Limit


def stacked(eps: Complex, mu: Complex) -> RealArray:
    """Return eps', eps'', mu' and mu'', stacked in the order of QUANTITIES."""
    eps, mu = np.broadcast_arrays(eps, mu)
    return np.stack([eps.real, 0 - eps.imag, mu.real, 0 - mu.imag])


@dataclass(frozen=True, eq=False)
class Comparison:
    """A result and the true eps and mu. Flagged points are not judged."""

    result: Result
    eps: ComplexArray
    mu: ComplexArray

    @property
    def errors(self) -> RealArray:
        """The result less the truth, stacked in the order of QUANTITIES."""
        return stacked(self.result.eps - self.eps, self.result.mu - self.mu)

    def coverage(self) -> float | None:
        """Return the share of unflagged values within two standard uncertainties of the truth.

        Values without an uncertainty, such as a mu held at 1, do not count.
        """
        u = np.stack([getattr(self.result, f"u_{name}") for name in QUANTITIES])
        judged = (u > 0) & ~self.result.flagged
        return float(np.mean((np.abs(self.errors) <= 2 * u)[judged])) if judged.any() else None

    def miss(self, limit: Limit) -> str | None:
        """Return a sentence that says where and by how much, if the limit is missed."""
        if self.result.flagged.all():
            return f"Missed {limit}: every point is flagged."
        amount = np.where(self.result.flagged, 0, limit.amount(self.errors, self.eps, self.mu))
        worst = np.unravel_index(np.argmax(amount), amount.shape)
        if amount[worst] <= limit.most:
            return None
        where = hertz(self.result.frequency[worst[-1]])
        return f"Missed {limit}: it is off by {limit.shown(amount[worst])} at {where}."
