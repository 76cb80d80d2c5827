"""The nearest passive, causal spectrum to a measured one.

A wrong dimension leaves ripples and slopes in eps and mu that no material has, so this tests a
sweep even where each point has no more data than unknowns.
"""

from functools import lru_cache

import numpy as np

from twin.base.arrays import ComplexArray, RealArray

TERMS = 4  # in a factor e of frequency; they then imitate any relaxation to 0.4 %
SHARPEST = 2  # the Q of the magnetic resonances, which their spacing then just resolves


@lru_cache(maxsize=4)
def _terms(grid: tuple[float, ...], magnetic: bool) -> ComplexArray:
    """Return the terms whose sums, with no negative weight, are the excess of eps or mu over 1."""
    frequency = np.array(grid)
    low, high = np.log(frequency[[0, -1]])
    centres = np.exp(np.linspace(low - 1.5, high + 1.5, int(TERMS * (high - low + 3))))
    x, ones = frequency[:, None] / centres, np.ones((len(frequency), 1))
    # Typed constants may have any loss, and a real part below 1 if they have some. Then conduction.
    terms = [ones * [1, -1j, -1 - 0.25j], -1j / x[:, :1], 1 / (1 + 1j * x)]
    if magnetic:
        terms += [1 / (1 - x * x + 1j * x / q) for q in (SHARPEST / 2, SHARPEST)]
    return np.hstack(terms)


def causal_residuals(
    frequency: RealArray, values: ComplexArray, jacobian: ComplexArray
) -> ComplexArray:
    """Return how far the data of the best causal material lie from those of `values`.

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
    """
    from scipy.optimize import nnls

    bases = [_terms(tuple(frequency.tolist()), n > 0)[:, None] for n in range(values.shape[-1])]
    targets = np.einsum("...mp,...p->...m", jacobian, values - 1)
    residuals = np.zeros_like(targets)
    for trial in map(tuple, np.argwhere(targets.any(axis=(-1, -2)))):
        design = np.concatenate([jacobian[trial][..., [n]] * b for n, b in enumerate(bases)], -1)
        flat, target = design.reshape(-1, design.shape[-1]), targets[trial].ravel()
        scale = 1 / (np.linalg.norm(flat, axis=0) + 1e-300)
        stacked = np.vstack([flat.real, flat.imag]) * scale
        weights = nnls(stacked, np.r_[target.real, target.imag], maxiter=100 * len(scale))[0]
        residuals[trial] = design @ (weights * scale) - targets[trial]
    return np.asarray(residuals)
