"""The one test of fit: chi squared, whitened by the stated covariance.

A complex datum has unit variance once it is whitened, so chi squared is expected to equal the
number of complex data less the number of complex unknowns.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from solvers.numerics.least_squares import times
from solvers.numerics.outliers import OUTLYING
from twin.base.arrays import BoolArray, ComplexArray, RealArray

# A calibration's errors are smooth, so a whole sweep may hold no more than one independent draw
# of them. The mean chi squared then exceeds x in exp(-x) of sound sweeps: 2 % for this.
MODERATE = 4
GROSS = 225  # 15 deviations. The worst of the measured sets, which must stay usable, reaches 12.
STRETCHES = 3  # of a sweep, tested apart: about as many as a residual error has ripples
TRIMMED = 0.1  # the worst points count only as much as the next, so a dropout does not swamp them


@dataclass(frozen=True, eq=False)
class Verdict:
    """What each sweep's residuals say. Arrays end in the frequency axis, or one of length 1."""

    ratio: RealArray  # chi squared over what is expected, for the sweep: the Birge ratio squared
    gross: BoolArray  # the points to flag

    @property
    def misfit(self) -> BoolArray:
        """Whether the stated errors fail to explain the sweep."""
        return self.ratio > MODERATE

    @property
    def excess(self) -> RealArray:
        """The variance to add, in units of the stated one (Birge 1932)."""
        return np.where(self.misfit, self.ratio - 1, 0)


def judge(chi_squared: RealArray, dof: float, usable: Any = True) -> Verdict:
    """Return the verdict on residuals with `dof` complex degrees of freedom at each point.

    Parameters
    ----------
    chi_squared
        Shaped ``(..., frequency)``. A point that is NaN is flagged, and counts no further.
    dof
        The number of complex data less that of the unknowns.
    usable
        The points that count towards the sweep's ratio.
    """
    each = chi_squared / dof
    ratio = trimmed_mean(each, usable)
    return Verdict(ratio, (ratio > GROSS) | ~(each <= OUTLYING**2 * np.maximum(ratio, 1)))


def trimmed_mean(values: RealArray, usable: Any = True) -> RealArray:
    """Return the mean of the usable values along the last axis, with the largest ones clipped."""
    usable = usable & np.isfinite(values)
    ranked = np.sort(np.where(usable, values, np.inf), axis=-1)
    count = usable.sum(axis=-1, keepdims=True)
    rank = ((1 - TRIMMED) * (count - 0.5)).astype(int)
    limit = ranked.take(rank + np.arange(0, ranked.size, ranked.shape[-1]).reshape(rank.shape))
    total = np.minimum(values, limit).sum(axis=-1, where=usable, keepdims=True)
    return np.asarray(total / np.maximum(count, 1))


def worst_mean(values: RealArray, usable: BoolArray, stretches: int = STRETCHES) -> RealArray:
    """Return the largest trimmed mean of the whole sweep and of its stretches.

    Most faults show far more at one end of a sweep. A stretch of mostly unusable points is skipped.
    """
    whole, size = trimmed_mean(values, usable), values.shape[-1] // stretches
    if stretches == 1 or size * TRIMMED < 1:
        return whole
    cut: Any = (
        each[..., -size * stretches :].reshape(*each.shape[:-1], stretches, size)
        for each in (values, usable)
    )
    values, usable = cut
    means = trimmed_mean(values, usable)[..., 0] * (2 * usable.sum(axis=-1) > size)
    return np.asarray(np.maximum(whole, means.max(axis=-1, keepdims=True)))


def covariance(changes: Iterable[ComplexArray]) -> ComplexArray:
    """Return the covariance of the data, from the change that each independent error makes."""
    stacked = np.nan_to_num(np.stack(np.broadcast_arrays(*changes), axis=-1), posinf=0, neginf=0)
    return np.asarray(stacked @ stacked.conj().mT)


def whitening(covariance: ComplexArray, floor: float) -> ComplexArray:
    """Return the matrices that make the data's errors independent and of unit variance.

    `floor` is the model's own error in each datum.
    """
    least = floor**2 + 1e-12 * np.trace(covariance, axis1=-2, axis2=-1).real[..., None, None]
    padded = covariance + least * np.eye(covariance.shape[-1])
    return np.asarray(np.linalg.inv(np.linalg.cholesky(padded)))


def shared_fit(
    residuals: ComplexArray, shared: Sequence[ComplexArray], prior: Any = 1
) -> tuple[ComplexArray, RealArray, RealArray]:
    """Fit real errors that are shared along the sweep, such as those of lengths.

    The sweep has the weight of one point, since its other errors may be shared along it too.

    Parameters
    ----------
    residuals
        Whitened, shaped ``(..., frequency, datum)``. Points that do not count are zero.
    shared
        How much each error changes them, for a value of 1.
    prior
        The inverse variance of each error: 1 for a standard uncertainty, and 0 if it is free.

    Returns
    -------
    remainder : ndarray
        The residuals that are left.
    values, covariance : ndarray
        Of the errors, shaped ``(..., error)`` and ``(..., error, error)``.
    """
    columns = np.stack(np.broadcast_arrays(residuals, *shared), axis=-1)
    flat = columns.reshape(*columns.shape[:-3], -1, columns.shape[-1])
    points = np.maximum(np.any(residuals != 0, axis=-1).sum(axis=-1), 1)[..., None, None]
    products = 2 * (flat.conj().mT @ flat).real / points  # each part has half the variance
    spread = np.linalg.inv(products[..., 1:, 1:] + np.eye(len(shared)) * (prior + 1e-12))
    values = -(spread @ products[..., 1:, :1])[..., 0]
    return residuals + times(columns[..., 1:], values[..., None, :]), values, spread
