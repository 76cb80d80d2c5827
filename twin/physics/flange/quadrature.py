"""Quadrature rules that turn a flange's spectral integrals into one matrix product.

Outside the flange, an admittance matrix is the integral of D_m D_n g(zeta) over zeta. In a coaxial
line it is a like sum over the modes. The transforms oscillate and decay slowly, but depend on the
geometry alone; g holds the materials, and is smooth. So g is interpolated from a few dozen nodes,
and each interpolating polynomial is integrated against the transforms once and for all.

Lengths here are in units of the outermost radius.
"""

from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from twin.base.arrays import ComplexArray, RealArray
from twin.physics.flange.basis import Annulus, gauss

LAST_OCTAVE = 28  # the integrals stop at zeta = 2^28, where a few parts in 1e9 remain
EXACT_MODES = 3


class Rule(NamedTuple):
    """An integral over g, as the sum of g(nodes[k]) matrices[k]."""

    nodes: RealArray | ComplexArray
    matrices: RealArray | ComplexArray

    def integral(self, g: ComplexArray) -> ComplexArray:
        """Return a matrix for each row of `g`, which holds its values at the nodes."""
        flat = g @ self.matrices.reshape(len(self.nodes), -1)
        return flat.reshape(-1, *self.matrices.shape[1:])


class Spectrum(NamedTuple):
    """A finely sampled integral: the sum of g(zeta[q]) times the outer square of rows[q]."""

    zeta: RealArray
    rows: RealArray

    def between(self, low: float, high: float) -> "Spectrum":
        chosen = (low <= self.zeta) & (self.zeta < high)
        return Spectrum(self.zeta[chosen], self.rows[chosen])

    def panel(self, low: float, high: float, order: int) -> Rule:
        """Return a rule that is exact for a polynomial in ln(zeta) from `low` to `high`."""
        part, nodes = self.between(low, high), gauss(np.log([low, high]), order)[0]
        return Rule(np.exp(nodes), part.moments(np.log(part.zeta), nodes))

    def tail(self, low: float, order: int) -> Rule:
        """Return a rule that is exact for a polynomial in 1/zeta² beyond `low`."""
        part, nodes = self.between(low, np.inf), gauss([0, 1], order)[0]
        return Rule(low / np.sqrt(nodes), part.moments((low / part.zeta) ** 2, nodes))

    def moments(self, x: RealArray, nodes: RealArray) -> RealArray:
        """Return the integral of each Lagrange polynomial in x."""
        matrices = []
        for k, node in enumerate(nodes):
            others = np.delete(nodes, k)
            lagrange = np.prod((x[:, None] - others) / (node - others), axis=1)
            matrices.append(self.rows.T * lagrange @ self.rows)
        return np.array(matrices)


def joined(*rules: Rule) -> Rule:
    return Rule(*(np.concatenate(part) for part in zip(*rules, strict=True)))


def pointwise(
    nodes: RealArray | ComplexArray,
    rows: RealArray | ComplexArray,
    weights: RealArray | ComplexArray,
) -> Rule:
    return Rule(nodes, weights[:, None, None] * rows[:, :, None] * rows[:, None, :])


@lru_cache(maxsize=256)
def outside(annuli: tuple[Annulus, ...], reach: int, depth: int, order: int) -> Rule:
    """Return the rule for the layers.

    The path runs above the real axis as far as 2^reach, to clear the branch point and the poles
    of lossless layers. Panels of two octaves follow, `depth` of them, until g has settled.
    """
    ends = 2.0 ** np.array([reach, *range(reach + 1, reach + 2 + 2 * depth, 2)])
    spectrum = _real_axis(annuli, max(_blend_width(annuli), ends[0]))
    panels = (spectrum.panel(low, high, order) for low, high in pairwise(ends))
    return joined(_lifted(annuli, reach, order), *panels, spectrum.tail(ends[-1], 4))


@lru_cache(maxsize=64)
def inside(annulus: Annulus) -> Rule:
    """Return the rule for the TM0k modes of one coaxial line."""
    from scipy.special import hankel1e

    width = _blend_width((annulus,))
    cutoff, parts = annulus.modes(9 * width)
    parts[:, 0] = 0  # the TEM mode is orthogonal to them
    pieces = [(cutoff, parts * np.sqrt(_near_share(cutoff, width) / cutoff)[:, None])]
    zeta, root_step = _far_grid(width)
    for edge in (annulus.inner, annulus.outer):  # far up, the sum over modes is an integral
        phase = np.exp(-1j * np.angle(hankel1e(0, zeta * edge)))[:, None]
        pieces.append((zeta, (annulus.edge_wave(edge, zeta) * phase).imag * root_step))
    spectrum = Spectrum(*(np.concatenate(part) for part in zip(*pieces, strict=True)))
    first = slice(EXACT_MODES)
    exact = pointwise(cutoff[first], parts[first], 1 / cutoff[first])
    return joined(exact, spectrum.tail(cutoff[EXACT_MODES], 3))


@lru_cache(maxsize=128)
def _lifted(annuli: tuple[Annulus, ...], reach: int, order: int) -> Rule:
    """Return the rule from 0 to 2^reach: up at 45 degrees, along at a height of 1, and down."""
    rising = gauss((1 + 1j) * np.array([0, 1 / 100, 1 / 20, 1 / 5, 1 / 2, 1]), order - 1)
    onward = gauss([*(np.arange(1, 2**reach, 2) + 1j), 2**reach], order + 2)
    zeta, step = np.concatenate([rising, onward], axis=1)
    return pointwise(zeta, np.hstack([annulus.transform(zeta) for annulus in annuli]), step)


@lru_cache(maxsize=16)
def _real_axis(annuli: tuple[Annulus, ...], width: float) -> Spectrum:
    """Return the transforms from zeta = 2 onwards.

    Far out, the beats between different edges average to nothing, which leaves half the squared
    magnitude of each edge's wave. A smooth window hands over from the one form to the other.
    """
    zeta, step = gauss([2, 4, *np.arange(8, 9 * width + 8, 8)], 16)
    rows = np.hstack([annulus.transform(zeta) for annulus in annuli])
    pieces = [(zeta, rows * np.sqrt(step * _near_share(zeta, width))[:, None])]
    zeta, root_step = _far_grid(width)
    for index, annulus in enumerate(annuli):
        for edge in (annulus.inner, annulus.outer):
            wave = np.zeros((len(zeta), len(annuli), annulus.terms), dtype=complex)
            wave[:, index] = annulus.edge_wave(edge, zeta) * root_step / np.sqrt(2)
            pieces += [(zeta, part.reshape(len(zeta), -1)) for part in (wave.real, wave.imag)]
    return Spectrum(*(np.concatenate(part) for part in zip(*pieces, strict=True)))


def _blend_width(annuli: tuple[Annulus, ...]) -> float:
    """Return a width in zeta that spans the slowest beat and lies past the functions' detail."""
    edges = [edge for annulus in annuli for edge in (annulus.inner, annulus.outer)]
    beat = 7 / np.diff([-edges[0], *edges]).min()
    detail = max(max(each.terms, 10) / (each.outer - each.inner) for each in annuli)
    return float(max(beat, 1.5 * detail))


def _near_share(zeta: RealArray, width: float) -> RealArray:
    from scipy.special import erfc

    share: RealArray = erfc(zeta / width - 5) / 2
    return share


def _far_grid(width: float) -> tuple[RealArray, RealArray]:
    """Return nodes past the window's start, and as a column the roots of their weights."""
    octaves = 2.0 ** np.arange(int(np.log2(width)), LAST_OCTAVE + 1)
    in_window = octaves < 16 * width
    window, beyond = gauss(octaves[in_window], 24), gauss(octaves[in_window.sum() - 1 :], 8)
    zeta, step = np.concatenate([window, beyond], axis=1)
    share = np.where(zeta > width, 1 - _near_share(zeta, width), 0)
    return zeta, np.sqrt(step * share)[:, None]
