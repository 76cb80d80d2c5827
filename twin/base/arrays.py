"""Array types, and the shape of S: ``(..., frequency, port, port)`` with trials in front."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

RealArray: TypeAlias = NDArray[np.floating[Any]]
ComplexArray: TypeAlias = NDArray[np.complexfloating[Any, Any]]
BoolArray: TypeAlias = NDArray[np.bool_]

# A number, or an array that broadcasts. The proofs also pass sympy's symbols, which are untyped.
Real: TypeAlias = float | RealArray
Complex: TypeAlias = complex | NDArray[np.inexact[Any]]  # which a Real is too


def one_port(s11: Complex) -> ComplexArray:
    """Return a reflection shaped ``(..., 1, 1)``.

    Parameters
    ----------
    s11
        The reflection coefficient.
    """
    return np.asarray(s11, dtype=complex)[..., None, None]


def two_port(s11: Complex, s21: Complex, s12: Complex, s22: Complex) -> ComplexArray:
    """Return the entries, given in Touchstone order, shaped ``(..., 2, 2)``.

    Each entry stays contiguous in memory, because the kernels work entry by entry.

    Parameters
    ----------
    s11, s21, s12, s22
        Numbers or arrays that broadcast together.
    """
    shape = np.broadcast(s11, s21, s12, s22).shape
    s = np.empty((2, 2, *shape), dtype=complex)
    s[0, 0], s[1, 0], s[0, 1], s[1, 1] = s11, s21, s12, s22
    return s.transpose(*range(2, s.ndim), 0, 1)


def entries(s: ComplexArray) -> tuple[ComplexArray, ComplexArray, ComplexArray, ComplexArray]:
    """Return S11, S21, S12 and S22 of a two-port."""
    return s[..., 0, 0], s[..., 1, 0], s[..., 0, 1], s[..., 1, 1]


def is_zero(value: Any) -> bool:
    """Return whether a number, or all of an array, is zero. For a number NumPy's way is slow."""
    return not value.any() if isinstance(value, np.ndarray) else bool(value == 0)


def side_by_side(*values: Any) -> Any:
    """Return numbers or arrays along a new last axis. Each stays contiguous, as in `two_port`."""
    stacked = np.empty((len(values), *np.broadcast(*values).shape), np.result_type(*values))
    for row, value in zip(stacked[:, None], values, strict=True):
        row[...] = value
    return stacked.transpose(*range(1, stacked.ndim), 0)
