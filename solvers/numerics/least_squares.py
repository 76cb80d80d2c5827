"""Levenberg-Marquardt for many small, independent, holomorphic problems at once."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from twin.base.arrays import BoolArray, ComplexArray, Real, RealArray

# Residuals (n, m) and their Jacobian (n, m, p), from parameters (n, p) and the problems' numbers.
Model = Callable[[ComplexArray, NDArray[np.intp]], tuple[ComplexArray, ComplexArray]]


@dataclass(frozen=True, eq=False)
class Fit:
    """The best parameters of each problem, and the residuals and the Jacobian there."""

    parameters: ComplexArray
    residuals: ComplexArray
    jacobian: ComplexArray
    converged: BoolArray

    @property
    def cost(self) -> RealArray:
        return np.asarray(_cost(self.residuals))


def gauss_newton_step(
    jacobian: ComplexArray, residuals: ComplexArray, damping: Real = 1e-14
) -> ComplexArray:
    """Return the change of the parameters that best cancels the residuals, to first order."""
    adjoint = jacobian.conj().swapaxes(-1, -2)
    normal = adjoint @ jacobian
    index = np.arange(normal.shape[-1])
    normal[..., index, index] *= 1 + np.asarray(damping)[..., None]
    normal[..., index, index] += 1e-300  # a parameter without any effect then stays put
    return np.asarray(-np.linalg.solve(normal, adjoint @ residuals[..., None])[..., 0])


def levenberg_marquardt(
    model: Model,
    start: ComplexArray,
    iterations: int = 40,
    tolerance: float = 1e-8,
    longest_step: float = np.inf,
) -> Fit:
    """Minimise each problem's summed squared residuals. Only unfinished ones are evaluated.

    A problem has converged when its undamped step is below `tolerance`. That and `longest_step`
    are relative to each parameter's size, or to 1 if it is smaller.
    """
    parameters = np.array(start, dtype=complex)
    rows = np.arange(len(parameters))
    residuals, jacobian = (np.array(part) for part in model(parameters, rows))
    damping = np.full(len(rows), 1e-6)
    converged = np.zeros(len(rows), bool)
    rows = rows[_finite(residuals, jacobian)]
    for remaining in range(iterations, -1, -1):
        step = gauss_newton_step(jacobian[rows], residuals[rows])
        converged[rows] = _size(step, parameters[rows]) <= tolerance
        rows = rows[~converged[rows] & (damping[rows] < 1e8)]
        if not (remaining and rows.size):
            break
        step = gauss_newton_step(jacobian[rows], residuals[rows], damping[rows])
        step /= np.maximum(1, _size(step, parameters[rows]) / longest_step)[:, None]
        tried = model(parameters[rows] + step, rows)
        # Near a minimum with a residual, rounding hides the gain of the last few steps.
        better = _finite(*tried) & (_cost(tried[0]) <= _cost(residuals[rows]) * (1 + 1e-10))
        moved = rows[better]
        parameters[moved] += step[better]
        residuals[moved], jacobian[moved] = tried[0][better], tried[1][better]
        damping[rows] = np.where(better, damping[rows] / 10, np.maximum(damping[rows] * 10, 1e-2))
    return Fit(parameters, residuals, jacobian, converged)


def _cost(residuals: ComplexArray) -> Any:
    return np.sum(residuals.real**2 + residuals.imag**2, axis=-1)


def _size(step: ComplexArray, parameters: ComplexArray) -> Any:
    return np.max(np.abs(step) / np.maximum(np.abs(parameters), 1), axis=-1)


def _finite(residuals: ComplexArray, jacobian: ComplexArray) -> Any:
    return np.isfinite(residuals).all(axis=-1) & np.isfinite(jacobian).all(axis=(-1, -2))
