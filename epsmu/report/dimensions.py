"""Which two edges of a fixture's section each of a bench's lengths lies between.

A key is nudged, and the edges that move apart by just as much are its own. So any fixture that
gives a body or a side view is dimensioned, with no list of its keys.
"""

from collections.abc import Callable
from contextlib import suppress
from itertools import product
from typing import NamedTuple

import numpy as np

from twin.base.exceptions import InputError
from twin.base.schema import leaves, replaced
from twin.base.units import Quantity
from twin.fields.body import Box
from twin.lab.setup import Setup
from twin.truth.bench import Bench
from verification.studies.variables import written_unit

NUDGE = 1e-5
EXPANSION = 0.03  # the most by which a hot fixture is larger than its stated sizes
Outline = tuple[tuple[Box, ...], tuple[float, ...]]  # the boxes, and the reference planes


class Dimension(NamedTuple):
    """One of a bench's lengths. `axis` is empty if the section does not show it."""

    key: str
    size: str  # as a drawing has it, with its tolerance
    axis: str = ""  # "r" across the fixture, "z" along it
    ends: tuple[float, float] = (0, 0)

    @property
    def label(self) -> str:
        return f"{self.key} = {self.size}"


def dimensions_of(
    bench: Bench, outline: Callable[[Setup], Outline], mirrored: bool
) -> list[Dimension]:
    """Return every length of the fixture and its sample. A `mirrored` section has diameters."""
    setup, found = bench.setup, []
    edges = _edges(outline(setup), mirrored)
    for key, value in leaves(setup):
        is_length = isinstance(value, Quantity) and value.unit == "m"
        stated = is_length and (value or value.uncertainty) and _is_written(bench, key)
        if not stated or key.partition(".")[0] not in setup.toleranced:
            continue
        unit, size = written_unit(bench, key)
        spread = f" ± {value.uncertainty / size:.3g}" * bool(value.uncertainty)
        dimension = Dimension(key, f"{value / size:.6g}{spread} {unit.replace('um', 'µm')}")
        with suppress(InputError):
            moved = _edges(outline(replaced(setup, key, value * (1 + NUDGE))), mirrored)
            for axis in "rz" if value else "":
                if ends := _span(edges[axis], moved[axis], abs(value)):
                    dimension = dimension._replace(axis=axis, ends=ends)
        found.append(dimension)
    return found


def _is_written(bench: Bench, key: str) -> bool:
    return key in dict(leaves(bench.setup.document))


def _edges(outline: Outline, mirrored: bool) -> dict[str, list[tuple[float, float]]]:
    """Return pairs of edges along each axis, with the sample's first."""
    boxes, planes = outline
    boxes = tuple(sorted(boxes, key=lambda box: box.name != "sample"))
    r, z = ([(float(a), float(b)) for a, b in (getattr(x, axis) for x in boxes)] for axis in "rz")
    diameters = [(-x, x) for pair in r for x in pair] if mirrored else []
    ends = [(planes[0], plane) for plane in planes]
    return {"r": r + diameters, "z": z + ends}


def _span(
    before: list[tuple[float, float]], after: list[tuple[float, float]], size: float
) -> tuple[float, float] | None:
    """Return two edges that are `size` apart, and stay so when it is nudged."""
    if len(before) != len(after):
        return None
    old, new = np.ravel(before), np.ravel(after)
    finite = np.flatnonzero(np.isfinite(old) & np.isfinite(new))
    own = [(n, n + 1) for n in finite if n % 2 == 0 and n + 1 in finite]
    for allowed, (i, j) in product((NUDGE / 20, EXPANSION), (*own, *product(finite, finite))):
        apart, nudged = old[j] - old[i], new[j] - new[i]
        if abs(apart / size - 1) < allowed and abs(nudged / apart - 1 - NUDGE) < NUDGE / 20:
            return float(old[i]), float(old[j])
    return None
