"""The corners at which the field is singular, and how strongly.

At a distance d from a corner the field grows as d^(nu - 1), so the energy within d falls as
d^(2 nu). The exponent follows from the static problem in the four quadrants round the corner.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from twin.base.arrays import Real, RealArray
from twin.fields.layout import Layout

EXPONENTS = np.linspace(0.02, 0.98, 97)
LEAST_EXPONENT = 0.15  # a sharper corner would need cells below the precision of a double
DIELECTRIC_SHARE = 0.3  # a corner with no metal holds less of the energy than one of metal


class Corner(NamedTuple):
    """A singular corner."""

    place: tuple[float, float]  # in r and z
    exponent: float
    reach: float  # the distance to the next edge, within which the power law holds
    share: float  # roughly, of the field's energy within that distance

    def energy(self, distance: Real) -> Real:
        """Return the share of the field's energy that lies within a distance."""
        return self.share * np.minimum(1, distance / self.reach) ** (2 * self.exponent)


def corners(layout: Layout, contrast: RealArray, transverse_electric: bool) -> list[Corner]:
    """Return the singular corners. `contrast` is each box's |eps| for TM fields, or |mu| for TE."""
    values = np.pad(np.where(layout.filled, contrast[layout.owner], 0), 1)
    widths, heights = (np.pad(np.diff(x), 1, constant_values=np.inf) for x in (layout.r, layout.z))
    found = []
    for i, r in enumerate(layout.r):
        for j, z in enumerate(layout.z):
            if r == 0 or not np.isfinite([r, z]).all():
                continue
            quadrants = values[i, j], values[i + 1, j], values[i + 1, j + 1], values[i, j + 1]
            exponent = _exponent(tuple(map(float, quadrants)), transverse_electric)
            if exponent < 1:
                reach = min(r, *widths[i : i + 2], *heights[j : j + 2])
                share = _share(layout, r, z) * (DIELECTRIC_SHARE if all(quadrants) else 1)
                found.append(Corner((r, z), max(exponent, LEAST_EXPONENT), reach, share))
    return found


def _share(layout: Layout, r: float, z: float) -> float:
    """Return a corner's weight. In open space the field falls off away from the ports."""
    if not layout.feeds or not (np.isinf(layout.r[-1]) and layout.filled[-1].any()):
        return 1.0
    ports = layout.body.ports
    nearness = max(port.outer_radius / np.hypot(r, z - port.plane) for port in ports)
    return float(np.clip(nearness**3, 0.01, 1))


@lru_cache(maxsize=1024)
def _exponent(quadrants: tuple[float, ...], transverse_electric: bool) -> float:
    """Return the least exponent below 1, or else 1. A quadrant of metal has the value 0.

    The potential and its flux are carried round the corner, a quadrant at a time. They must meet
    the condition on the metal at both ends, or with no metal come back to where they began.
    """
    if not any(quadrants):
        return 1.0
    start = quadrants.index(0) if 0 in quadrants else 0
    cos, sin = np.cos(EXPONENTS * np.pi / 2), np.sin(EXPONENTS * np.pi / 2)
    turn = np.eye(2)
    for value in filter(None, quadrants[start:] + quadrants[:start]):
        turn = np.moveaxis(np.array([[cos, sin * value], [-sin / value, cos]]), -1, 0) @ turn
    if all(quadrants):
        mismatch = 2 - turn[:, 0, 0] - turn[:, 1, 1]
    else:
        mismatch = turn[:, 0, 1] if transverse_electric else turn[:, 1, 0]
    crossings = np.flatnonzero(np.diff(np.sign(mismatch)))
    return float(EXPONENTS[crossings[0] + 1]) if len(crossings) else 1.0
