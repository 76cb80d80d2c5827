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
        """Each problem's sum of squared residuals."""
        return squared_norm(self.residuals)


def squared_norm(values: ComplexArray) -> RealArray:
    """Return the sum of squared magnitudes along the last axis."""
    return np.asarray(_inner(values, values).real)


def times(matrix: Any, vector: Any) -> ComplexArray:
    """Return each small matrix times its vector."""
    total = matrix[..., 0] * vector[..., None, 0]
    for n in range(1, matrix.shape[-1]):
        total = total + matrix[..., n] * vector[..., None, n]
    return np.asarray(total)


def _inner(first: ComplexArray, second: ComplexArray) -> Any:
    if first.shape[-1] > 3:
        return np.einsum("...i,...i->...", first.conj(), second)
    # For so few terms, whole arrays are added far more quickly than each point's are summed.
    products = first.conj() * second
    return sum((products[..., n] for n in range(1, products.shape[-1])), products[..., 0])


def gauss_newton_step(
    jacobian: ComplexArray, residuals: ComplexArray, damping: Real = 1e-14
) -> ComplexArray:
    """Return the change of the parameters that best cancels the residuals, to first order."""
    # The 1e-300 makes a parameter without any effect stay put.
    if jacobian.shape[-1] == 1:
        column = jacobian[..., 0]
        scale = -1 / (squared_norm(column) * (1 + damping) + 1e-300)
        return np.asarray(_inner(column, residuals) * scale)[..., None]
    if jacobian.shape[-1] == 2:  # by Cramer's rule, which is quicker and survives a singular point
        first, second = jacobian[..., 0], jacobian[..., 1]
        a, d = (squared_norm(each) * (1 + damping) + 1e-150 for each in (first, second))
        b, x, y = _inner(first, second), _inner(first, residuals), _inner(second, residuals)
        scale = 1 / (a * d - (b * b.conj()).real)
        return np.stack([(b * y - d * x) * scale, (b.conj() * x - a * y) * scale], axis=-1)
    adjoint = jacobian.conj().swapaxes(-1, -2)
    normal = adjoint @ jacobian
    index = np.arange(normal.shape[-1])
    normal[..., index, index] *= 1 + np.asarray(damping)[..., None]
    normal[..., index, index] += 1e-300
    return np.asarray(-np.linalg.solve(normal, adjoint @ residuals[..., None])[..., 0])


def pseudo_inverse(jacobian: ComplexArray) -> ComplexArray:
    """Return the derivatives of the unknowns by the data, shaped ``(..., unknown, datum)``."""
    unit = np.eye(jacobian.shape[-2], dtype=complex)
    return gauss_newton_step(jacobian[..., None, :, :], -unit).mT


def levenberg_marquardt(
    model: Model,
    start: ComplexArray,
    iterations: int = 40,
    tolerance: float = 1e-8,
    longest_step: float | Callable[[ComplexArray], Real] = np.inf,
    last_step: bool = False,
) -> Fit:
    """Minimise each problem's summed squared residuals. Only unfinished ones are evaluated.

    This is the method of Levenberg (1944) with Marquardt's (1963) scaling of the damping.

    Parameters
    ----------
    model
        Returns the residuals and the Jacobian of the problems whose numbers it is given.
    start
        The first guesses, shaped ``(problem, parameter)``.
    iterations
        The most steps to try.
    tolerance
        A problem has converged when its undamped step is below this share of each parameter's
        size, or of 1 if the parameter is smaller.
    longest_step
        A limit on that same scale, or a function from the parameters to an absolute limit.
    last_step
        Whether converged problems also take that last small step, which needs no evaluation.

    Returns
    -------
    Fit
    """
    parameters = np.array(start, dtype=complex)
    rows = np.arange(len(parameters))
    residuals, jacobian = (np.array(part) for part in model(parameters, rows))
    fit = Fit(parameters, residuals, jacobian, np.zeros(len(rows), bool))
    # The unfinished problems, packed together.
    x, r, j, cost = parameters, residuals, jacobian, _cost(residuals, jacobian)
    damping = np.full(len(rows), 1e-6)
    for remaining in range(iterations, -1, -1):
        step = gauss_newton_step(j, r) if rows.size else x
        size = _size(step, x)
        done = size <= tolerance
        going = ~done & (damping < 1e8) & np.isfinite(cost) & (remaining > 0)
        if not going.all():
            if last_step:
                last = np.where(done[:, None], step, 0)
                x, r = x + last, r + times(j, last)
            parameters[rows], residuals[rows], jacobian[rows], fit.converged[rows] = x, r, j, done
            rows, x, r, j, cost, damping, step, size = (
                each[going] for each in (rows, x, r, j, cost, damping, step, size)
            )
        if not rows.size:
            break
        if damping.max() > 1e-6:
            step = gauss_newton_step(j, r, damping)
            size = _size(step, x)
        if callable(longest_step):
            excess = np.abs(step).max(axis=-1) / longest_step(x)
        else:
            excess = size / longest_step
        tried = x + step * (1 / np.maximum(1, excess))[:, None]
        new_r, new_j = model(tried, rows)
        new_cost = _cost(new_r, new_j)
        # Near a minimum with a residual, rounding hides the gain of the last few steps.
        worse = ~(new_cost <= cost * (1 + 1e-10))
        old, (x, r, j, cost) = (x, r, j, cost), (tried, np.array(new_r), np.array(new_j), new_cost)
        for kept, before in zip((x, r, j, cost), old, strict=True) if worse.any() else ():
            kept[worse] = before[worse]
        damping = np.where(worse, np.maximum(damping * 10, 1e-2), damping / 10)
    return fit


def _size(step: ComplexArray, parameters: ComplexArray) -> Any:
    return np.max(np.abs(step) / np.maximum(np.abs(parameters), 1), axis=-1)


def _cost(residuals: ComplexArray, jacobian: ComplexArray) -> Any:
    """Return the sum of squares, or NaN where the Jacobian is not finite."""
    return np.where(np.isfinite(np.einsum("nmp->n", jacobian)), squared_norm(residuals), np.nan)
