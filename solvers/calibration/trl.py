"""Thru-reflect-line calibration in closed form, batched."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from solvers.core.readings import Entry
from twin.base.arrays import Complex, ComplexArray, entries
from twin.physics.error_terms import Direction, ErrorTerms, corrected


class Trl(NamedTuple):
    """The error terms, and what the two standards that need not be known turn out to be."""

    terms: ErrorTerms
    transmission: Complex  # through the line
    reflection: Complex


def trl(thru: ComplexArray, reflect: ComplexArray, line: ComplexArray, expected: Complex) -> Trl:
    """Return the calibration, from standards whose switch terms have been removed.

    With cascade matrices, line thru⁻¹ = X diag(p, 1/p) X⁻¹, so its eigenvectors are the columns
    of port 1's error box X, up to a scale. The reflect, which is the same at both ports and
    within 90 degrees of `expected`, fixes that scale. The line's length is never needed.
    """
    t11, t12, t21, t22 = _cascade_matrix(thru)
    l11, l12, l21, l22 = _cascade_matrix(line)
    m11, m12, m21 = l11 * t22 - l12 * t21, l12 * t11 - l11 * t12, l21 * t22 - l22 * t21
    difference = l22 * t11 - l21 * t12 - m11
    root = np.sqrt(difference**2 + 4 * m12 * m21)
    # A usable analyser has directivity times match below its tracking, which picks the root.
    half_sum = (difference + np.where((root * np.conj(difference)).real < 0, -root, root)) / 2
    directivity, c = m12 / half_sum, -m21 / half_sum
    transmission = (m11 + m12 * c) / (line[..., 1, 0] * thru[..., 0, 1])

    # X = [[1, directivity], [c, 1]] diag(k, 1), and port 2's box is diag(1/k, 1) N.
    n11, n12 = t11 - directivity * t21, t12 - directivity * t22
    n21, n22 = t21 - c * t11, t22 - c * t12
    seen1, seen2 = reflect[..., 0, 0], reflect[..., 1, 1]
    times_k = (seen1 - directivity) / (1 - c * seen1)
    over_k = (n21 + n22 * seen2) / (n11 + n12 * seen2)
    reflection = np.sqrt(times_k * over_k)
    reflection = np.where((reflection * np.conj(expected)).real < 0, -reflection, reflection)
    k = times_k / reflection

    match1, match2 = -c * k, n12 / (k * n22)
    tracking2 = (n11 * n22 - n12 * n21) / (k * n22**2)
    echoes = 1 - match1 * match2
    terms = (
        Direction(directivity, k + directivity * match1, match1, match2, thru[..., 1, 0] * echoes),
        Direction(-n21 / n22, tracking2, match2, match1, thru[..., 0, 1] * echoes),
    )
    return Trl(terms, transmission, reflection)


def multiline_trl(
    thru: ComplexArray, reflect: ComplexArray, lines: Sequence[ComplexArray], expected: Complex
) -> Trl:
    """Return the calibration from several lines, of any lengths. `transmission` is the first's.

    Each port's box comes from all the lines, up to a scale. The thru gives the product of the two
    scales, and the reflect their ratio.
    """
    both = [thru, *lines]
    (d1, c1), (d2, c2) = _eigenvectors(both), _eigenvectors([s[..., ::-1, ::-1] for s in both])
    t11, t12, t21, t22 = _cascade_matrix(thru)
    product = (t11 - d1 * t21 + d2 * (t12 - d1 * t22)) / (c2 * (t21 - c1 * t11) + t22 - c1 * t12)
    seen1, seen2 = reflect[..., 0, 0], reflect[..., 1, 1]
    first, second = (seen1 - d1) / (1 - c1 * seen1), (seen2 - d2) / (1 - c2 * seen2)
    reflection = np.sqrt(first * second / product)
    reflection = np.where((reflection * np.conj(expected)).real < 0, -reflection, reflection)
    k1, k2 = first / reflection, second / reflection
    match1, match2 = -c1 * k1, -c2 * k2
    echoes = 1 - match1 * match2
    terms = (
        Direction(d1, k1 + d1 * match1, match1, match2, thru[..., 1, 0] * echoes),
        Direction(d2, k2 + d2 * match2, match2, match1, thru[..., 0, 1] * echoes),
    )
    return Trl(terms, corrected(terms, lines[0])[..., 1, 0], reflection)


def _eigenvectors(lines: Sequence[ComplexArray]) -> tuple[Complex, Complex]:
    """Return d and c of port 1's box [[1, d], [c, 1]], from every pair of lines.

    For a pair, A B⁻¹ - B A⁻¹ = (p - 1/p) X diag(1, -1) X⁻¹. Weighting each by the conjugate of its
    own factor adds them in phase, and gives no weight to a pair that is half a wave apart.
    """
    difference: Complex = 0
    m12: Complex = 0
    m21: Complex = 0
    for one, other in combinations(lines, 2):
        (a11, a12, a21, a22), (b11, b12, b21, b22) = _cascade_matrix(one), _cascade_matrix(other)
        # B A⁻¹ is the adjugate of A B⁻¹, so the difference is twice the latter's traceless part.
        scale = 1 / (one[..., 1, 0] * other[..., 0, 1])
        diagonal = (a22 * b11 - a21 * b12 - a11 * b22 + a12 * b21) * scale
        weight = np.conj(diagonal)
        difference = difference + weight * diagonal
        m12 = m12 + weight * scale * (a12 * b11 - a11 * b12)
        m21 = m21 + weight * scale * (a21 * b22 - a22 * b21)
    half_sum = (difference + np.sqrt(difference**2 + 4 * m12 * m21)) / 2
    return m12 / half_sum, -m21 / half_sum


def trl_derivatives(transmission: Complex, reflection: Complex) -> dict[Entry, ErrorTerms]:
    """Return the derivatives of perfect terms by each entry of a standard that matters.

    To first order the thru reflects d1 + m2 and the line d1 + m2 passage², for directivities d
    and matches m. The thru's transmissions give the sum of the two trackings, and the reflect,
    being alike at both ports, their difference.
    """
    derivatives: dict[Entry, ErrorTerms] = {}
    spread, inverse = 1 / (1 - transmission**2), 1 / reflection
    # By a reflection at one port, which comes first in each pair.
    pairs = {
        "reflect": (Direction(0, 0.5 * inverse, 0, 0, 0), Direction(0, -0.5 * inverse, 0, 0, 0))
    }
    for key, match, directivity in (("thru", spread, 1 - spread), ("line", -spread, spread)):
        tracking = (match * reflection - directivity * inverse) * 0.5
        near = Direction(directivity, tracking, 0, match, 0)
        pairs[key] = near, Direction(0, -tracking, match, 0, 0)
    through = Direction(0, 0.5, 0, 0, 1), Direction(0, 0.5, 0, 0, 0)
    for port, order in ((0, 1), (1, -1)):
        derivatives |= {(key, port, port): pair[::order] for key, pair in pairs.items()}
        derivatives["thru", 1 - port, port] = through[::order]
    return derivatives


def _cascade_matrix(s: ComplexArray) -> tuple[Complex, Complex, Complex, Complex]:
    """Return T times S21, by rows, where (b1, a1) = T (a2, b2)."""
    s11, s21, s12, s22 = entries(s)
    return s21 * s12 - s11 * s22, s11, -s22, 1
