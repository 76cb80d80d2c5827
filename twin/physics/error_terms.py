"""An analyser's systematic errors: how standards determine them, and how they are removed.

These are the usual three-term and twelve-term error models, the second without its two isolation
terms. Each formula is proved from the models' signal-flow graph.
"""

from collections.abc import Sequence
from typing import NamedTuple

from twin.base.arrays import Complex, ComplexArray, entries, one_port, two_port
from twin.physics.networks import load_behind, terminated


class Direction(NamedTuple):
    """The error terms with the source at one port. A one-port has only the first three."""

    directivity: Complex
    tracking: Complex
    source_match: Complex
    load_match: Complex = 0
    transmission: Complex = 1


ErrorTerms = tuple[Direction, ...]


def three_terms(
    known: Sequence[Complex], measured: Sequence[Complex]
) -> tuple[Complex, Complex, Complex]:
    """Return directivity, tracking and source match from three known reflections.

    A standard of reflection Γ is measured as M = directivity + Γ M match + Γ rest, which is linear
    in the unknowns; rest = tracking - directivity match.
    """
    (k1, k2, k3), (s1, s2, s3) = known, measured
    p1, p2, p3 = k1 * s1, k2 * s2, k3 * s3
    determinant = (p1 - p3) * (k2 - k3) - (p2 - p3) * (k1 - k3)
    match = ((s1 - s3) * (k2 - k3) - (s2 - s3) * (k1 - k3)) / determinant
    rest = ((p1 - p3) * (s2 - s3) - (p2 - p3) * (s1 - s3)) / determinant
    directivity = s3 - p3 * match - k3 * rest
    return directivity, rest + directivity * match, match


def with_thru(
    port: tuple[Complex, Complex, Complex], reflected: Complex, transmitted: Complex, thru: Complex
) -> Direction:
    """Return one direction's five terms, from its port's three and a matched line's readings."""
    measured = load_behind(*port, reflected)
    return Direction(*port, measured / thru**2, transmitted * (1 - port[2] * measured) / thru)


def with_known_thru(
    port: tuple[Complex, Complex, Complex],
    reflected: Complex,
    transmitted: Complex,
    thru: ComplexArray,
) -> Direction:
    """Return the same from the readings of any known two-port, whose port 1 faces the source."""
    s11, s21, s12, s22 = entries(thru)
    measured = load_behind(*port, reflected)
    load = load_behind(s11, s21 * s12, s22, measured)
    return Direction(*port, load, transmitted * (1 - port[2] * measured) * (1 - s22 * load) / s21)


def uncorrected(terms: ErrorTerms, s: ComplexArray) -> ComplexArray:
    """Return the raw ratios of a one-port or a two-port: the inverse of `corrected`."""
    if s.shape[-1] == 1:
        return one_port(terminated(*terms[0][:3], s[..., 0, 0]))
    columns = []
    for way, own in zip(terms, (s, s[..., ::-1, ::-1]), strict=True):
        s11, s21, s12, s22 = entries(own)
        loaded = terminated(s11, s21 * s12, s22, way.load_match)
        echoes = (1 - way.source_match * loaded) * (1 - s22 * way.load_match)
        columns.append((terminated(*way[:3], loaded), way.transmission * s21 / echoes))
    return two_port(*columns[0], *columns[1][::-1])


def corrected_entries(
    forward: Direction, reverse: Direction, m11: Complex, m21: Complex, m12: Complex, m22: Complex
) -> tuple[Complex, Complex, Complex, Complex]:
    """Return S11, S21, S12 and S22 from raw ratios.

    Each direction gives the waves b leaving the device and a entering it; S = B A⁻¹.
    """
    b11, b21 = (m11 - forward.directivity) / forward.tracking, m21 / forward.transmission
    b22, b12 = (m22 - reverse.directivity) / reverse.tracking, m12 / reverse.transmission
    a11, a21 = 1 + forward.source_match * b11, forward.load_match * b21
    a22, a12 = 1 + reverse.source_match * b22, reverse.load_match * b12
    scale = 1 / (a11 * a22 - a12 * a21)
    return (
        (b11 * a22 - b12 * a21) * scale,
        (b21 * a22 - b22 * a21) * scale,
        (b12 * a11 - b11 * a12) * scale,
        (b22 * a11 - b21 * a12) * scale,
    )


def corrected(terms: ErrorTerms, raw: ComplexArray) -> ComplexArray:
    """Return a raw one-port or two-port with the error terms removed."""
    if raw.shape[-1] == 1:
        port = terms[0]
        return one_port(
            load_behind(port.directivity, port.tracking, port.source_match, raw[..., 0, 0])
        )
    return two_port(*corrected_entries(terms[0], terms[1], *entries(raw)))


def correction_derivatives(s: ComplexArray, port: int) -> list[dict[tuple[int, int], Complex]]:
    """Return how correcting `s` changes its entries, for each of a perfect direction's terms."""
    near = s[..., port, port]
    derivatives: list[dict[tuple[int, int], Complex]] = [
        {(port, port): -1},
        {(port, port): -near},
        {(port, port): -near * near},
    ]
    if s.shape[-1] == 1:
        return derivatives
    other = 1 - port
    onward = -s[..., other, port]
    derivatives[2][other, port] = onward * near
    load: dict[tuple[int, int], Complex] = {
        (port, port): onward * s[..., port, other],
        (other, port): onward * s[..., other, other],
    }
    return [*derivatives, load, {(other, port): onward}]


def reading_derivatives(
    terms: ErrorTerms, raw: ComplexArray, s: ComplexArray
) -> dict[tuple[int, int], dict[tuple[int, int], Complex]]:
    """Return how each raw entry changes each entry of the corrected two-port `s`."""
    columns, inverse = reading_factors(terms, raw, s)
    return {
        (i, j): {(k, m): column[k] * inverse[j][m] for k, m in columns}
        for (i, j), column in columns.items()
    }


def reading_factors(
    terms: ErrorTerms, raw: ComplexArray, s: ComplexArray
) -> tuple[dict[tuple[int, int], list[Complex]], Sequence[Sequence[Complex]]]:
    """Return the two factors of dS = (dB - S dA) A⁻¹, with S = B A⁻¹ as in `corrected_entries`.

    A raw entry changes only its own column of the first factor, which is given for each entry.
    """
    gain, echo, a = {}, {}, {}
    for port, direction in enumerate(terms):
        near, far = (port, port), (1 - port, port)
        gain[near], gain[far] = 1 / direction.tracking, 1 / direction.transmission
        echo[near] = direction.source_match * gain[near]
        echo[far] = direction.load_match * gain[far]
        a[near] = 1 + echo[near] * (raw[..., port, port] - direction.directivity)
        a[far] = echo[far] * raw[..., 1 - port, port]
    scale = 1 / (a[0, 0] * a[1, 1] - a[0, 1] * a[1, 0])
    inverse = (a[1, 1] * scale, -a[0, 1] * scale), (-a[1, 0] * scale, a[0, 0] * scale)
    columns: dict[tuple[int, int], list[Complex]] = {}
    for i, j in a:
        own, other = gain[i, j] - s[..., i, i] * echo[i, j], -s[..., 1 - i, i] * echo[i, j]
        columns[i, j] = [other, own] if i else [own, other]
    return columns, inverse


def switched(s: ComplexArray, forward: Complex, reverse: Complex) -> ComplexArray:
    """Return the ratios that an analyser reads when its idle port reflects.

    `forward` is a2/b2 with the source at port 1, and `reverse` is a1/b1 with it at port 2.
    """
    s11, s21, s12, s22 = entries(s)
    m21, m12 = s21 / (1 - s22 * forward), s12 / (1 - s11 * reverse)
    return two_port(s11 + s12 * forward * m21, m21, m12, s22 + s21 * reverse * m12)


def unswitched(raw: ComplexArray, forward: Complex, reverse: Complex) -> ComplexArray:
    """Return the ratios with matched idle ports: the inverse of `switched`."""
    m11, m21, m12, m22 = entries(raw)
    idle2, idle1 = forward * m21, reverse * m12
    scale = 1 / (1 - idle1 * idle2)
    s21, s12 = (m21 - m22 * idle2) * scale, (m12 - m11 * idle1) * scale
    return two_port(m11 - s12 * idle2, s21, s12, m22 - s21 * idle1)


def with_switch(direction: Direction, idle: Direction, switch: Complex) -> Direction:
    """Return a direction's terms when the idle port's switch reflects."""
    return direction._replace(
        load_match=terminated(direction.load_match, idle.tracking, idle.directivity, switch),
        transmission=direction.transmission / (1 - idle.directivity * switch),
    )
