"""A measurement's residuals: those of each point by itself, and of the best causal spectrum."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from solvers.core.checks import Directions
from solvers.core.method import Solution
from solvers.numerics.branches import anchors
from solvers.numerics.goodness import STRETCHES, shared_fit, trimmed_mean, worst_mean
from solvers.numerics.least_squares import gauss_newton_step, squared_norm, times
from solvers.numerics.outliers import OUTLYING, WINDOW, finite, spikes
from solvers.numerics.spectrum import CausalFit, causal_fit
from twin.base.arrays import BoolArray, ComplexArray, RealArray, side_by_side

POINTS = 48  # that stand for the sweep: 16 to a stretch, so that a trimmed mean can drop one
NEXT_TO_NOTHING = 0.05  # chi squared a point, which is too little to favour any suspect


@dataclass(frozen=True, eq=False)
class Residuals:
    """The evidence of each repeat's solution. The first axis of every array is the repeat."""

    frequency: RealArray
    solutions: Sequence[Solution]
    among: Any = True  # the sweeps whose spectrum is worth the cost of a causal fit

    @cached_property
    def _evidence(self) -> list[Any]:
        return [each.checks.evidence() for each in self.solutions]  # type: ignore[union-attr, misc]

    @cached_property
    def answer(self) -> ComplexArray:
        """eps and mu, along the last axis."""
        return _by_repeat([side_by_side(s.eps, s.mu) for s in self.solutions])

    @cached_property
    def jacobian(self) -> ComplexArray:
        return _by_repeat([each.jacobian for each in self._evidence])

    @cached_property
    def dof(self) -> int:
        """How many more complex data than unknowns a point has."""
        return int(self.jacobian.shape[-2] - self.jacobian.shape[-1])

    @cached_property
    def _best(self) -> tuple[ComplexArray, ComplexArray]:
        """The unknowns and the residuals at the least squares, which a method need not be at."""
        residuals = _by_repeat([each.residuals for each in self._evidence])
        values = self.answer[..., : self.jacobian.shape[-1]]
        if not self.dof:
            return values, np.zeros_like(residuals)
        step = gauss_newton_step(self.jacobian, residuals)
        return values + step, residuals + times(self.jacobian, step)

    @cached_property
    def chi_squared(self) -> RealArray:
        return squared_norm(self._best[1])

    @property
    def asymmetry(self) -> RealArray | None:
        found = [each.asymmetry for each in self._evidence]
        return None if found[0] is None else _by_repeat(found)

    @cached_property
    def usable(self) -> BoolArray:
        finite = np.isfinite(
            self.jacobian[..., 0, 0] + self._best[0][..., 0] + self._best[0][..., -1]
        )
        for own, each in zip(finite, self._evidence, strict=True):
            own &= each.usable
        return np.asarray(finite)

    @cached_property
    def outliers(self) -> BoolArray:
        values = np.where(self.usable[..., None], self._best[0], np.nan)
        if not (found := spikes(values, self.jacobian)).any():
            return found
        # Where a segmented sweep's steps change, a smooth curve jumps. Less its trend, it does not.
        steps = np.diff(self.frequency)
        if np.any(np.abs(np.diff(np.log(steps))) > 1):
            found = found & spikes(values - self._trend(values), self.jacobian)
        # Conduction's 1/f is as steep as a spike on a coarse sweep, but not once multiplied by f.
        f = self.frequency[:, None] / self.frequency[-1]
        scale = np.hstack([f, np.ones_like(f)])[:, : values.shape[-1]]
        gentle = np.arange(len(f)) >= WINDOW // 2
        return found & (gentle | spikes(values * scale, self.jacobian / scale[:, None]))

    def _trend(self, values: ComplexArray) -> ComplexArray:
        """Return the cubic in ln f that fits the usable values best."""
        x = np.log(self.frequency / self.frequency.mean() + 1e-6)
        basis = np.vander(x / np.abs(x).max(), 4)
        return np.asarray(basis @ (np.linalg.pinv(basis * self.usable[..., None]) @ finite(values)))

    @cached_property
    def picks(self) -> Any:
        return anchors(self.frequency, POINTS)

    @cached_property
    def counted(self) -> BoolArray:
        """Which of the picked points count.

        One that misfits far more than any stretch of the sweep is flagged by itself. It is left
        out, or it would hide what the others say of a suspect.
        """
        sound = np.asarray((self.usable & ~self.outliers)[..., self.picks])
        if not self.dof:
            return sound
        squares = self.chi_squared[..., self.picks] / self.dof
        if not np.any(squares > OUTLYING**2):
            return sound
        return sound & ~(squares > OUTLYING**2 * np.maximum(worst_mean(squares, sound), 1))

    @property
    def directed(self) -> bool:
        """Whether the method gives what the directed test needs."""
        return self._evidence[0].directions is not None

    @property
    def telling_spare(self) -> bool:
        """Whether that test's spare data may tell more than these residuals do."""
        return any(each.telling_spare for each in self._evidence)

    @property
    def directions(self) -> list[Directions]:
        """Each repeat's directions at the picked points."""
        pairs = zip(self._evidence, self._causal.values, strict=True)
        return [each.directions(self.picks, values) for each, values in pairs]

    def rows(self, causal: bool) -> ComplexArray:
        """Return the picked points' residuals: if `causal`, those of the best causal spectrum.

        The shared errors are fitted. Each then comes first as one more datum, which is its prior.
        """
        return self._causal_rows if causal else self._own_rows

    def unexplained(
        self, spare: ComplexArray, changes: ComplexArray
    ) -> tuple[ComplexArray, ComplexArray, int]:
        """Return the causal rows and the `spare` ones, and what no material imitates of `changes`.

        The shared errors' own changes are added as last columns, and their number is returned too.
        """
        counted, data = self.counted[..., None], self.jacobian.shape[-2]
        changes, priors = finite(changes) * counted[..., None], self._priors
        if priors:
            shared = np.zeros((*changes.shape[:-1], priors), complex)
            shared[..., : self._shared.shape[-2], :] = self._shared
            changes = _padded(np.concatenate([changes, shared], axis=-1), priors, -2)
        own = np.s_[..., : priors + data, :]
        changes[own] = self._causal.unexplained(changes[own])
        return np.concatenate([self._causal_rows, finite(spare) * counted], -1), changes, priors

    @cached_property
    def _picked(self) -> tuple[ComplexArray, ComplexArray]:
        """The residuals and the Jacobian at the picked points, after a row for each prior."""
        counted, priors = self.counted[..., None], self._priors
        residuals = np.where(counted, self._best[1][..., self.picks, :], 0)
        jacobian = np.where(counted[..., None], self.jacobian[..., self.picks, :, :], 0)
        return _padded(residuals, priors, -1), _padded(jacobian, priors, -2)

    @cached_property
    def _shared(self) -> ComplexArray:
        """The picked points' changes by each shared error, along a last axis."""
        changes = np.array([each.shared(self.picks) for each in self._evidence])
        return np.where(self.counted[..., None, None], changes, 0)

    @property
    def _priors(self) -> int:
        return self._shared.shape[-1] if self._evidence[0].shared else 0

    @cached_property
    def _by_shared(self) -> ComplexArray:
        """The derivatives of `_picked`'s residuals by the shared errors."""
        priors = np.eye(self._priors) / np.sqrt(2) * self.counted[..., None, None]
        return np.concatenate([priors, self._shared[..., : self.jacobian.shape[-2], :]], axis=-2)

    @cached_property
    def _own_rows(self) -> ComplexArray:
        residuals, jacobian = self._picked
        if not (self._priors and self.dof):
            return residuals
        columns = [
            each + times(jacobian, gauss_newton_step(jacobian, each))
            for each in np.moveaxis(self._by_shared, -1, 0)
        ]
        return shared_fit(residuals, columns, prior=0)[0]

    @cached_property
    def _causal(self) -> CausalFit:
        residuals, jacobian = self._picked
        values = np.where(self.counted[..., None], self._best[0][..., self.picks, :], 1)
        jacobian = jacobian * np.asarray(self.among)[..., None, None]
        shared = self._by_shared if self._priors else None
        fit = causal_fit(self.frequency[self.picks], values, jacobian, residuals, shared)
        if values.shape[-1] == 1:
            return fit
        # Near its resonances, a long sample's eps and mu err far and oppositely, and their product
        # hardly. Only their logarithms are then linear, so those are tried if they differ enough.
        logarithm = finite(np.log(fit.values / values))
        beyond = times(jacobian, values * logarithm + values - fit.values)
        if not (bent := (squared_norm(beyond) > 1).any(axis=-1)).any():
            return fit
        product, ratio = (squared_norm(logarithm @ [1, x] * self.counted) for x in (1, -1))
        bent &= OUTLYING**2 * product < ratio
        jacobian = (
            jacobian * finite(values / fit.values)[..., None, :] * bent[..., None, None, None]
        )
        values = fit.values * (1 - logarithm)
        return fit.or_better(
            causal_fit(self.frequency[self.picks], values, jacobian, residuals, shared)
        )

    @cached_property
    def _causal_rows(self) -> ComplexArray:
        return np.where(np.asarray(self.among)[..., None], self._causal.residuals, self._own_rows)

    @cached_property
    def constant(self) -> bool:
        """Whether one passive, constant material leaves next to nothing of every sweep.

        A simulator's data often do. No spectrum that a causal fit finds could then matter.
        """
        residuals, jacobian = self._picked
        values = np.where(self.counted[..., None], self._best[0][..., self.picks, :], 0)
        targets = (times(jacobian, values) - residuals).reshape(*values.shape[:-2], -1)
        design = jacobian.reshape(*targets.shape, -1)
        best = gauss_newton_step(design, -targets)
        best = np.maximum(best.real, 1) + 1j * np.minimum(best.imag, 0)
        left = squared_norm(times(design, best) - targets)
        return bool((left < NEXT_TO_NOTHING * self.counted.sum(axis=-1)).all())

    @property
    def rough_ratio(self) -> RealArray:
        """The points' own chi squared over what is expected, without a search for bad points."""
        return trimmed_mean(self.chi_squared, self.usable) / self.dof

    def ratio(
        self, causal: bool, rows: ComplexArray | None = None, stretches: int = STRETCHES
    ) -> RealArray:
        """Return chi squared over what is expected, in each sweep's worst stretch.

        It is infinite if no point counts.
        """
        squares = squared_norm(self.rows(causal) if rows is None else rows)
        ratio = worst_mean(squares, self.counted, stretches)
        expected = max(self.dof, self.jacobian.shape[-1] if causal else 1)
        return np.where(self.counted.any(axis=-1, keepdims=True), ratio / expected, np.inf)


def _by_repeat(arrays: Sequence[Any]) -> NDArray[Any]:
    """Return the arrays along a new first axis. A single one keeps its order in memory."""
    return np.array(arrays) if arrays[1:] else np.asarray(arrays[0])[None]


def _padded(values: ComplexArray, count: int, axis: int) -> ComplexArray:
    """Return the values after so many zeros along an axis."""
    if not count:
        return values
    shape = list(values.shape)
    shape[axis] = count
    return np.concatenate([np.zeros(shape), values], axis=axis)
