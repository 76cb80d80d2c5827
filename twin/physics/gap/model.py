"""The S-parameters of a sample with air gaps, and how far the series formula is from them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from twin.base.arrays import Complex, ComplexArray, Real, RealArray
from twin.base.exceptions import InputError
from twin.physics.gap.matching import Cavity, Medium, Side, matched
from twin.physics.gap.modes import FINEST_SHARE, Order, cross_modes, order_for, standing_waves
from twin.physics.lines import Line
from twin.physics.slab import Layer, filled_section, with_gap

# A gap below this share of the line's span is layers in series to within 1e-6 of eps.
THINNEST = 1e-5
TOUCHING = 1e-12  # metres
MOST_HALF_WAVES = 60, 600  # across the sample, and along half of it
BATCH_VALUES = 20_000  # in one batch's matrices, so that they stay in the processor's cache


class GappedSample(NamedTuple):
    """A uniform sample between two conductors, in metres. Each size may be shaped (trials, 1)."""

    walls: tuple[Real, Real]  # a coaxial line's radii; in a guide, 0 and the height
    kx: Real  # pi over a guide's width; 0 in a coaxial line
    gaps: tuple[Real, Real]  # at the two walls
    length: Real

    @property
    def span(self) -> Real:
        return self.walls[1] - self.walls[0]

    def air_shares(self) -> tuple[Real, Real]:
        """Return each gap's share of the voltage across the empty line."""
        (low, high), (first, second) = self.walls, self.gaps
        if np.any(self.kx):
            return first / self.span, second / self.span
        whole = np.log(high / low)
        return np.log1p(first / low) / whole, -np.log1p(-second / high) / whole


class Surroundings(NamedTuple):
    """What lies beyond a face, nearest first. Empty line follows, or else a short.

    The fringing field reaches into it. The dominant mode's S excludes it, to be cascaded on.
    """

    layers: Sequence[Layer] = ()
    shorted: bool = False


EMPTY = Surroundings(), Surroundings()


def gap_scattering(
    line: Line,
    sample: GappedSample,
    eps: Complex,
    mu: Complex,
    surroundings: tuple[Surroundings, Surroundings] = EMPTY,
    order: Order | int = 0,
    derivatives: bool = False,
) -> ComplexArray:
    """Return the dominant mode's two-port at the faces of a sample with air gaps.

    Parameters
    ----------
    line
        The empty line. Its walls' loss acts on every mode as it does on the dominant one.
    sample
        The sizes. A negative gap, as a tolerance may draw, continues the series formula.
    eps, mu
        The sample's, shaped ``(..., frequency)``.
    surroundings
        Of the front face and of the back face.
    order
        A refinement from 0 to 3, each about three times more exact; or a fixed `gap_order`.
    derivatives
        Whether to add the derivatives by eps and by mu.

    Returns
    -------
    S shaped ``(..., frequency, 2, 2)``; with `derivatives`, three such along a new first axis. A
    sample that touches a short is closed by it: S11 then includes the short, and the rest is zero.
    """
    if not isinstance(order, Order):
        order = gap_order(line, sample, eps, mu, order)
    arguments = (line.k0, line.kc, line.lengthwise, line.crosswise), sample, eps, mu, surroundings
    shape = np.broadcast_shapes((1,), *map(np.shape, _leaves(arguments)))
    sizes = [*_leaves(sample), *(layer[2] for side in surroundings for layer in side.layers)]
    rows = np.ndindex(shape[:-1]) if any(np.size(size) > 1 for size in sizes) else [...]
    s = np.empty((3 if derivatives else 1, *shape, 2, 2), complex)
    for row in rows:
        flat = _mapped(arguments, lambda x, row=row: np.broadcast_to(x, shape)[row].ravel())
        into = s[:, ...] if row is ... else s[(slice(None), *row)]
        into[...] = _one_geometry(order, derivatives, *flat).reshape(into.shape)
    return s if derivatives else np.asarray(s[0])


def gap_order(
    line: Line, sample: GappedSample, eps: Complex, mu: Complex, refinement: int = 0
) -> Order:
    """Return the expansions that resolve this sample, or raise `InputError` if it is too large."""
    span, half = float(np.median(sample.span)), float(np.median(sample.length)) / 2
    wavenumber = np.nan_to_num(line.k0 * np.sqrt(eps * mu + 0j))
    # A wave that has decayed by four nepers needs no standing waves further on.
    reach = 4 / np.maximum(np.abs(wavenumber.imag), 1e-9)
    across, along = (
        float(np.max(wavenumber.real * np.minimum(size, reach))) / np.pi for size in (span, half)
    )
    if across > MOST_HALF_WAVES[0] or along > MOST_HALF_WAVES[1]:
        raise InputError(
            f"The sample is {across / 2:.3g} wavelengths across and {along:.3g} long, too many "
            "for the model of its air gap. Check the units of its sizes and of the sweep."
        )
    first, second = (max(float(np.median(gap)), THINNEST * span) / span for gap in sample.gaps)
    return order_for((across, along), (first, second), half / span, refinement)


def series_error(line: Line, sample: GappedSample, eps: Complex, mu: Complex) -> RealArray:
    """Return a bound on the series formula's relative error in eps and in mu.

    The formula is the first order in the gap's width. This is the size of the second order: the
    fringing capacitance at the faces, and the higher modes that the gap drives inside the sample.
    The margin of a half covers the worst of a random family, held against mode matching.
    """
    span, length, product = sample.span, sample.length, line.k0**2 * eps * mu
    contrast = np.abs(eps - 1) + np.abs(mu - 1)
    strengths = [np.abs(share) * contrast for share in sample.air_shares()]
    fringing = sum(
        strength * np.abs(gap) / length * 4 / np.pi * (1 + np.log(span / (np.abs(gap) + 1e-30)))
        for strength, gap in zip(strengths, sample.gaps, strict=True)
    )
    # The sum over the higher modes of 2 / ky², and the resonance nearest to the sample's state.
    free = product - sample.kx**2
    modes = span**2 / 3
    for n in range(1, 2 + int(min(np.nanmax(np.sqrt(np.abs(free)) * span / np.pi), 20))):
        along = free - (n * np.pi / span) ** 2
        waves = np.sqrt(np.maximum(along.real, 0)) * length / np.pi
        nearest = (np.maximum(np.round(waves), 1) * np.pi / length) ** 2
        modes = modes + 2 / np.abs(along - nearest)
    return np.asarray(1.5 * (fringing + sum(strengths) ** 2 * np.abs(product) * modes))


def _one_geometry(
    order: Order,
    derivatives: bool,
    line: tuple[Any, ...],
    sample: GappedSample,
    eps: ComplexArray,
    mu: ComplexArray,
    surroundings: tuple[Surroundings, Surroundings],
) -> ComplexArray:
    """Return S, and its derivatives, for flat arrays in which every size is constant."""
    k0, kc, lengthwise, crosswise = line
    sample = _mapped(sample, lambda size: float(size[0]))
    resolved = [gap > THINNEST * sample.span for gap in sample.gaps]
    shares, length = sample.air_shares(), float(sample.length)
    in_series = float(sum(x for x, kept in zip(shares, resolved, strict=True) if not kept))

    def medium(eps: Complex, mu: Complex, part: slice) -> Medium:
        """Return the filling that has the same gamma and impedance between perfect walls."""
        eps, mu = np.asarray(eps), np.asarray(mu)
        along, across = mu[part] + lengthwise[part], mu[part] + crosswise[part]
        return Medium(
            eps[part] + (kc[part] / k0[part]) ** 2 * (1 / along - 1 / across) + 0j, along + 0j
        )

    if not any(resolved):
        return _in_series(Line(*line), eps, mu, in_series, length)[: 1 + 2 * derivatives]

    first, second = (float(gap * kept) for gap, kept in zip(sample.gaps, resolved, strict=True))
    modes = cross_modes(sample.walls, (first, second), float(sample.kx), order)
    finest = max(min(gap for gap in (first, second) if gap), FINEST_SHARE * float(sample.span))
    back = surroundings[1]
    if back.shorted and abs(np.ravel(back.layers[0][2])[0]) < TOUCHING:
        half_length = length  # of the sample and its image in the short
        squares, weights = standing_waves(half_length, finest, order.doubled())
        waves = squares[1:], weights[1:]
    else:
        half_length = length / 2
        waves = standing_waves(half_length, finest, order)

    seen, ones = with_gap(eps, mu, in_series), np.ones(len(k0))
    apparent = with_gap(eps, mu, sum(shares))
    size, batches = max(4, BATCH_VALUES // len(modes.cutoff) ** 2), []
    for part in (slice(start, start + size) for start in range(0, len(k0), size)):
        front, behind = (
            Side(
                [(medium(e, m, part), max(np.ravel(d)[0], TOUCHING)) for e, m, d in side.layers],
                side.shorted,
            )
            for side in surroundings
        )
        air = medium(ones, ones, part)
        cavity = Cavity(modes, waves, k0[part], medium(*seen, part), air)
        cavity.complete_dominant_sum(k0[part], medium(*apparent, part), half_length)
        batches.append(matched(cavity, k0[part], air, (front, behind), derivatives))
    return np.concatenate(batches, axis=1)


def _in_series(line: Line, eps: Complex, mu: Complex, air: float, length: float) -> ComplexArray:
    step = 1e-7
    s, by_eps, by_mu = (
        filled_section(line, *with_gap(eps + first, mu + second, air), length)
        for first, second in ((0, 0), (step, 0), (0, step))
    )
    return np.array([s, (by_eps - s) / step, (by_mu - s) / step])


def _leaves(node: Any) -> list[Any]:
    if isinstance(node, tuple | list):
        return [leaf for child in node for leaf in _leaves(child)]
    return [node]


def _mapped(node: Any, change: Any) -> Any:
    """Return nested tuples with every number or array changed."""
    if isinstance(node, tuple | list):
        children = [_mapped(child, change) for child in node]
        return getattr(type(node), "_make", tuple)(children)
    return node if isinstance(node, bool) else change(node)
