"""A trace's receiver noise: as stated, or else estimated from its roughness."""

import numpy as np

from solvers.numerics.noise import RAYLEIGH_MEDIAN, noise_of
from twin.base.arrays import ComplexArray, Real, RealArray
from twin.lab.input_uncertainties import InputUncertainties
from twin.lab.trace import Sweep

ASSUMED_NOISE = 1e-3  # where a sweep is too short to show its own: a hand-held analyser's
NORMAL_MEDIAN = 0.6745  # the median size of a real noise, in standard deviations


def receiver_noise(sweep: Sweep, stated: InputUncertainties) -> RealArray:
    """Return the standard deviation of each part of a raw trace."""
    raw = sweep.s
    floor: Real | None = stated.noise_floor
    if floor is None:
        floor = _estimated_noise(sweep.frequency, raw)
    noise = np.sqrt(floor**2 + (stated.trace_noise * np.abs(raw)) ** 2)
    if stated.noise_shape and stated.noise_floor is not None:
        noise = noise * stated.noise_shape(sweep.frequency)[:, None, None]
    return np.asarray(noise)


def roughness(frequency: RealArray, s: ComplexArray) -> RealArray:
    """Return the noise of each entry of S, shaped ``(..., 1, port, port)``."""
    noise = noise_of(frequency, s.swapaxes(-3, -1)).swapaxes(-3, -1)
    return np.where(np.isnan(noise), ASSUMED_NOISE, noise)


def _estimated_noise(frequency: RealArray, s: ComplexArray) -> RealArray:
    """Return the roughness of each entry, but for what the two directions have in common.

    Resonances that the sweep does not resolve are rough too, but are alike from both sides.
    """
    if s.shape[-1] != 2:
        return roughness(frequency, s)
    apart = s - s[..., ::-1, ::-1]
    # The reflections differ in phase. Their sizes hold one part of the noise, not two.
    sizes = np.abs(s[..., 0, 0]) - np.abs(s[..., 1, 1])
    apart[..., 0, 0] = apart[..., 1, 1] = sizes * (RAYLEIGH_MEDIAN / NORMAL_MEDIAN)
    own, unshared = roughness(frequency, np.array([s, apart]))
    # A direction that a program copied from the other differs only by rounding, and says nothing.
    return np.asarray(np.where(unshared > 1e-9 * own, np.minimum(own, unshared), own))
