"""The uncertainty of a function of eps and mu, from their covariance at each point.

It is propagated linearly (JCGM 100, the GUM) wherever that holds. Where the function bends within
the uncertainty, as a level in dB does near a null, the distribution itself is propagated (JCGM
101), on a fixed set of points so that the answer is the same every time.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from statistics import NormalDist

import numpy as np

from twin.base.arrays import ComplexArray, RealArray

# From the frequency, eps, mu and a thickness, to real values along a new first axis.
Model = Callable[[RealArray, ComplexArray, ComplexArray, RealArray], RealArray]

INPUTS = 5  # eps', eps'', mu', mu'' and the thickness
STEP = 1e-2  # of a standard uncertainty, for the derivatives
FEW_DRAWS, MANY_DRAWS = 16, 2048
# The share of the variance that the few draws may find unexplained. They miss the tails, which
# add tens of times as much.
LARGEST_BEND = 0.001
EVALUATIONS_AT_ONCE = 100_000


@dataclass(frozen=True, eq=False)
class Inputs:
    """eps and mu at some points, with their covariance shaped ``(..., 4, 4)``, and a thickness."""

    frequency: RealArray
    eps: ComplexArray
    mu: ComplexArray
    covariance: RealArray
    thickness: float = 0.0
    u_thickness: float = 0.0

    def value(self, model: Model) -> RealArray:
        """Return the model's values at the inputs' estimates."""
        with np.errstate(all="ignore"):
            return model(self.frequency, self.eps, self.mu, np.asarray(self.thickness))

    def uncertainty(self, model: Model, largest_bend: float | None = LARGEST_BEND) -> RealArray:
        """Return the standard uncertainties of `value`; NaN where the covariance is unknown.

        With no `largest_bend`, they are propagated linearly everywhere.
        """
        eps, mu, frequency = np.broadcast_arrays(self.eps, self.mu, self.frequency)
        parts = eps.real, -eps.imag, mu.real, -mu.imag, np.full(eps.shape, self.thickness)
        centre = np.stack(parts, axis=-1).reshape(-1, INPUTS)
        frequency, covariance = frequency.ravel(), self.covariance.reshape(-1, 4, 4)
        known = np.isfinite(covariance).all(axis=(1, 2))

        def sampled(points: np.ndarray, draws: RealArray) -> RealArray:
            axes = _principal_axes(covariance[points], self.u_thickness)
            x = np.moveaxis(centre[points, :, None] + axes @ draws.T, 1, 0)
            return model(frequency[points, None], x[0] - 1j * x[1], x[2] - 1j * x[3], x[4])

        value = self.value(model)
        u = np.full((len(value), len(centre)), np.nan)
        steps = STEP * np.eye(INPUTS)
        probes = np.vstack([steps, -steps, *[_normal_draws(FEW_DRAWS)] * bool(largest_bend)])
        with np.errstate(all="ignore"):
            for points in _batches(np.flatnonzero(known), len(probes)):
                above, below, drawn = np.split(sampled(points, probes), [INPUTS, 2 * INPUTS], -1)
                gradient = (above - below) / (2 * STEP)
                u[:, points] = linear = np.linalg.norm(gradient, axis=-1)
                if not largest_bend:
                    continue
                bend = np.var(drawn - gradient @ _normal_draws(FEW_DRAWS).T, axis=-1)
                rounding = (1e-10 * (1 + np.abs(above[..., 0]))) ** 2
                bent = bend > largest_bend * linear**2 + rounding
                for some in _batches(np.flatnonzero(bent.any(axis=0)), MANY_DRAWS):
                    spread = np.std(sampled(points[some], _normal_draws(MANY_DRAWS)), axis=-1)
                    u[:, points[some]] = np.where(bent[:, some], spread, linear[:, some])
        return u.reshape(value.shape)


def _batches(points: np.ndarray, draws: int) -> list[np.ndarray]:
    size = EVALUATIONS_AT_ONCE // draws
    return [points[start : start + size] for start in range(0, len(points), size)]


def _principal_axes(covariance: RealArray, u_thickness: float) -> RealArray:
    """Return matrices whose columns are independent errors of one standard uncertainty."""
    variances, directions = np.linalg.eigh(covariance)
    axes = np.zeros((len(covariance), INPUTS, INPUTS))
    axes[:, :4, :4] = directions * np.sqrt(np.maximum(variances, 0))[:, None, :]
    axes[:, 4, 4] = u_thickness
    return axes


@cache
def _normal_draws(count: int) -> RealArray:
    """Return evenly spread standard normal draws, whose mean and covariance are exact."""
    lattice = np.arange(1, count // 2 + 1)[:, None] * np.sqrt([2, 3, 5, 7, 11]) % 1
    half = np.vectorize(NormalDist().inv_cdf)(lattice)
    draws = np.vstack([half, -half])
    return np.asarray(np.linalg.solve(np.linalg.cholesky(draws.T @ draws / count), draws.T).T)
