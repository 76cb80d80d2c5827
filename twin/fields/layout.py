"""A body cut along all its boxes' edges into cells, and the faults that this shows."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from twin.base.arrays import BoolArray, Real, RealArray
from twin.base.exceptions import InputError
from twin.fields.body import Body, Box, Port

SAME_LINE = 1e-10  # metres: edges closer than an atom are one edge
BACKGROUND = -1  # the owner of a cell that no box covers


class Feed(NamedTuple):
    """Where a port meets the cells."""

    columns: range  # the cells between its conductors
    line: int  # the z line at its end
    direction: int  # +1 if its wave sets out towards larger z
    box: int  # which fills it


@dataclass(frozen=True, eq=False)
class Layout:
    """The cells of one geometry. The outermost lines may be infinite."""

    body: Body
    r: RealArray
    z: RealArray
    owner: NDArray[np.intp]  # the box that each cell shows, by (r, z)
    filled: BoolArray  # the cells that hold a field
    feeds: tuple[Feed, ...]

    @property
    def media(self) -> list[int]:
        """The boxes that hold a field."""
        return [int(number) for number in np.unique(self.owner[self.filled])]

    @property
    def size(self) -> float:
        """The largest finite extent, as a diameter or a length."""
        r, z = self.r[np.isfinite(self.r)], self.z[np.isfinite(self.z)]
        return float(max(2 * r[-1], z[-1] - z[0]))

    def like(self, other: "Layout") -> bool:
        """Return whether the two differ only in where their lines lie."""
        return np.array_equal(self.owner, other.owner) and self.feeds == other.feeds


def lay_out(body: Body) -> Layout:
    """Return the cells of a body whose dimensions are numbers, or raise `InputError`."""
    from scipy.ndimage import label

    for number, box in enumerate(body.boxes):
        _check_box(box, box_name(body, number))
    present = {number: box for number, box in enumerate(body.boxes) if _has_size(box)}
    r = _lines([0.0, *(float(bound) for box in present.values() for bound in box.r)])
    z = _lines([float(bound) for box in present.values() for bound in box.z] or [0.0])
    owner = np.full((len(r) - 1, len(z) - 1), BACKGROUND)
    for number, box in present.items():
        owner[slice(*(_place(r, x) for x in box.r)), slice(*(_place(z, x) for x in box.z))] = number
    r, owner = _without_idle_lines(r, owner)
    z, owner = _without_idle_lines(z, owner.T)
    owner = owner.T
    filled = np.array([not box.metal for box in body.boxes] + [False])[owner]
    if not filled.any():
        raise InputError("The body is metal throughout. Add a box of air or of a dielectric.")
    if not np.isfinite(z).any() or np.isfinite(r).sum() < 2:
        raise InputError("The body has no finite radius or no finite height. Add its boxes.")
    feeds = tuple(
        _feed(port, f"Port {number}", r, z, owner, filled)
        for number, port in enumerate(body.ports, 1)
    )
    if len({(feed.columns, feed.line) for feed in feeds}) < len(feeds):
        raise InputError("Two ports lie on the same end of one line. Remove one.")
    _check_edges(r, z, filled)
    if feeds:  # a space that no port reaches holds no field
        spaces = label(filled)[0]
        reached = [spaces[feed.columns[0], feed.line - (feed.direction < 0)] for feed in feeds]
        filled = np.isin(spaces, reached)
    return Layout(body, r, z, owner, filled, feeds)


def check_overlaps(layout: Layout) -> None:
    """Raise `InputError` if a box has no effect, since it is painted over or sealed off."""
    body = layout.body
    for number, box in enumerate(body.boxes):
        name = box_name(body, number)
        if _has_size(box) and number not in layout.owner:
            later = range(number + 1, len(body.boxes))
            over = [box_name(body, n) for n in later if _overlap(box, body.boxes[n])]
            raise InputError(
                f"The shapes overlap wrongly: {name} is wholly covered by {' and '.join(over)}. "
                "Boxes are painted in order, so list the larger one first."
            )
        if _has_size(box) and not box.metal and number not in layout.media:
            raise InputError(
                f"No port reaches {name}: metal seals it off. What no box covers is metal, so "
                "check its bounds, or fill the space between with air."
            )


def box_name(body: Body, number: int) -> str:
    """Return what a message calls a box."""
    name = body.boxes[number].name
    return f"the box {name!r}" if name else f"box {number + 1}"


def _check_box(box: Box, name: str) -> None:
    for axis, (low, high) in (("r", box.r), ("z", box.z)):
        if not low <= high + SAME_LINE:
            raise InputError(
                f"The bounds of {name} are out of order: {axis} runs from {_mm(low)} to "
                f"{_mm(high)}. Give the lower one first."
            )
    if box.r[0] < 0:
        raise InputError(f"A radius of {name} is negative. The axis is at r = 0.")
    if not box.metal and not all(np.all(np.isfinite(x) & (x != 0)) for x in (box.eps, box.mu)):
        raise InputError(f"The eps and mu of {name} must be finite, and not zero.")


def _has_size(box: Box) -> bool:
    return all(high > low + SAME_LINE for low, high in (box.r, box.z))


def _overlap(one: Box, other: Box) -> bool:
    pairs = (one.r, other.r), (one.z, other.z)
    return all(min(a[1], b[1]) > max(a[0], b[0]) + SAME_LINE for a, b in pairs)


def _lines(bounds: list[float]) -> RealArray:
    lines: RealArray = np.unique(bounds)
    return lines.compress(np.append(True, lines[1:] > lines[:-1] + SAME_LINE))


def _place(lines: RealArray, position: Real) -> int:
    """Return the line at a position, or else the last one below it."""
    return int(np.searchsorted(lines, position, side="right")) - 1


def _without_idle_lines(
    lines: RealArray, owner: NDArray[np.intp]
) -> tuple[RealArray, NDArray[np.intp]]:
    """Drop the lines of edges that were painted over."""
    starts = np.concatenate([[True], (owner[1:] != owner[:-1]).any(axis=1)])[: len(owner)]
    return lines[np.append(starts, True)], owner[starts]


def _feed(
    port: Port, name: str, r: RealArray, z: RealArray, owner: NDArray[np.intp], filled: BoolArray
) -> Feed:
    inner, outer, end, plane = map(float, port)
    if not (0 < inner < outer < np.inf and np.isfinite([end, plane]).all()):
        raise InputError(
            f"{name} is not a coaxial line. Its inner radius must be above zero and below its "
            "outer radius, and its end and plane finite."
        )
    where = f"between r = {_mm(inner)} and {_mm(outer)} at z = {_mm(end)}"
    columns = range(_place(r, inner + SAME_LINE), _place(r, outer - SAME_LINE) + 1)
    rows = _place(z, end - SAME_LINE), _place(z, end + SAME_LINE)
    padded = np.pad(filled, ((0, 1), (0, 1)))  # so that the places -1 and past the end are metal
    below, above = (padded[columns.start : columns.stop, row] for row in rows)
    if not (below.any() or above.any()):
        raise InputError(
            f"{name} touches nothing: there is only metal {where}. Add the box that fills its "
            "line, or move the port to where that box stops."
        )
    if below.any() and above.any():
        raise InputError(
            f"{name} is not at the end of a line: there is no metal behind it {where}. Move the "
            "port to where its line's box stops."
        )
    row = rows[1] if above.any() else rows[0]
    fills = np.unique(owner[columns.start : min(columns.stop, len(owner)), row])
    walls = columns.start - 1, columns.stop
    if (
        columns.stop >= len(r)
        or not np.allclose(r[[columns.start, columns.stop]], [inner, outer], 0, 2 * SAME_LINE)
        or padded[walls, row].any()
        or len(fills) > 1
    ):
        raise InputError(
            f"{name} does not fit its line: {where} there must be one material, with metal just "
            "inside and just outside it. Check the radii, and any box that overlaps the line."
        )
    return Feed(columns, rows[1], 1 if above.any() else -1, int(fills[0]))


def _check_edges(r: RealArray, z: RealArray, filled: BoolArray) -> None:
    diagonal, other = filled[:-1, :-1] == filled[1:, 1:], filled[1:, :-1] == filled[:-1, 1:]
    for i, j in np.argwhere(diagonal & other & (filled[:-1, :-1] != filled[1:, :-1])):
        raise InputError(
            f"The shapes overlap wrongly: two pieces of metal touch only along the edge at r = "
            f"{_mm(r[i + 1])}, z = {_mm(z[j + 1])}, which is neither a contact nor a gap. Make "
            "them overlap, or part them."
        )


def _mm(length: Real) -> str:
    return f"{length * 1e3:g} mm"
