"""The likelihood of real errors that a whole sweep shares, and the Bayes factor of each fault."""

from typing import Any, NamedTuple, Self

import numpy as np

from solvers.numerics.goodness import MODERATE
from twin.base.arrays import ComplexArray, RealArray


class Likelihood(NamedTuple):
    """What the residuals say of some errors, each in units of its normal prior's deviation."""

    score: RealArray  # (..., error): the gradient of the log-likelihood where all of them are zero
    information: RealArray  # (..., error, error): Fisher's
    products: RealArray  # of the residuals and the errors' shapes, by pairs, as means for a datum

    @classmethod
    def of(
        cls,
        residuals: ComplexArray,
        shapes: ComplexArray,
        priors: int,
        correlation: RealArray,
        points: Any,
    ) -> Self:
        """Return the likelihood of the residuals' projections on the errors' shapes.

        Parameters
        ----------
        residuals
            Whitened, shaped ``(..., frequency, datum)``.
        shapes
            Their derivatives by the errors, along a further axis.
        priors
            How many of a point's first data are not measured, and so hold no error of their own.
        correlation
            Of the measured data's other errors, between the frequencies.
        points
            How many frequencies count in each sweep.
        """
        columns = np.concatenate([residuals[..., None], shapes], axis=-1)
        parts = np.stack([columns.real, columns.imag], axis=-2)
        measured = parts[..., priors:, :, 1:]
        mixed = correlation @ measured.reshape(*measured.shape[:-3], -1)
        products = _products(parts, parts)
        # Each part of a whitened error has half of its variance.
        covariance = _products(measured, mixed.reshape(measured.shape)) / 2
        gain, projection = products[..., 1:, 1:], products[..., 1:, :1]
        weights = np.linalg.solve(_regular(covariance), gain).mT
        # What no shape explains shows whether the other errors are larger than stated.
        size = (points * (residuals.shape[-1] - priors))[..., None, None]
        left = products[..., :1, :1] - projection.mT @ np.linalg.solve(_regular(gain), projection)
        weights = weights / np.maximum(left / size, 1)
        return cls(-(weights @ projection)[..., 0], weights @ gain, products / size)

    def weighed(self, faults: int, occasional: bool) -> tuple[RealArray, RealArray, RealArray]:
        """Return each fault's Bayes factor against no fault, and its posterior mean and variance.

        The first so many errors are the `faults`, of which a bench has one at most. It has all of
        the others, except that only half of all benches have the next one, if that is `occasional`.
        """
        count = self.score.shape[-1]
        present = np.ones((1 + occasional, 1 + faults, count))
        present[..., :faults] = np.eye(1 + faults, faults, -1)
        present[1:, :, faults : faults + 1] = 0
        score = self.score[..., None, None, :] * present
        pairs = present[..., None] * present[..., None, :]
        precision = self.information[..., None, None, :, :] * pairs + np.eye(count)
        covariance = np.linalg.inv(precision)
        mean = (covariance @ score[..., None])[..., 0]
        evidence = (np.vecdot(mean, score) - np.linalg.slogdet(precision)[1]) / 2
        total = np.logaddexp.reduce(evidence, axis=-2, keepdims=True)
        share = np.exp(evidence - total)[..., 1:]
        factor = np.exp(np.minimum(total[..., 0, 1:] - total[..., 0, :1], 100))

        # If a fault leaves a misfit, the material may be stranger than the model: it says nothing.
        fitted = np.concatenate([np.ones_like(mean[..., :1]), mean], axis=-1)
        left = np.vecdot(fitted, fitted @ self.products[..., None, :, :]).min(axis=-2)[..., 1:]
        n = np.arange(faults)
        own = mean[..., n + 1, n]
        change = np.sum(share * own, axis=-2)
        square = np.sum(share * (own**2 + covariance[..., n + 1, n, n]), axis=-2)
        return np.where(left < MODERATE, factor, 1), change, square - change**2


def _products(first: RealArray, second: RealArray) -> RealArray:
    one, other = (x.reshape(*x.shape[:-4], -1, x.shape[-1]) for x in (first, second))
    return np.asarray(one.mT @ other)


def _regular(matrix: RealArray) -> RealArray:
    """Return the matrix with a diagonal that lets errors of the very same shape be solved for."""
    unit = np.eye(matrix.shape[-1])
    return np.asarray(matrix * (1 + 1e-9 * unit) + 1e-30 * unit)
