"""Whether a method's `near` is what the propagation of its uncertainty assumes."""

import numpy as np

from solvers.core.method import Solution
from solvers.core.readings import Readings
from twin.base.arrays import Complex, ComplexArray
from twin.lab.setup import Setup

STEP = 1e-7  # of each reading's size
MISMATCH = 0.05  # a derivative that is off by this much changes the first digits of u
ROUNDING = 1e-12

NOT_POINTWISE = (
    "The method's answer at one frequency depends on the readings at others, as after a fit, a "
    "gate or smoothing. Its uncertainty is propagated point by point, so none can be stated. "
    "Move that step into a function, and give it to the method as features=."
)
NOT_HOLOMORPHIC = (
    "The method's `near` is not holomorphic in S, as when it takes a magnitude or a real part, so "
    "its uncertainty cannot be stated. Give its Solution analytic=False."
)


def broken_assumption(readings: Readings, solution: Solution, setup: Setup) -> str:
    """Return a sentence that says which assumption a method breaks, or else an empty string."""
    count = len(readings.frequency)
    # Irregular, so that no smoothing or symmetry of the method can hide its effect.
    along_sweep = np.sign(np.sin(np.arange(1, count + 1) ** 2))
    sizes = {}
    for number, key in enumerate(readings.s):
        scale = readings.scale(key)
        sizes[key] = (
            STEP * scale * (2 + np.sin(number + np.arange(scale.size))).reshape(scale.shape)
        )

    def answer(factor: Complex) -> ComplexArray:
        moved = {key: s + factor * sizes[key] for key, s in readings.s.items()}
        return np.array(np.broadcast_arrays(*solution.near(moved, setup), along_sweep)[:2])

    centre = answer(0)
    together = answer(1) - centre

    def differs(factor: Complex, expected: ComplexArray) -> bool:
        miss = np.abs(answer(factor) - centre - expected)
        beyond = miss > MISMATCH * np.abs(expected) + ROUNDING * np.abs(centre)
        return bool(beyond.any(axis=0).mean() > 0.25)  # a few singular points prove nothing

    if differs(along_sweep[:, None, None], along_sweep * together):
        return NOT_POINTWISE
    # Real features have no errors in their imaginary parts.
    is_complex = any(s.imag.any() for s in readings.s.values())
    if solution.analytic and is_complex and differs(1j, 1j * together):
        return NOT_HOLOMORPHIC
    return ""
