"""Single bad points in a sweep: finding them, and following a phase past them."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from solvers.numerics.least_squares import squared_norm, times
from twin.base.arrays import BoolArray, ComplexArray, RealArray

WINDOW = 11  # points in a running median, which then ignores up to five bad ones in a row
OUTLYING = 4  # standard deviations: one complex value in ten million, by chance


def median(values: Any) -> Any:
    """Return a middle value along the last axis. NaN counts as large.

    NumPy's own median and `nan_to_num` each cost more than a short sweep's arithmetic.
    """
    values = np.array(values)
    middle = (values.shape[-1] - 1) // 2
    values.partition(middle)
    return values[..., middle]


def share(where: Any) -> float:
    """Return the share of the points that are marked. NumPy's mean is slow for that too."""
    return np.count_nonzero(where) / np.size(where)


def finite(values: Any, otherwise: float = 0) -> Any:
    """Return the values, with `otherwise` for any that is NaN or infinite."""
    return np.where(np.isfinite(values), values, otherwise)


def running_median(values: Any, window: int = WINDOW) -> Any:
    """Return the median of the window round each point, or of the nearest that fits the sweep.

    The parts of a complex value are taken separately, and NaN is left out.
    """
    if np.iscomplexobj(values):
        real, imaginary = running_median(np.stack([values.real, values.imag]), window)
        return real + 1j * imaginary
    count = values.shape[-1]
    window = min(window, count)
    ranked = np.sort(sliding_window_view(values, window, axis=-1), axis=-1)  # NaN sorts last
    medians = ranked[..., (window - 1) // 2]
    if (holed := np.isnan(ranked[..., -1])).any():
        rows = ranked[holed]
        middle = np.maximum(window - 1 - np.isnan(rows).sum(axis=-1), 0) // 2
        medians[holed] = rows[np.arange(len(rows)), middle]
    return medians[..., np.minimum(np.maximum(np.arange(count) - window // 2, 0), count - window)]


def lasting(where: BoolArray) -> BoolArray:
    """Return the marked points, less any run short enough to be a dropout."""
    if where.shape[-1] < 2 * WINDOW or not where.any():
        return where
    return np.asarray(where & (running_median(1.0 * where) > 0))


def unwrap_delay(delay: RealArray) -> RealArray:
    """Return a phase delay made continuous along the last axis. A bad point moves no other.

    Delays grow, so each step is taken to be from -90 to 270°.
    """
    steps = np.diff(delay, axis=-1)
    steps -= 2 * np.pi * np.floor(steps / (2 * np.pi) + 0.25)
    guide = _summed(steps)
    # A point that is not a quarter turn out of line cannot have changed the count of turns.
    if steps.shape[-1] >= WINDOW and not (np.abs(np.diff(steps, axis=-1)) < np.pi / 2).all():
        guide = _summed(np.nan_to_num(running_median(steps)))
        drift = np.nan_to_num(running_median(np.exp(1j * (delay - guide))), nan=1)
        guide += np.unwrap(np.angle(drift), axis=-1)
    else:
        guide += finite(delay[..., :1])
    return np.asarray(delay + 2 * np.pi * np.round((guide - delay) / (2 * np.pi)))


def spikes(values: ComplexArray, jacobian: RealArray | ComplexArray) -> BoolArray:
    """Return the points that stand apart from their neighbours, by Hampel's filter.

    Parameters
    ----------
    values
        What should be smooth, shaped ``(..., frequency, quantity)``.
    jacobian
        The derivatives by it of data whose errors have unit variance,
        shaped ``(..., frequency, datum, quantity)``.
    """

    def size(change: ComplexArray) -> Any:
        return squared_norm(times(jacobian, change))

    if values.shape[-2] < WINDOW or not np.any(size(_bridged_steps(values)) > OUTLYING**2 / 4):
        return np.zeros(values.shape[:-1], bool)
    steps = np.diff(values, axis=-2, prepend=values[..., 1:2, :])
    # With the local trend taken out, a slope or a resolved peak does not stand apart.
    trend = np.cumsum(np.nan_to_num(running_median(steps.mT)), axis=-1)
    level = values.mT - trend
    apart = level - running_median(level)
    # Along a curved valley of the fit, a mixture can stand apart though no quantity does.
    alone = np.any(np.abs(apart) > OUTLYING * running_median(np.abs(steps.mT)), axis=-2)
    limit = OUTLYING**2 * np.maximum(1, running_median(size(steps)))
    found = np.asarray(alone & (size(apart.mT) > limit))
    return found | _single_spikes(np.where(found[..., None], np.nan, values), size)


def _single_spikes(values: ComplexArray, size: Callable[[ComplexArray], RealArray]) -> BoolArray:
    """Return single points off the cubic through their neighbours, however steep the sweep is.

    Each point's height is fitted to the fourth differences that it enters.
    """
    fourth, count = np.diff(values, 4, axis=-2), values.shape[-2]
    known, fourth = np.isfinite(fourth[..., :1]), finite(fourth)
    heights, weights = np.zeros_like(values), np.zeros((*values.shape[:-1], 1))
    for n, factor in enumerate((1, -4, 6, -4, 1)):
        heights[..., n : count - 4 + n, :] += factor * fourth
        weights[..., n : count - 4 + n, :] += factor**2 * known
    heights /= np.maximum(weights, 1)
    height, explained = finite(size(heights)), squared_norm(heights) * weights[..., 0]
    best = np.ones(explained.shape, bool)
    # A spike's neighbour explains 64 % as much as it does, but by an end the two are near alike.
    for n in range(1, 5):
        best[..., n:] &= explained[..., n:] > 0.8 * explained[..., :-n]
        best[..., :-n] &= explained[..., :-n] > 0.8 * explained[..., n:]
    centred = np.full_like(values, np.nan)
    centred[..., 2:-2, :] = np.where(known, fourth, np.nan)
    usual = OUTLYING * running_median(size(centred), 2 * WINDOW - 1)
    # A point at an end enters only one difference, whose noise it then has in full.
    limit = np.maximum(OUTLYING**2, usual * np.where(weights[..., 0] > 1, 1, OUTLYING**2))
    best[..., 0] = False  # a conductor's eps rises faster there than any cubic
    return np.asarray(best & (height > limit))


def _bridged_steps(values: ComplexArray) -> ComplexArray:
    """Return each point's change from the last one that is not NaN; the first's, from the next."""
    index, missing = np.arange(values.shape[-2]), np.isnan(values[..., 0])
    known = np.maximum.accumulate(index * ~missing, axis=-1)[..., np.abs(index - 1)]
    known += len(index) * np.arange(missing.size // len(index)).reshape(*missing.shape[:-1], 1)
    return np.asarray(values - values.reshape(-1, values.shape[-1]).take(known, axis=0))


def _summed(steps: RealArray) -> RealArray:
    first = np.zeros((*steps.shape[:-1], 1))
    return np.concatenate([first, np.cumsum(finite(steps), axis=-1)], axis=-1)
