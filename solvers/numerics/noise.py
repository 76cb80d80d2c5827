"""The one estimate of noise: a sweep's roughness, from differences that leave little else."""

from math import comb

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from solvers.numerics.outliers import finite, median
from twin.base.arrays import ComplexArray, Real, RealArray

ORDER = 6  # of the differences; a resolved resonance still shows in the fourth
RAYLEIGH_MEDIAN = np.sqrt(np.log(4))  # the median size of a complex noise, in deviations of a part


def noise_of(frequency: RealArray, values: ComplexArray, gain: Real = 1) -> RealArray:
    """Return the standard deviation of each part of the white noise in a smooth trace.

    Parameters
    ----------
    frequency
        Any grid. It may be uneven, overlap itself or have lost rows.
    values
        The trace, shaped ``(..., frequency)``. A few bad points do not matter.
    gain
        How much the noise that is wanted is magnified in `values`, at each point.

    Returns
    -------
    ndarray
        Shaped ``(..., 1)``. It is NaN if the sweep is too short to show its noise.
    """
    steps, gain = np.diff(frequency), np.asarray(gain)
    even = (np.abs(np.diff(steps)) < 0.1 * steps[1:]).all()  # linear or logarithmic
    if not even:
        frequency, first = np.unique(frequency, return_index=True)
        values, gain = values[..., first], gain[..., first] if gain.ndim else gain
    if len(frequency) < 4 * ORDER:
        return np.full((*values.shape[:-1], 1), np.nan)
    # Following the trace's mean rotation keeps a long line's phase out of the differences.
    turn = np.angle(finite(values[..., 1:] * values[..., :-1].conj()).sum(axis=-1, keepdims=True))
    rough = np.abs(_differences(values, turn) if even else _divided(frequency, values, turn))
    if gain.ndim:
        rough = rough / gain[..., ORDER // 2 : -ORDER // 2]
    usual = np.nanmedian(rough, axis=-1) if np.isnan(rough).any() else median(rough)
    return np.asarray(usual[..., None] / RAYLEIGH_MEDIAN)


def _differences(values: ComplexArray, turn: RealArray) -> ComplexArray:
    """Return differences on an even grid, scaled so that white noise keeps its size."""
    rotation = np.exp(1j * turn)
    for _ in range(ORDER):
        values = values[..., 1:] - rotation * values[..., :-1]
    return np.asarray(values * comb(2 * ORDER, ORDER) ** -0.5)


def _divided(frequency: RealArray, values: ComplexArray, turn: RealArray) -> ComplexArray:
    """Return the same by divided differences, in which uneven steps do not pass for noise."""
    x = (frequency - frequency[0]) / np.diff(frequency).mean()
    nodes = sliding_window_view(x, ORDER + 1)
    weights = 1 / np.prod(nodes[:, :, None] - nodes[:, None] + np.eye(ORDER + 1), axis=-1)
    weights /= np.linalg.norm(weights, axis=-1, keepdims=True)
    windows = sliding_window_view(values * np.exp(-1j * turn * x), ORDER + 1, axis=-1)
    return np.asarray(np.einsum("...nk,nk->...n", windows, weights))
