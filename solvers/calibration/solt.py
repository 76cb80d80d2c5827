"""How the terms of a SOL or SOLT follow the errors of its standards."""

from collections.abc import Mapping

from solvers.core.readings import Entry
from twin.base.arrays import Complex
from twin.physics.error_terms import Direction, ErrorTerms

UNCHANGED = Direction(0, 0, 0, 0, 0)


def solt_derivatives(known: Mapping[str, Complex], thru: Complex | None) -> dict[Entry, ErrorTerms]:
    """Return the derivatives of perfect terms by each entry of a standard. SOL has no `thru`.

    To first order a port misreads a reflection G by directivity + tracking G + match G². That
    parabola runs through the errors of the three `known` reflections, so Lagrange's gives it.
    """
    forward: dict[tuple[str, bool], Direction] = {}
    for key, own in known.items():
        first, second = (value for other, value in known.items() if other != key)
        match = 1 / ((own - first) * (own - second))
        directivity = first * second * match
        load_match = 0 if thru is None else -directivity / thru**2
        forward[key, False] = Direction(
            directivity, -(first + second) * match, match, load_match, 0
        )
    if thru is None:
        return {(key, 0, 0): (way,) for (key, _), way in forward.items()}
    forward["thru", False] = UNCHANGED._replace(load_match=1 / thru**2)
    forward["thru", True] = UNCHANGED._replace(transmission=1 / thru)
    return {
        (key, port ^ across, port): (UNCHANGED, way) if port else (way, UNCHANGED)
        for (key, across), way in forward.items()
        for port in (0, 1)
    }
