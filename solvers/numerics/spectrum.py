"""The nearest passive, causal spectrum to a measured one.

A wrong dimension leaves ripples and slopes in eps and mu that no material has, so this tests a
sweep even where each point has no more data than unknowns.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from solvers.numerics.least_squares import times
from twin.base.arrays import Complex, ComplexArray, RealArray

TERMS = 4  # in a factor e of frequency; they then imitate any relaxation to 0.4 %
SHARPEST = 4  # the Q of the magnetic resonances. Two to each width then imitate any broader one.


@lru_cache(maxsize=4)
def _terms(grid: tuple[float, ...], magnetic: bool) -> ComplexArray:
    """Return the terms whose sums, with no negative weight, are the excess of eps or mu over 1."""
    frequency = np.array(grid)
    low, high = np.log(frequency[[0, -1]])

    def relative(density: float, margin: float) -> RealArray:
        count = int(density * (high - low + 2 * margin))
        return frequency[:, None] / np.exp(np.linspace(low - margin, high + margin, count))

    x, ones = relative(TERMS, 1.5), np.ones((len(frequency), 1))
    # Typed constants may have any loss, and a real part below 1 if they have some. Then conduction.
    terms = [ones * [1, -1j, -1 - 0.25j], -1j / x[:, :1], 1 / (1 + 1j * x)]
    if magnetic:
        x = relative(2 * SHARPEST, 1)
        terms += [1 / (1 - x * x + 1j * x / SHARPEST)]
    return np.hstack(terms)


@dataclass(frozen=True, eq=False)
class CausalFit:
    """The best causal material, its residuals, and the terms that it is made of."""

    values: ComplexArray  # (..., frequency, quantity)
    residuals: ComplexArray  # (..., frequency, datum)
    terms: dict[tuple[int, ...], RealArray]  # by sweep: how each changes the data's two parts

    def or_better(self, other: "CausalFit") -> "CausalFit":
        """Return this fit, with the other's sweeps wherever those leave less."""
        fit = CausalFit(self.values.copy(), self.residuals.copy(), dict(self.terms))
        for sweep, terms in other.terms.items():
            if np.linalg.norm(other.residuals[sweep]) < np.linalg.norm(self.residuals[sweep]):
                fit.values[sweep], fit.residuals[sweep] = (
                    other.values[sweep],
                    other.residuals[sweep],
                )
                fit.terms[sweep] = terms
        return fit

    def unexplained(self, changes: ComplexArray) -> ComplexArray:
        """Return what those terms cannot imitate of changes ``(..., frequency, datum, change)``."""
        left = np.zeros_like(changes)
        for sweep, terms in self.terms.items():
            parts = _parts(changes[sweep])
            # The terms are of unit size, so this leaves out only mixtures that all but cancel.
            weights = np.linalg.solve(
                terms.T @ terms + 1e-13 * np.eye(terms.shape[1]), terms.T @ parts
            )
            left[sweep] = _whole(parts - terms @ weights, changes[sweep].shape)
        return left


def causal_fit(
    frequency: RealArray,
    values: ComplexArray,
    jacobian: ComplexArray,
    residuals: Complex = 0,
    shared: ComplexArray | None = None,
) -> CausalFit:
    """Return the causal material whose data lie nearest to the measured ones.

    eps is a sum of relaxations and conduction, and mu may also have broad resonances.

    Parameters
    ----------
    frequency
        Rising.
    values
        eps, or eps and mu, shaped ``(..., frequency, quantity)``.
    jacobian
        The whitened data's derivatives by them, shaped ``(..., frequency, datum, quantity)``, and
        zero at points that do not count.
    residuals
        Those of `values`, shaped ``(..., frequency, datum)``.
    shared
        Their derivatives by real errors that are fitted too, along a further last axis.
    """
    from scipy.optimize import nnls

    grid = tuple(frequency.tolist())
    bases = [_terms(grid, n > 0)[:, None] for n in range(values.shape[-1])]
    targets = times(jacobian, values - 1) - residuals
    fit = CausalFit(np.ones_like(values), np.zeros_like(targets), {})
    wanted = np.asarray(jacobian.any(axis=(-1, -2, -3)))
    for sweep in filter(wanted.__getitem__, np.ndindex(wanted.shape)):
        columns: list[ComplexArray] = [
            jacobian[sweep][..., n, None] * basis for n, basis in enumerate(bases)
        ]
        columns += [] if shared is None else [shared[sweep], -shared[sweep]]
        design, target = _parts(np.concatenate(columns, -1)), _parts(targets[sweep][..., None])
        design /= (sizes := np.sqrt(np.einsum("ij,ij->j", design, design)) + 1e-300)
        weights = nnls(design, target[:, 0], maxiter=100 * design.shape[1])[0]
        fit.residuals[sweep] = _whole(design @ weights - target[:, 0], targets[sweep].shape)
        fit.terms[sweep], weights = design[:, weights > 0], weights / sizes
        for n, basis in enumerate(bases):
            own, weights = weights[: basis.shape[-1]], weights[basis.shape[-1] :]
            fit.values[sweep][:, n] += basis[:, 0] @ own
    return fit


def _parts(columns: ComplexArray) -> RealArray:
    """Return ``(frequency, datum, column)`` as a real matrix."""
    return np.concatenate([columns.real, columns.imag]).reshape(-1, columns.shape[-1])


def _whole(parts: RealArray, shape: tuple[int, ...]) -> ComplexArray:
    real, imaginary = parts.reshape(2, *shape)
    return np.asarray(real + 1j * imaginary)
