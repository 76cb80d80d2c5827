"""Two-port algebra on S shaped ``(..., port, port)``, by Mason's rule for signal-flow graphs."""

import numpy as np

from twin.base.arrays import Complex, ComplexArray, RealArray, entries, one_port, two_port


def terminated(s11: Complex, round_trip: Complex, s22: Complex, load: Complex) -> Complex:
    """Return the reflection of a two-port that ends in `load`; `round_trip` is S21 S12."""
    return s11 + round_trip * load / (1 - s22 * load)


def load_behind(s11: Complex, round_trip: Complex, s22: Complex, measured: Complex) -> Complex:
    """Return the load that makes a two-port reflect `measured`: the inverse of `terminated`."""
    return (measured - s11) / (round_trip + s22 * (measured - s11))


def cascade(first: ComplexArray, *others: ComplexArray) -> ComplexArray:
    """Return the two-ports joined in order. The last may be a one-port.

    The multiple reflections at each joint are summed directly, so a part may transmit nothing.

    Parameters
    ----------
    first, *others
        S-parameters that broadcast together, from port 1 to port 2.

    Returns
    -------
    numpy.ndarray
        The joined network, shaped ``(..., port, port)``.
    """
    if not others:
        return first
    a11, a21, a12, a22 = entries(first)
    for second in others:
        if second.shape[-1] == 1:
            return one_port(terminated(a11, a21 * a12, a22, second[..., 0, 0]))
        b11, b21, b12, b22 = entries(second)
        series = 1 / (1 - a22 * b11)
        onward, back = a21 * series, b12 * series
        a11, a22 = a11 + a12 * b11 * onward, b22 + b21 * a22 * back
        a21, a12 = b21 * onward, a12 * back
    return two_port(a11, a21, a12, a22)


def flipped(s: ComplexArray) -> ComplexArray:
    """Return the network turned end for end."""
    return s[..., ::-1, ::-1]


def inverse_network(s: ComplexArray) -> ComplexArray:
    """Return the two-port that, cascaded with `s` on either side, leaves a plain connection."""
    s11, s21, s12, s22 = entries(s)
    scale = 1 / (s11 * s22 - s21 * s12)
    return two_port(s11 * scale, -s12 * scale, -s21 * scale, s22 * scale)


def embed(adapters: list[ComplexArray], s: ComplexArray) -> ComplexArray:
    """Return `s` embedded behind one adapter at each port. An adapter's port 2 faces `s`."""
    if s.shape[-1] == 1:
        return cascade(adapters[0], s)
    return cascade(adapters[0], s, flipped(adapters[1]))


def shifted(s: ComplexArray, first: Complex, second: Complex) -> ComplexArray:
    """Return a two-port behind matched lines whose one-way transmissions are given."""
    s11, s21, s12, s22 = entries(s)
    through = first * second
    return two_port(s11 * first * first, s21 * through, s12 * through, s22 * second * second)


def adapter_effect(
    s: ComplexArray, port: int, outward: Complex = 0, transmission: Complex = 0, inward: Complex = 0
) -> dict[tuple[int, int], Complex]:
    """Return, to first order, the entries that change behind a nearly perfect adapter at `port`.

    The adapter reflects `outward` to the analyser and `inward` to the device, and transmits
    1 + `transmission` each way.
    """
    changes: dict[tuple[int, int], Complex] = {(port, port): 0}
    for size, derivatives in zip(
        (outward, transmission, inward), adapter_derivatives(s, port), strict=True
    ):
        for at, derivative in derivatives.items() if np.ndim(size) or size else ():
            changes[at] = changes.get(at, 0) + size * derivative
    return changes


def adapter_derivatives(s: ComplexArray, port: int) -> list[dict[tuple[int, int], Complex]]:
    """Return the derivatives of `adapter_effect` by each of the adapter's three terms."""
    own, near = (port, port), s[..., port, port]
    if s.shape[-1] == 1:
        return [{own: 1}, {own: 2 * near}, {own: near * near}]
    s21, s12, far = s[..., 1, 0], s[..., 0, 1], (1 - port, 1 - port)
    return [
        {own: 1},
        {own: 2 * near, (1, 0): s21, (0, 1): s12},
        {own: near * near, (1, 0): near * s21, (0, 1): near * s12, far: s21 * s12},
    ]


def largest_gain(s: ComplexArray) -> RealArray:
    """Return the largest singular value, which is at most 1 for a passive network."""
    return np.linalg.svd(s, compute_uv=False)[..., 0]
