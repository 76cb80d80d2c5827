"""The one branch tracker: which of several solutions is a material's, and by what odds.

A fixture's equations have many roots at each frequency. `follow` links them into tracks over a
few anchor frequencies, and `choose` ranks whole tracks by one causal prior. A false track has to
imitate another electrical size at each frequency, so it disperses without the loss to explain it.

Costs are on the scale of chi squared: -2 ln(probability).
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from solvers.numerics.outliers import finite
from twin.base.arrays import BoolArray, ComplexArray, Real, RealArray

CLEAR_ODDS = 20  # the usual 95 %
# How much a value may change in a factor e of frequency even without loss. Real analysers' drift
# gives the plastics of the measured sets about this much.
FREE_DISPERSION = 0.02
TAILS = 4  # Student's degrees of freedom, the usual choice for robust fits (Lange et al. 1989)
RARE = 1e-3  # the prior odds of a negative or a faster-than-light material: a judgement
SNOEK_LIMIT = 1e11  # Hz; several times the (mu' - 1) f of the best ferrites and composites
DISTINCT = 0.03  # tracks that are relatively closer than this have found one root

# From the values that each track predicts, shaped (..., track, quantity), and an anchor's number:
# the nearest root or NaN, its relative standard deviation, and its chi squared (..., track).
Nearest = Callable[[ComplexArray, int], tuple[ComplexArray, Real, Real]]


@dataclass(frozen=True, eq=False)
class Branch:
    """The most probable track."""

    values: ComplexArray  # (..., anchor, quantity)
    index: NDArray[np.intp]  # (..., 1): which track it is
    odds: RealArray  # (..., anchor): against the best track that has another root there
    misfit: RealArray  # (..., 1): its cost

    @property
    def ambiguous(self) -> BoolArray:
        """The anchors where the odds are not clear."""
        return ~(self.odds > CLEAR_ODDS)


def robust(chi_squared: Real) -> RealArray:
    """Return the cost of a deviation under Student's t, so that one gross error counts little."""
    return np.asarray((TAILS + 1) * np.log1p(np.fmin(chi_squared, RARE**-2) / TAILS))


def dispersion(values: ComplexArray) -> tuple[RealArray, RealArray]:
    """Return the prior's mean and standard deviation of d ln|value| / d ln f.

    By Bode's form of the Kramers-Kronig relations, a loss angle d makes a value fall as
    f^(-2 d / pi). A material that is typed as a constant does not fall at all. The prior expects
    halfway, and has both within one deviation.
    """
    angle = np.angle(values)
    slope = np.where(angle > np.pi / 2, 2 * np.pi - angle, np.maximum(-angle, 0)) / np.pi
    return -slope, FREE_DISPERSION + 1.25 * slope


def causal_cost(frequency: RealArray, tracks: ComplexArray, error: Real) -> RealArray:
    """Return how unlike a passive, causal material each track of each quantity is.

    Pairs of anchors are compared. Together they count as only two observations, a slope and a
    bend, since both a material's dispersion and a calibration's errors are smooth.

    Parameters
    ----------
    frequency
        Of the anchors, rising.
    tracks
        eps, mu or the refractive index, shaped ``(..., anchor, quantity)``. NaN is a missing root.
    error
        Their relative standard deviation.

    Returns
    -------
    ndarray
        Shaped ``(..., quantity)``.
    """
    return passivity_cost(tracks, error) + dispersion_cost(frequency, tracks, error)


def passivity_cost(tracks: ComplexArray, error: Real) -> RealArray:
    """Return the part of `causal_cost` for gain, and for values that few materials have."""
    sine = tracks.imag / np.abs(tracks)
    gain = np.fmax(sine / (error + 1e-9), 0) ** 2
    # Only the loss of a nearby resonance or of conduction makes a real part ordinarily below 1.
    exotic = 1 - tracks.real > 3 * (error + FREE_DISPERSION) + 10 * np.abs(tracks.imag)
    exotic |= (tracks.real < 0) & (sine > -0.5)
    return np.asarray((robust(gain) - np.log(RARE) * exotic).sum(axis=-2) / tracks.shape[-2])


def dispersion_cost(frequency: RealArray, tracks: ComplexArray, error: Real) -> RealArray:
    """Return the part of `causal_cost` for change along the sweep that loss does not explain."""
    values = tracks.mT
    if len(frequency) == 1:
        return np.where(np.isfinite(values[..., 0]), 0, np.inf)
    variance = (error * error + np.zeros(tracks.shape)).mT
    size = np.log(np.abs(values))
    known = np.isfinite(size + variance)
    if missing := not known.all():
        values, size, variance = (np.where(known, each, 1) for each in (values, size, variance))
    angle, (slope, freedom) = np.angle(values), dispersion(values)
    change, ends, integral, gradient = _pairs(len(frequency))
    span = integral * (gradient @ np.log(frequency))[:, None]
    measured, allowed = variance @ ends + 1e-12, (freedom @ span) ** 2
    turned = angle @ change
    turned -= 2 * np.pi * np.rint(turned / (2 * np.pi))
    deviation = (size @ change - slope @ span) ** 2 / (measured + allowed)
    # A relaxation's loss angle changes by its own size in a factor e: twice the freedom.
    deviation += turned**2 / (measured + 4 * allowed)
    if missing:
        deviation[~known @ (change != 0)] = np.inf
    # The logarithm is the likelihood's price for a loose prediction.
    costs = robust(deviation) + np.log1p(allowed / measured)
    return np.asarray(costs.sum(axis=-1) * (2 / costs.shape[-1]))


@np.errstate(all="ignore")
def choose(frequency: RealArray, tracks: ComplexArray, error: Real, cost: Real = 0) -> Branch:
    """Return the most probable of `tracks`, shaped ``(..., track, anchor, quantity)``.

    `error` is their relative standard deviation, and `cost` is whatever else counts against each
    track, such as its misfit to the data.
    """
    return most_probable(tracks, causal_cost(frequency, tracks, error).sum(axis=-1) + cost)


def most_probable(tracks: ComplexArray, cost: RealArray, apart: Real = DISTINCT) -> Branch:
    """Return the track of least cost, with the odds against its rivals.

    A rival is more than `apart` from it, relatively. Of equal tracks the least dense is taken.
    """
    density = finite(np.log1p(np.abs(tracks[..., 0, :]).prod(axis=-1)))
    cost = finite(cost + 1e-3 * density, np.inf)
    index = cost.argmin(axis=-1, keepdims=True)
    best = tracks[(*np.indices(index.shape, sparse=True)[:-1], index)]
    least = cost.min(axis=-1, keepdims=True)
    other = (np.abs(tracks - best) > apart * np.abs(best)).any(axis=-1)
    rival = np.where(other, cost[..., None], np.inf).min(axis=-2)
    return Branch(best[..., 0, :, :], index, np.exp(np.minimum(rival - least, 1e3) / 2), least)


@np.errstate(all="ignore")
def follow(
    frequency: RealArray, seeds: ComplexArray, nearest: Nearest
) -> tuple[ComplexArray, RealArray, RealArray]:
    """Return the tracks that start from `seeds`, their relative errors and their chi squared.

    Each is a Kalman filter under the causal prior. A root far from its prediction has little
    weight, so a bad anchor does not throw the track off. The seeds are shaped
    ``(..., track, quantity)``, and the results have an axis of anchors after that of tracks.
    """
    state, variance = seeds, np.full(seeds.shape, np.inf)
    steps, found = np.diff(np.log(frequency), append=np.log(frequency[-1])), []
    for anchor, step in enumerate(steps):
        root, error, chi_squared = nearest(state, anchor)
        error = np.broadcast_to(error, root.shape)
        found.append((root, error, np.broadcast_to(chi_squared, root.shape[:-1])[..., None]))
        innovation = root - state
        noise = np.abs(error * root) ** 2 + 1e-30
        noise = noise * (1 + np.abs(innovation) ** 2 / (variance + noise) / TAILS**2)
        usable = np.isfinite(innovation + noise)
        state = np.where(usable, state + innovation / (1 + noise / variance), state)
        variance = np.where(usable, 1 / (1 / variance + 1 / noise), variance)
        slope, freedom = dispersion(state)
        variance = variance + np.abs(freedom * state) ** 2 * step
        state = state * np.exp(slope * step)
    tracks, errors, costs = (np.stack(each, axis=-2) for each in zip(*found, strict=True))
    return tracks, errors, costs[..., 0]


def anchors(frequency: RealArray, count: int) -> NDArray[np.intp]:
    """Return up to `count` indices, closer in ratio at the top, and too uneven to alias."""
    low, high = float(frequency[0]) ** 0.3, float(frequency[-1]) ** 0.3
    wanted = (low + (high - low) / max(count - 1, 1) * np.arange(count)) ** (1 / 0.3)
    found = np.minimum(frequency.searchsorted(wanted * (1 - 1e-12)), len(frequency) - 1)
    return np.array(sorted(set(found.tolist())))


def interpolate(values: Any, known: RealArray, wanted: RealArray) -> Any:
    """Return values interpolated along their last axis, linearly in ln f."""
    place = np.interp(np.log(wanted), np.log(known), np.arange(len(known)))
    below = place.astype(int)
    above = np.minimum(below + 1, len(known) - 1)
    return values[..., below] * (1 - place + below) + values[..., above] * (place - below)


@cache
def _pairs(count: int) -> tuple[RealArray, RealArray, RealArray, RealArray]:
    """Return the matrices ``(anchor, pair)`` for a pair's difference, its sum and its integral.

    The pairs are 1, 2, 4... anchors apart. A fourth matrix takes the gradient along the anchors.
    """
    lags = {min(2**n, count - 1) for n in range(count.bit_length())}
    first, last = np.array([(n, n + lag) for lag in sorted(lags) for n in range(count - lag)]).T
    index = np.arange(count)[:, None]
    change = 1.0 * (index == last) - (index == first)
    integral = ((first <= index) & (index <= last)) - np.abs(change) / 2
    return change, np.abs(change), integral, np.asarray(np.gradient(np.eye(count), axis=0))
