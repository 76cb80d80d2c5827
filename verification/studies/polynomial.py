"""A cheap local model of a smooth function, one for each frequency."""

from dataclasses import dataclass, replace
from itertools import combinations_with_replacement
from typing import Self

import numpy as np

from twin.base.arrays import RealArray

MOST_DIRECTIONS = 4
# A direction this much weaker than the strongest has no curvature worth fitting.
WEAKEST_DIRECTION = 0.05
PENALTIES = np.logspace(-6, 3, 19)


@dataclass(frozen=True, eq=False)
class Polynomial:
    """y = value + jacobian (x - centre) + a quadratic in the few directions in which y moves most.

    The Jacobian starts as differences of the function itself. Trials only have to correct it and
    supply the curvature, so a few dozen suffice however many inputs there are.
    """

    centre: RealArray  # (frequency, inputs)
    value: RealArray  # (frequency, outputs)
    jacobian: RealArray  # (frequency, inputs, outputs)
    directions: RealArray | None = None  # (frequency, inputs, directions)
    weights: RealArray | None = None  # (frequency, terms, outputs)

    def __call__(self, x: RealArray) -> RealArray:
        """Return y from x. Both are shaped (trials, frequency, their own count)."""
        moved = (x - self.centre).swapaxes(0, 1)
        change = moved @ self.jacobian
        if self.directions is not None and self.weights is not None:
            change += _terms(moved @ self.directions) @ self.weights
        return np.ascontiguousarray(change.swapaxes(0, 1) + self.value)

    def trained(self, x: RealArray, y: RealArray) -> Self:
        """Return the model fitted to exact trials. It gives NaN where one of them has failed."""
        moved = (x - self.centre).swapaxes(0, 1)
        left = (y - self.value).swapaxes(0, 1) - moved @ self.jacobian
        usable = np.isfinite(left).all(axis=(1, 2), keepdims=True)
        moved, left, jacobian = (np.where(usable, part, 0) for part in (moved, left, self.jacobian))

        singular, axes = _principal(moved @ jacobian)
        kept = (singular > WEAKEST_DIRECTION * singular[..., :1])[..., :MOST_DIRECTIONS]
        directions = jacobian @ axes[..., : kept.shape[-1]] * kept / singular[..., : kept.shape[-1]]
        directions = directions[..., : max(1, kept.sum(axis=-1).max())]
        terms = _terms(moved @ directions)

        spread = np.sqrt(np.mean(moved**2, axis=1, keepdims=True))
        scale = 1 / np.where(spread > 0, spread, np.inf)
        fitted = _ridge(np.concatenate([terms, moved * scale], axis=-1), left)
        weights, correction = np.split(np.where(usable, fitted, np.nan), [terms.shape[-1]], axis=1)
        jacobian = jacobian + scale.mT * correction
        return replace(self, jacobian=jacobian, directions=directions, weights=weights)


def _principal(samples: RealArray) -> tuple[RealArray, RealArray]:
    """Return the samples' scatter along their principal axes, and those axes as columns."""
    _, singular, axes = np.linalg.svd(samples / np.sqrt(samples.shape[1]), full_matrices=False)
    return np.maximum(singular, 1e-100)[:, None], axes.mT


def _terms(along: RealArray) -> RealArray:
    """Return the products of up to two coordinates, and the cube of the first."""
    factors = [np.ones(along.shape[:-1]), *np.ascontiguousarray(np.moveaxis(along, -1, 0))]
    terms = [a * b for a, b in combinations_with_replacement(factors, 2)]
    return np.stack([*terms, factors[1] ** 2 * factors[1] / 3], axis=-2).mT


def _ridge(features: RealArray, y: RealArray) -> RealArray:
    """Return least-squares weights, with the ridge penalty that cross-validation prefers."""
    left, singular, right = np.linalg.svd(features, full_matrices=False)
    singular, projected = singular[..., None], left.mT @ y
    errors = []
    for penalty in PENALTIES:
        kept = singular**2 / (singular**2 + penalty)
        cross_validated = (y - left @ (kept * projected)) / (1 - left**2 @ kept)
        errors.append(np.sum(cross_validated**2, axis=(1, 2)))
    best = PENALTIES[np.argmin(errors, axis=0), None, None]
    return np.asarray(right.mT @ (singular / (singular**2 + best) * projected))
