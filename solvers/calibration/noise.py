"""A trace's receiver noise: as stated, or else estimated from its roughness."""

from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from twin.base.arrays import ComplexArray, Real, RealArray
from twin.lab.input_uncertainties import InputUncertainties
from twin.lab.trace import Sweep

ROUGHNESS_ORDER = 6
# Sixth differences multiply the variance by 924, and a Rayleigh median is 1.177 deviations.
ROUGHNESS_GAIN = 924**0.5 * 1.177
ASSUMED_NOISE = 1e-3  # where a sweep is too short or too coarse to show its own
HALF_NOISE = 1.177 / 0.674  # the median size of a complex noise over that of one part
COPIED = 1e-9


def receiver_noise(sweep: Sweep, stated: InputUncertainties) -> RealArray:
    """Return the standard deviation of each part of a raw trace."""
    raw = sweep.s
    floor: Real = stated.noise_floor
    if floor is None:
        floor = _estimated_noise(sweep.frequency, raw)
    return np.asarray(np.sqrt(floor**2 + stated.trace_noise**2 * (raw.real**2 + raw.imag**2)))


def _estimated_noise(frequency: RealArray, s: ComplexArray) -> RealArray:
    """Return the roughness of each entry, but for what the two directions have in common.

    Resonances that the sweep does not resolve are rough too, but are alike from both sides.
    """
    rough = roughness if _is_smooth(frequency) else partial(_uneven_roughness, frequency)
    own = rough(s)
    if s.shape[-1] != 2 or own.ndim == 1:
        return own
    apart = s - s[..., ::-1, ::-1]
    # The reflections differ in phase. Their sizes hold one part of the noise, not two.
    apart[..., 0, 0] = apart[..., 1, 1] = HALF_NOISE * (np.abs(s[..., 0, 0]) - np.abs(s[..., 1, 1]))
    unshared = rough(apart)
    # A direction that a program copied from the other says nothing.
    return np.where(unshared > COPIED * own, np.minimum(own, unshared), own)


def roughness(s: ComplexArray) -> RealArray:
    """Return each entry's noise, from a high difference along the sweep that leaves little else."""
    if s.shape[-3] < 4 * ROUGHNESS_ORDER:
        return np.full(1, ASSUMED_NOISE)
    # Following the trace's mean rotation keeps a long line's phase out of the differences.
    turn = np.sum(s[..., 1:, :, :] * s[..., :-1, :, :].conj(), axis=-3, keepdims=True)
    turn = np.exp(1j * np.angle(turn))
    for _ in range(ROUGHNESS_ORDER):
        s = s[..., 1:, :, :] - turn * s[..., :-1, :, :]
    return np.asarray(np.median(np.abs(s), axis=-3, keepdims=True) / ROUGHNESS_GAIN)


def _is_smooth(frequency: RealArray) -> bool:
    """Tell a linear or logarithmic sweep from one that overlaps itself or has lost rows."""
    steps = np.diff(frequency)
    return bool((np.abs(np.diff(steps)) < 0.1 * steps[1:]).all())


def _uneven_roughness(frequency: RealArray, s: ComplexArray) -> RealArray:
    """Return the same by divided differences, in which uneven steps do not pass for noise."""
    frequency, first = np.unique(frequency, return_index=True)
    if len(first) < 4 * ROUGHNESS_ORDER:
        return np.full(1, ASSUMED_NOISE)
    x = (frequency - frequency[0]) / np.diff(frequency).mean()
    s = np.moveaxis(s, -3, -1)[..., first]
    turn = np.angle(np.sum(s[..., 1:] * s[..., :-1].conj(), axis=-1, keepdims=True))
    size = ROUGHNESS_ORDER + 1
    nodes = sliding_window_view(x, size)
    weights = 1 / np.prod(nodes[:, :, None] - nodes[:, None] + np.eye(size), axis=-1)
    weights /= np.linalg.norm(weights, axis=-1, keepdims=True)
    windows = sliding_window_view(s * np.exp(-1j * turn * x), size, axis=-1)
    differences = np.einsum("...nk,nk->...n", windows, weights)
    return np.asarray(np.median(np.abs(differences), axis=-1)[..., None, :, :] / 1.177)
