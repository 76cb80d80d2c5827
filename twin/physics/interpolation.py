"""A trace between its frequencies, with the error of that estimate."""

import numpy as np

from twin.base.arrays import ComplexArray, RealArray

SAME_FREQUENCY = 1e-7  # relative; files round their frequencies
NODES = 6
# From point to point. A larger lag may be an alias of a longer delay, and a lead must be one.
LARGEST_LAG, LARGEST_LEAD = np.pi / 2, np.pi / 9


def interpolated(
    known: RealArray, values: ComplexArray, wanted: RealArray
) -> tuple[ComplexArray, RealArray]:
    """Return a trace at other frequencies, and the size of its error there.

    The trace's mean delay is taken out, and a polynomial goes through the six nearest points. Its
    distance from the cubic through the nearest four is the error. That is zero at a known
    frequency, and infinite outside the sweep or where the sweep is too coarse to follow the phase.

    Parameters
    ----------
    known, wanted
        Rising frequencies.
    values
        Shaped ``(..., known)``.
    """
    known, first = np.unique(known, return_index=True)
    values, slack = values[..., first], SAME_FREQUENCY * wanted + 1
    after = np.searchsorted(known, wanted - slack).clip(max=len(known) - 1)
    between = np.abs(known[after] - wanted) > slack
    found = values[..., after].astype(complex)
    error = np.where(between, np.inf, np.zeros(found.shape))
    between &= (known[0] < wanted) & (wanted < known[-1])
    if len(known) < NODES or not between.any():
        return found, error

    spacing, x, after = np.diff(known), wanted[between], after[between]
    step = np.median(spacing)
    usual = np.abs(spacing / step - 1) < 0.5
    turn = np.angle(np.sum(usual * values[..., 1:] * values[..., :-1].conj(), -1, keepdims=True))
    level = values * np.exp(-1j * turn * known / step)
    fine, rough = (_polynomial(known, level, x, after, count) for count in (NODES, NODES - 2))
    # A lost row lies on the sweep's own lattice, where every alias of the delay agrees.
    steps = (x - known[after]) / step
    safe = ((-turn < LARGEST_LAG) & (turn < LARGEST_LEAD)) | (
        np.abs(steps - np.round(steps)) < 1e-3
    )
    found[..., between] = fine * np.exp(1j * turn * x / step)
    error[..., between] = np.where(safe, np.abs(fine - rough), np.inf)
    return found, error


def _polynomial(
    known: RealArray, values: ComplexArray, x: RealArray, after: np.ndarray, count: int
) -> ComplexArray:
    """Return Lagrange's polynomial through the `count` points round each of `x`."""
    at = np.clip(after - count // 2, 0, len(known) - count)[:, None] + np.arange(count)
    nodes, own = known[at], np.eye(count, dtype=bool)
    factors = (x[:, None] - nodes)[:, None] / (nodes[:, :, None] - nodes[:, None] + own)
    return np.asarray(np.sum(values[..., at] * np.where(own, 1, factors).prod(axis=-1), axis=-1))
