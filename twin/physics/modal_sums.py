"""Slowly converging sums over modes, as a few matrices, and the root of a resonance condition."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from twin.base.arrays import ComplexArray, RealArray
from twin.physics.lines import skin_depth

GROUP_RATIO = 1.2  # between the wavenumbers of neighbouring groups
TAIL_EXPONENT = 4 / 3  # beside a right-angled edge, the terms after the Nth sum to N^(-4/3)


class ModalSum(NamedTuple):
    """The sum over modes of an admittance times the outer product of the modes' overlaps."""

    wavenumbers: RealArray  # at which the admittance is needed
    matrices: ComplexArray  # (wavenumber, function, function)

    def __call__(self, admittance: ComplexArray) -> ComplexArray:
        count, size, _ = self.matrices.shape
        summed = admittance @ self.matrices.reshape(count, -1)
        return np.asarray(summed.reshape(*admittance.shape[:-1], size, size))


def modal_sum(wavenumbers: RealArray, overlaps: RealArray, exact: int, power: int) -> ModalSum:
    """Return the sum, with the modes after the first `exact` in groups.

    Their admittance goes nearly as the wavenumber to this `power`, so one value serves a group.
    The last half is weighted to stand for the endless rest, which is Richardson's extrapolation.
    """
    count = len(wavenumbers)
    weights = np.where(np.arange(count) < count // 2, 1, 1 / (1 - 2**-TAIL_EXPONENT))
    groups = int(np.log(count / exact) / np.log(GROUP_RATIO))
    edges = np.unique(np.r_[:exact, np.geomspace(exact, count, groups + 1).round().astype(int)])
    nodes, matrices = [], []
    for group in map(slice, edges[:-1], edges[1:]):
        members = wavenumbers[group]
        nodes.append(np.sqrt(members[0] * members[-1]))
        scale = weights[group] * ((members / nodes[-1]) ** power if len(members) > 1 else 1)
        matrices.append((overlaps[group].T * scale) @ overlaps[group])
    return ModalSum(np.array(nodes), np.array(matrices, complex))


def condensed(matrix: ComplexArray, overlap: RealArray) -> ComplexArray:
    """Return the admittance that one mode sees, when all the others follow it freely."""
    column = np.broadcast_to(overlap[:, None], (*matrix.shape[:-1], 1))
    return np.asarray(1 / (np.linalg.solve(matrix, column)[..., 0] @ overlap))


@np.errstate(all="ignore")
def secant(function: Callable[[Any], Any], start: Any, longest: float) -> ComplexArray:
    """Return the root near `start` of a holomorphic function, or NaN where none is reached.

    No step is longer than the share `longest` of the root's size.
    """
    last = np.asarray(start, complex)
    here, before = last * (1 + 1e-5), function(last)
    done = np.zeros(np.shape(before), bool)
    for _ in range(40):
        value = function(here)
        step = np.where(done, 0, value * (last - here) / (value - before))
        size = np.abs(step / here)
        last, before, here = here, value, here + step / np.maximum(size / longest, 1)
        done = size < 1e-9  # the error that is left is far smaller than the last step
        if np.all(done | ~np.isfinite(size)):
            break
    return np.where(done, here, np.nan)


def wall_recession(frequency: Any, conductivity: Any) -> Any:
    """Return the complex depth at which a perfect wall would act as a lossy one does.

    This is Wheeler's incremental rule: (1 - j) / 2 skin depths. It holds where E has no part
    normal to the wall.
    """
    return (0.5 - 0.5j) * skin_depth(frequency, conductivity)
