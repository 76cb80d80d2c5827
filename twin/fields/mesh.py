"""The mesh: the product of two graded axes, with a polynomial degree for each element.

Intervals shrink geometrically towards each singular corner, and an element's degree falls with
the energy that it holds. The error then falls exponentially with the number of unknowns.

Open space is an absorbing layer in which the coordinate turns into the complex plane. Its
intervals grow geometrically, so one layer serves every frequency of a sweep.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from twin.base.arrays import ComplexArray, RealArray
from twin.base.exceptions import InputError
from twin.fields.corners import Corner, corners
from twin.fields.layout import Layout, box_name

GRADING = 0.2  # the ratio of an interval's two distances from a corner
REFINEMENT = 7  # by which the error falls from one level to the next
MOST_DEGREE = 14
MOST_PHASE = 9.0  # radians across one interval
MOST_UNKNOWNS = 120_000  # whose factors and reduced basis stay under a gigabyte
SMALLEST_INTERVAL = 1e-6  # of the body's size, at level 0: rounding grows as elements get thin

STRETCH = np.exp(-0.25j * np.pi)  # the direction of a coordinate in the absorbing layer
MARGIN = 0.25  # of the body's size, between it and the absorbing layer
FARTHEST = 1e3  # in sizes of the body: a static field has died away there

# The constants of an element's error. They are set so that each kind of element adds about as
# much to the error in S, over the reference cases. The stated error does not rest on them.
AT_CORNER, NEAR_CORNER, IN_WAVE = 0.1, 0.07, 1.0

DEGREES = np.arange(1, MOST_DEGREE + 1)


@dataclass(frozen=True, eq=False)
class Axis:
    """The intervals along r or z."""

    lines: RealArray  # the layout's, which may be infinite
    nodes: RealArray
    cells: NDArray[np.intp]  # the layout's cell that each interval lies in
    local_degrees: NDArray[np.intp]  # along this axis, by its interval and the other axis's
    physical: tuple[float, float]  # beyond these the absorbing layer begins

    @property
    def degrees(self) -> NDArray[np.intp]:
        """The highest degree in each interval."""
        return np.asarray(self.local_degrees.max(axis=1))

    @property
    def unknowns(self) -> int:
        return int(self.degrees.sum()) + 1

    def stretched(self, x: RealArray) -> tuple[ComplexArray, ComplexArray]:
        """Return the complex coordinate at `x`, and its derivative."""
        inside = np.clip(x, *self.physical)
        return inside + STRETCH * (x - inside), np.where(x == inside, 1, STRETCH)

    def moved(self, lines: RealArray) -> "Axis":
        """Return the same intervals between other lines, so that S is smooth in the dimensions."""
        old, new = (each[np.isfinite(each)] for each in (self.lines, lines))

        def move(x: RealArray) -> RealArray:
            return np.asarray(np.interp(x, old, new) + (x - np.clip(x, old[0], old[-1])))

        low, high = move(np.array(self.physical))
        return replace(self, lines=lines, nodes=move(self.nodes), physical=(low, high))


class Mesh(NamedTuple):
    """The two axes, whose product is the mesh."""

    r: Axis
    z: Axis

    def moved(self, layout: Layout) -> "Mesh":
        """Return the mesh on another layout of the same cells."""
        return Mesh(self.r.moved(layout.r), self.z.moved(layout.z))

    def unknowns(self, layout: Layout) -> int:
        """Return about how many unknowns lie outside the metal."""
        filled = layout.filled[np.ix_(self.r.cells, self.z.cells)]
        return int(np.sum(filled * self.r.local_degrees * self.z.local_degrees.T))


def graded(
    layout: Layout, k0: RealArray, accuracy: float, level: int, transverse_electric: bool = False
) -> Mesh:
    """Return a mesh on which each element adds about `accuracy` to the error, at level 0.

    Each further level adds a layer at every corner and a degree to every element that matters,
    and deepens the absorbing layer. So no part of the error is the same on two levels.
    `k0` is the wavenumber in vacuum at each point, to which the boxes' properties broadcast.
    """
    boxes = layout.body.boxes
    # The stiffness has 1/eps for TM fields and 1/mu for TE, so only that one makes corners.
    contrast = np.array([np.abs(x.mu if transverse_electric else x.eps).max() for x in boxes])
    found = corners(layout, contrast, transverse_electric)
    waves: dict[int, NDArray[Any]] = {
        n: k0 * np.sqrt(boxes[n].eps * boxes[n].mu + 0j) for n in layout.media
    }
    _check_wavelengths(layout, waves, most=200)
    r, z = (_Grader(layout, axis, found, waves, accuracy, level) for axis in (0, 1))
    mesh = Mesh(r.axis(z), z.axis(r))
    if mesh.unknowns(layout) > MOST_UNKNOWNS:
        _check_wavelengths(layout, waves, most=5)
        raise InputError(
            f"The body has too much detail for the field solver: its {len(found)} sharp corners "
            f"need {mesh.unknowns(layout):,} unknowns, and the limit is {MOST_UNKNOWNS:,}. Leave "
            "out the steps that lie far from the sample."
        )
    return mesh


def _check_wavelengths(layout: Layout, waves: dict[int, NDArray[Any]], most: float) -> None:
    """Raise `InputError` if a wave crosses more than `most` wavelengths before it dies away."""
    across = {}
    for number, k in waves.items():
        i, j = np.nonzero(layout.filled & (layout.owner == number))
        extent = max(2 * layout.r[i.max() + 1], layout.z[j.max() + 1] - layout.z[j.min()])
        extent = min(extent, layout.size)
        travelled = extent / np.maximum(1, np.abs(k.imag) * extent / 20)
        across[number] = float(np.max(np.abs(k.real) * travelled)) / (2 * np.pi)
    worst = max(across, key=lambda number: across[number])
    if across[worst] > most:
        raise InputError(
            f"The body is too many wavelengths across for the field solver: "
            f"{box_name(layout.body, worst)} spans {across[worst]:,.0f} of them. Check the units "
            "of its size, lower the highest frequency, or make that part endless."
        )


def _convergence(low: RealArray, high: RealArray, singularity: ComplexArray) -> RealArray:
    """Return the squared error of each degree, by Bernstein's ellipse through a singularity."""
    x = (2 * singularity - low - high) / (high - low) + 0j
    ellipse = np.abs(x + np.sqrt(x - 1) * np.sqrt(x + 1))
    return np.asarray(ellipse[..., None] ** (-2.0 * DEGREES))


class _Grader:
    """Splits each cell of one axis until its intervals resolve the corners and the waves."""

    def __init__(
        self,
        layout: Layout,
        index: int,
        found: Sequence[Corner],
        waves: dict[int, NDArray[Any]],
        accuracy: float,
        level: int,
    ) -> None:
        self.index, self.corners, self.size = index, found, layout.size
        self.lines = (layout.r, layout.z)[index]
        self.first_accuracy, self.level = accuracy, level
        self.accuracy = accuracy / REFINEMENT**level
        self.owners = np.moveaxis(np.where(layout.filled, layout.owner, -1), index, 0)
        self.waves = [
            np.concatenate([np.zeros(0), *(np.ravel(waves[n]) for n in set(row) - {-1})])
            for row in self.owners
        ]
        finite = self.lines[np.isfinite(self.lines)]
        # The absorbing layer starts within half a wavelength, however large the body is.
        margins = [
            MARGIN * self.size / max(1, MARGIN * self.size * np.abs(k).max(initial=0) / 3)
            for k in (self.waves[0], self.waves[-1])
        ]
        self.physical = finite[0] - margins[0], finite[-1] + margins[1]
        intervals = [
            (low, high, cell)
            for cell in range(len(self.lines) - 1)
            for piece in self._pieces(cell)
            for low, high in self._split(*piece, cell)
        ]
        self.low, self.high, self.cells = map(np.array, zip(*intervals, strict=True))

    def axis(self, other: "_Grader") -> Axis:
        """Return the intervals, with the degree that each needs beside each of the other axis's."""
        low, high = self.low[:, None], self.high[:, None]
        errors = np.repeat(self._wave_errors()[:, None], len(other.cells), axis=1)
        if self.index == 0:  # the weight 1/r is singular on the axis
            from_axis = NEAR_CORNER * _convergence(low[1:], high[1:], np.zeros(1, complex))
            errors[1:] = np.maximum(errors[1:], from_axis)
        for corner in self.corners:
            along, across = corner.place[self.index], corner.place[other.index]
            aside = np.abs(np.clip(across, other.low, other.high) - across)
            farthest = np.hypot(np.maximum(high - along, along - low), aside)
            weight = NEAR_CORNER * corner.energy(farthest)
            weight *= (low != along) & (high != along)  # there the grading does the work
            near = weight[..., None] * _convergence(low, high, along + 1j * aside)
            errors = np.maximum(errors, near)
        errors[self.owners[np.ix_(self.cells, other.cells)] < 0] = 0
        first, now = (np.sum(errors > x, axis=-1) for x in (self.first_accuracy, self.accuracy))
        degrees = 1 + np.maximum(now, np.where(first, first + self.level, 0))
        nodes = np.append(self.low, self.high[-1])
        return Axis(self.lines, nodes, self.cells, degrees.clip(1, MOST_DEGREE), self.physical)

    def _pieces(self, cell: int) -> list[tuple[float, float]]:
        """Return a cell's span, or for an endless one its margin and its absorbing layer."""
        low, high = self.lines[cell : cell + 2]
        if np.isfinite([low, high]).all():
            return [(low, high)]
        decay = np.abs((self.waves[cell] * STRETCH).imag).min(initial=np.inf)
        depth = np.log(1 / self.accuracy) / 2 / max(decay, 1e-30)
        depth = np.clip(depth, 1e-3 * self.size, FARTHEST * self.size)
        start, stop = self.physical
        if np.isinf(low):
            return [(start - depth, start), (start, high)]
        return [(low, stop), (stop, stop + depth)]

    def _split(self, low: float, high: float, cell: int) -> Iterator[tuple[float, float]]:
        middle, cut = (low + high) / 2, None
        if (
            len(self.waves[cell])
            and high - low > SMALLEST_INTERVAL * GRADING**self.level * self.size
        ):
            if cuts := list(self._cuts(low, high)):
                nearest = min(cuts, key=lambda x: abs(x - middle))
                cut = middle if min(cuts) < middle < max(cuts) else nearest
            elif self._alive(self.waves[cell], low, high, cell)[0].max(initial=0) > MOST_PHASE:
                cut = middle
        if cut is None:
            yield low, high
        else:
            yield from self._split(low, cut, cell)
            yield from self._split(cut, high, cell)

    def _cuts(self, low: float, high: float) -> Iterator[float]:
        """Yield where to cut an interval, for each singularity that lies too close to it."""
        if self.index == 0 and 0 < low < 0.7 * GRADING * high:
            yield GRADING * high
        for corner in self.corners:
            position = corner.place[self.index]
            near, far = (low, high) if position <= low else (high, low)
            if abs(near - position) < 0.7 * GRADING * abs(far - position):
                per_level = min(1 / REFINEMENT, GRADING ** (2 * corner.exponent))
                allowed = self.first_accuracy * per_level**self.level
                if AT_CORNER * corner.energy(abs(far - position)) > allowed:
                    yield position + GRADING * (far - position)

    def _alive(
        self, k: ComplexArray, low: float, high: float, cell: int
    ) -> tuple[RealArray, RealArray]:
        """Return the phase across an interval, and the power left, of each wave that reaches it."""
        start = -np.inf if self.index == 0 and cell == 0 else self.lines[cell]
        absorbed = max(self.physical[0] - high, low - self.physical[1], 0)
        travelled = min(low - start, self.lines[cell + 1] - high) - absorbed
        power = np.exp(-2 * (np.abs(k.imag) * travelled + np.abs((k * STRETCH).imag) * absorbed))
        alive = IN_WAVE * power > self.accuracy
        return np.abs(k[alive]) * (high - low), power[alive]

    def _wave_errors(self) -> RealArray:
        """Return the error that waves leave, by interval and degree."""
        errors = np.zeros((len(self.cells), MOST_DEGREE))
        for row, low, high, cell in zip(errors, self.low, self.high, self.cells, strict=True):
            phase, power = self._alive(self.waves[cell], low, high, cell)
            if self.index == 0 and low == 0:  # a polynomial in r² has fewer nodes near the axis
                phase = 1.3 * phase
            # The first Legendre coefficient of a wave that each degree leaves out.
            left_out = np.cumprod(phase[:, None] / (4 * DEGREES - 2), axis=1) ** 2
            weight = IN_WAVE * power * np.maximum(phase, 0.3)
            row[:] = (weight[:, None] * left_out).max(axis=0, initial=0) / (2 * DEGREES + 1)
        return errors
