"""Following the physical root over a sweep, where each frequency has many, with no first guess.

Every root at the lowest frequency starts a track. A Kalman filter carries each track's eps mu
through a few anchor frequencies, and scores how well it foretold the root that it found at each.
A false root keeps its phase as the frequency rises, so it foretells badly. The best track then
gives a start at every frequency, and all of them are solved at once.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from solvers.numerics.branch import CLEAR_LEAD, FREE_DISPERSION
from twin.base.arrays import BoolArray, Complex, ComplexArray, Real, RealArray
from twin.physics.lines import Line

ANCHORS = 24
LARGEST_INDEX = 20  # sqrt(eps mu) of the last track; one within its first half wave may be higher
MOST_TRACKS = 400
SURPRISE = 9  # chi squared counts in full up to about this, and a glitch only by its logarithm
LEEWAY = 0.4  # in x, whose roots are about pi apart
POOR_FIT = 3  # the best track's mean chi squared, above which it is not believed

# From x² = (gamma L)² shaped (..., track) and a frequency's index: the nearest root (or NaN),
# and the variance of that root for a reflection of variance 1.
Nearest = Callable[[ComplexArray, int], tuple[ComplexArray, RealArray]]


@dataclass(frozen=True, eq=False)
class Track:
    """The best track. Arrays end in the frequency axis, or in one of length 1."""

    start: ComplexArray  # x² that it expects
    rivalled: BoolArray  # where a track about as likely has another root
    misfit: RealArray  # its mean chi squared


def forwards(x_squared: Complex) -> Complex:
    """Return the x of the wave that travels or decays forwards."""
    x = np.sqrt(x_squared)
    return np.where(x.imag < -x.real, -x, x)


def follow(line: Line, length: float, nearest: Nearest, error: RealArray, opaque: Complex) -> Track:
    """Return the physical root's track.

    `error` is the reflection's standard deviation, shaped ``(..., frequency)``. `opaque` is
    gamma at the lowest frequency if nothing came back from the short, which starts a track too.
    """
    k0, cutoff = line.k0, (line.kc * length) ** 2
    anchors = _anchors(k0)
    logs = np.log(k0[anchors])
    reach = np.diff(logs, append=logs[-1]) * min(logs[-1] - logs[0], 1)
    product, variance = _seeds(k0[0], line.kc, length, opaque)
    cost: Any = 0.0
    products: list[ComplexArray] = []
    chi_squares = []
    for anchor, step in zip(anchors, reach, strict=True):
        scale = (k0[anchor] * length) ** 2
        root, spread = nearest(cutoff - scale * product, anchor)
        spread = spread / scale**2
        surprise = (cutoff - root) / scale - product
        expected = variance + spread * error[..., anchor, None] ** 2
        chi_squared = np.abs(surprise) ** 2 / expected
        found = np.isfinite(chi_squared)
        chi_squares.append(SURPRISE * np.log1p(np.where(found, chi_squared, 1e3) / SURPRISE))
        # The likelihood is that of the reflection, so that the tracks can be compared. Seeds
        # foretell nothing, so all that find a root start level.
        vagueness = np.log(expected / spread) if products else 0
        cost = cost + chi_squares[-1] + np.where(found, vagueness, 0)
        gain = np.where(found, variance / expected, 0)
        product = product + gain * np.where(found, surprise, 0)
        variance = variance * (1 - gain)
        cost = cost + _unphysical(product, variance)
        products.append(product)
        # By Kramers and Kronig, a material disperses about as much as it loses.
        freedom = FREE_DISPERSION * np.abs(product) + np.maximum(-product.imag, 0)
        variance = variance + freedom**2 * step

    tracks = np.stack(products, axis=-1)
    cost = cost + np.log1p(np.abs(product))  # of equal tracks, the commoner material
    choice = np.argmin(np.nan_to_num(cost, nan=np.inf), axis=-1)[..., None]
    best = np.take_along_axis(tracks, choice[..., None], -2)
    misfit = np.take_along_axis(np.mean(chi_squares, axis=0), choice, -1)
    phases = [forwards(cutoff - (k0[anchors] * length) ** 2 * each) for each in (tracks, best)]
    likely = cost < np.take_along_axis(cost, choice, -1) + CLEAR_LEAD * (1 + misfit)
    rivalled = np.any(likely[..., None] & (np.abs(phases[0] - phases[1]) > 0.5), axis=-2)
    start = cutoff - (k0 * length) ** 2 * _between(best[..., 0, :], logs, np.log(k0))
    return Track(start, _between(rivalled, logs, np.log(k0)) > 0, misfit)


def leapt(line: Line, length: float, x: ComplexArray) -> BoolArray:
    """Return the points from the first step so long that dispersion could have changed the root.

    How far the track moved is no guide, since a false root may be the one that moved least. Either
    end of the step may be false and hide the loss, so the lossier end counts, and both are doubted.
    """
    product = (line.kc * length) ** 2 - x * x
    rate = np.abs(product / (2 * x)) * (FREE_DISPERSION + np.abs(np.angle(product)))
    long = np.maximum(rate[..., :-1], rate[..., 1:]) * np.diff(np.log(line.k0)) > LEEWAY
    return onwards(np.concatenate([long, np.zeros_like(rate[..., :1], bool)], axis=-1))


def onwards(doubt: BoolArray) -> BoolArray:
    """Return the first doubted point and all after it: a track builds on its earlier roots."""
    return np.logical_or.accumulate(doubt, axis=-1)


def _anchors(k0: RealArray) -> Any:
    """Return indices that are close where the phase is large, and too uneven to alias it."""
    wanted = np.linspace(k0[0] ** 0.3, k0[-1] ** 0.3, ANCHORS) ** (1 / 0.3)
    return np.unique(np.minimum(np.searchsorted(k0, wanted), len(k0) - 1))


def _seeds(k0: Real, kc: Real, length: float, opaque: Complex) -> tuple[ComplexArray, RealArray]:
    """Return each track's first eps mu and its variance: from air up, two to each half wave."""
    spacing, cut = np.pi / 2 / (k0 * length), (kc / k0) ** 2
    phases = np.arange(np.sqrt(1 - cut), LARGEST_INDEX + min(spacing, 1), spacing)[:MOST_TRACKS]
    last = cut - np.asarray(opaque / k0)[..., None] ** 2
    products = np.concatenate([cut + phases**2 + np.zeros_like(last), last], axis=-1)
    # An opaque sample's reflection means nothing if it is near 1, as a transparent one's is.
    products = np.where(np.abs(products) < 2 * LARGEST_INDEX**2, products, 2)
    reach = (np.sqrt(np.abs(products)) + spacing) ** 2 - np.abs(products)
    return products, np.minimum(reach, LARGEST_INDEX**2) ** 2


def _unphysical(product: ComplexArray, variance: RealArray) -> Any:
    """Return a price for gain, or for a wave faster than light without the loss to explain it."""
    faults = np.maximum(product.imag, 0) + np.maximum(1 - np.abs(product), 0)
    return np.log1p(faults**2 / (variance + (0.05 * np.abs(product)) ** 2))


def _between(values: Any, known: RealArray, wanted: RealArray) -> Any:
    """Return values interpolated along their last axis."""
    place = np.interp(wanted, known, np.arange(len(known)))
    below = place.astype(int)
    above = np.minimum(below + 1, len(known) - 1)
    return values[..., below] * (1 - place + below) + values[..., above] * (place - below)
