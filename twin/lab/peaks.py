"""The peaks of a sweep, and the narrow sweep that suits one."""

from typing import Any, NamedTuple

import numpy as np

from twin.base.arrays import ComplexArray, RealArray

CLEAR = 12  # deviations of the noise; its own extremes over a long sweep reach about 9
FAINTEST = 0.02  # of the most prominent peak
SEGMENT_GAP = 20  # steps: a longer gap parts two segments of a sweep
FOURTH_DIFFERENCE = 0.6745 * 70**0.5  # its median size, in deviations of white noise
POINTS_A_BANDWIDTH = 6
BANDWIDTHS = (2, 8)  # the least and the most that a narrow sweep spans


class Peak(NamedTuple):
    """A peak of transmission or a dip of reflection, as its magnitude shows it."""

    frequency: float
    width: float  # at half its power, in Hz
    height: float  # its prominence, in S
    points: float  # how many steps of the sweep that width is


def resonant_trace(s: ComplexArray) -> tuple[ComplexArray, bool]:
    """Return S21 if it was measured and otherwise S11, and whether it is a reflection.

    A file of one unnamed trace reads as S11, so there the shape decides: a reflection dips.
    """
    if s.shape[-1] == 2 and s[:, 1, 0].any():
        return s[:, 1, 0], False
    power, count = np.abs(s[:, 0, 0]) ** 2, len(s) // 20 + 1
    ends = power[:count].mean() + power[-count:].mean()
    return s[:, 0, 0], bool(ends > power.min() + power.max())


def segments(frequency: RealArray) -> list[slice]:
    """Return the stretches of a sweep that have no gap in them."""
    steps = np.diff(frequency)
    beside = np.minimum(np.r_[np.inf, steps[:-1]], np.r_[steps[1:], np.inf])
    edges = [0, *(np.flatnonzero(steps > SEGMENT_GAP * beside) + 1), len(frequency)]
    return list(map(slice, edges[:-1], edges[1:]))


def peaks(frequency: RealArray, trace: ComplexArray, dips: bool) -> list[Peak]:
    """Return the peaks, or the dips, that stand clear of the noise, by rising frequency."""
    parts = segments(frequency) if len(frequency) > 2 else []
    return [peak for part in parts for peak in _peaks(frequency[part], np.abs(trace[part]), dips)]


def narrow_sweep(centre: Any, width: Any, points: int, band: tuple[float, float]) -> RealArray:
    """Return frequencies round a resonance, in whole hertz. Arrays ``(..., 1)`` give one each."""
    reach = width * np.clip(points / POINTS_A_BANDWIDTH, *BANDWIDTHS) / 2
    inside = (band[0] < centre) & (centre < band[1]) & (reach > 0)
    low = np.ceil(np.where(inside, np.maximum(centre - reach, band[0]), band[0]))
    high = np.where(inside, np.minimum(centre + reach, band[1]), band[1])
    step = np.maximum(np.floor((high - low) / max(points - 1, 1)), 1)
    return np.asarray(low + step * np.arange(points))


def _peaks(frequency: RealArray, size: RealArray, dips: bool) -> list[Peak]:
    if len(size) < 5:
        return []
    noise = np.median(np.abs(np.diff(size, 4))) / FOURTH_DIFFERENCE + 1e-9 * size.max()
    for span in (1, 5, 25):  # a faint peak shows only once it is smoothed
        if 8 * (span - 1) < len(size) and (found := _smoothed(frequency, size, dips, noise, span)):
            # Noise makes a peak seem narrow, so it is measured again on a smoother trace.
            wider = int(min(peak.points for peak in found) / 8) * 2 + 1
            return (wider > span and _smoothed(frequency, size, dips, noise, wider)) or found
    return []


def _smoothed(
    frequency: RealArray, size: RealArray, dips: bool, noise: float, span: int
) -> list[Peak]:
    from scipy.ndimage import uniform_filter1d
    from scipy.signal import find_peaks, peak_widths

    sign, size = -1 if dips else 1, uniform_filter1d(size, span, mode="reflect")
    # One side may be cut short by the sweep's end, so the prominence is the lesser of the two.
    places, shape = find_peaks(sign * size, prominence=CLEAR * noise / np.sqrt(span))
    if not len(places):
        return []
    heights = shape["prominences"]
    kept = heights >= FAINTEST * heights.max()
    points, _, left, right = peak_widths(sign * size**2, places[kept])
    low, high = (np.interp(edge, np.arange(len(size)), frequency) for edge in (left, right))
    rows = np.transpose([frequency[places[kept]], high - low, heights[kept], points])
    return [Peak(*row) for row in rows.tolist()]
