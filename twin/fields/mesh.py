"""The mesh: the product of two graded axes, with a polynomial degree for each interval.

Intervals shrink geometrically towards each singular corner, and their degree falls with the
energy that they hold. The error then falls exponentially with the number of unknowns.

Open space is an absorbing layer in which the coordinate turns into the complex plane. Its
intervals grow geometrically, so one layer serves every frequency of a sweep.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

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
MOST_UNKNOWNS = 160_000  # whose factors take about 600 MB
SMALLEST_INTERVAL = 1e-9  # of the body's size; below it rounding costs more than grading gains

STRETCH = np.exp(-0.25j * np.pi)  # the direction of a coordinate in the absorbing layer
MARGIN = 0.25  # of the body's size, between it and the absorbing layer
FARTHEST = 1e3  # in sizes of the body: a static field has died away there

# The constants of the error of one interval. They are set so that each kind of interval adds
# about as much to the error in S, over the reference cases.
AT_CORNER, NEAR_CORNER, IN_WAVE = 0.1, 0.07, 1.0


class Singularity(NamedTuple):
    """A corner as one axis sees it."""

    position: float
    exponent: float
    reach: float
    share: float

    def energy(self, distance: float) -> float:
        """Return the share of the energy that lies within a distance."""
        return float(self.share * min(1, distance / self.reach) ** (2 * self.exponent))


@dataclass(frozen=True, eq=False)
class Axis:
    """The intervals along r or z."""

    lines: RealArray  # the layout's, which may be infinite
    nodes: RealArray
    degrees: NDArray[np.intp]
    cells: NDArray[np.intp]  # the layout's cell that each interval lies in
    physical: tuple[float, float]  # beyond these the absorbing layer begins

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
        return int(self.r.degrees @ filled @ self.z.degrees)


def graded(
    layout: Layout, k0: RealArray, accuracy: float, level: int, transverse_electric: bool = False
) -> Mesh:
    """Return a mesh on which each interval adds about `accuracy` to the error, at level 0.

    Each further level adds a layer at every corner and a degree to every interval that matters,
    and deepens the absorbing layer. So no part of the error is the same on two levels.
    `k0` is the wavenumber in vacuum at each point, to which the boxes' properties broadcast.
    """
    boxes = layout.body.boxes
    # The stiffness has 1/eps for TM fields and 1/mu for TE, so only that one makes corners.
    contrast = np.array([np.abs(x.mu if transverse_electric else x.eps).max() for x in boxes])
    found = corners(layout, contrast, transverse_electric)
    waves = {n: k0 * np.sqrt(boxes[n].eps * boxes[n].mu + 0j) for n in layout.media}
    _check_wavelengths(layout, waves)
    mesh = Mesh(*(_Grader(layout, axis, found, waves, accuracy, level).axis() for axis in (0, 1)))
    if mesh.unknowns(layout) > MOST_UNKNOWNS:
        _check_wavelengths(layout, waves, most=5)
        raise InputError(
            f"The body has too much detail for the field solver: its {len(found)} sharp corners "
            f"need {mesh.unknowns(layout):,} unknowns, and the limit is {MOST_UNKNOWNS:,}. Leave "
            "out the steps that lie far from the sample."
        )
    return mesh


def _check_wavelengths(layout: Layout, waves: dict[int, ComplexArray], most: float = 200) -> None:
    """Raise `InputError` if a wave crosses more than `most` wavelengths before it dies away."""
    across = {}
    for number, k in waves.items():
        i, j = np.nonzero(layout.filled & (layout.owner == number))
        r, z = layout.r[[0, i.max() + 1]], layout.z[[j.min(), j.max() + 1]]
        extent = min(max(2 * r[1], z[1] - z[0]), layout.size)
        travelled = extent / np.maximum(1, np.abs(k.imag) * extent / 20)
        across[number] = float(np.max(np.abs(k.real) * travelled)) / (2 * np.pi)
    worst = max(across, key=lambda number: across[number])
    if across[worst] > most:
        raise InputError(
            f"The body is too many wavelengths across for the field solver: "
            f"{box_name(layout.body, worst)} spans {across[worst]:,.0f} of them. Check the units "
            "of its size, lower the highest frequency, or make that part endless."
        )


class _Grader:
    """Splits each cell of one axis until its intervals resolve the corners and the waves."""

    def __init__(
        self,
        layout: Layout,
        axis: int,
        found: Sequence[Corner],
        waves: dict[int, ComplexArray],
        accuracy: float,
        level: int,
    ) -> None:
        self.lines = (layout.r, layout.z)[axis]
        self.first_accuracy, self.level = accuracy, level
        self.accuracy = accuracy / REFINEMENT**level
        self.size, self.radial = layout.size, axis == 0
        self.singular = [Singularity(corner[axis], *corner[2:]) for corner in found]
        owners = np.moveaxis(np.where(layout.filled, layout.owner, -1), axis, 0)
        self.waves = [
            np.concatenate([np.zeros(0), *(np.ravel(waves[n]) for n in set(row) - {-1})])
            for row in owners
        ]
        finite = self.lines[np.isfinite(self.lines)]
        # The absorbing layer starts within a wavelength or so, however large the body is.
        margins = [
            MARGIN * self.size / max(1, MARGIN * self.size * np.abs(k).max(initial=0) / 3)
            for k in (self.waves[0], self.waves[-1])
        ]
        self.physical = finite[0] - margins[0], finite[-1] + margins[1]

    def axis(self) -> Axis:
        intervals = [
            (low, high, self._degree(low, high, cell), cell)
            for cell in range(len(self.lines) - 1)
            for piece in self._pieces(cell)
            for low, high in self._split(*piece, cell)
        ]
        lows, highs, degrees, cells = map(np.array, zip(*intervals, strict=True))
        return Axis(self.lines, np.append(lows, highs[-1]), degrees, cells, self.physical)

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
        length = high - low
        cut = None
        if len(self.waves[cell]) and length > SMALLEST_INTERVAL * self.size:
            # Where to cut for each singularity that is too close: GRADING of the way from it.
            cuts = [
                each.position + GRADING * (far - each.position)
                for each, near, far in self._seen(low, high)
                if abs(near - each.position) < 0.7 * GRADING * abs(far - each.position)
                and self._holds_error(each, abs(far - each.position))
            ]
            middle = (low + high) / 2
            if cuts:
                cut = (
                    middle
                    if min(cuts) < middle < max(cuts)
                    else min(cuts, key=lambda x: abs(x - middle))
                )
            elif self._waves(low, high, cell)[0].max(initial=0) > MOST_PHASE:
                cut = middle
        if cut is None:
            yield low, high
        else:
            yield from self._split(low, cut, cell)
            yield from self._split(cut, high, cell)

    def _holds_error(self, singularity: Singularity, distance: float) -> bool:
        """Return whether the error within a distance of a corner calls for another layer."""
        per_level = min(1 / REFINEMENT, GRADING ** (2 * singularity.exponent))
        allowed = self.first_accuracy * per_level**self.level
        return bool(AT_CORNER * singularity.energy(distance) > allowed)

    def _seen(self, low: float, high: float) -> Iterator[tuple[Singularity, float, float]]:
        """Yield each singularity with the nearer and the farther end of an interval."""
        axis = [Singularity(0.0, 1.0, low, 1.0)] if self.radial and low > 0 else []  # from 1/r
        for each in self.singular + axis:
            yield (each, low, high) if each.position <= low else (each, high, low)

    def _waves(self, low: float, high: float, cell: int) -> tuple[RealArray, RealArray]:
        """Return the phase across an interval, and the power left, of each wave that reaches it."""
        k = self.waves[cell]
        travelled = min(
            low - self.lines[cell] if cell or not self.radial else np.inf,
            self.lines[cell + 1] - high,
        )
        absorbed = max(self.physical[0] - high, low - self.physical[1], 0)
        travelled = min(travelled, FARTHEST * self.size) - absorbed
        power = np.exp(-2 * (np.abs(k.imag) * travelled + np.abs((k * STRETCH).imag) * absorbed))
        alive = IN_WAVE * power > self.accuracy
        return np.abs(k[alive]) * (high - low), power[alive]

    def _degree(self, low: float, high: float, cell: int) -> int:
        if not len(self.waves[cell]):
            return 1
        degrees = np.arange(1, MOST_DEGREE + 1)
        errors = np.zeros(MOST_DEGREE)
        for each, near, far in self._seen(low, high):
            if near != each.position:
                # A polynomial converges as the Bernstein ellipse through the singularity allows.
                x = abs(near + far - 2 * each.position) / (high - low)
                energy = each.energy(abs(far - each.position))
                bound = NEAR_CORNER * energy * (x + np.sqrt(x**2 - 1)) ** (-2.0 * degrees)
                errors = np.maximum(errors, bound)
        phase, power = self._waves(low, high, cell)
        if self.radial and low == 0:  # a polynomial in r² has fewer nodes near the axis
            phase = 1.3 * phase
        if len(phase):
            # The first Legendre coefficient of a wave that the degree leaves out.
            left_out = np.cumprod(phase[:, None] / (4 * degrees - 2), axis=1) ** 2 / (
                2 * degrees + 1
            )
            weight = IN_WAVE * power * np.maximum(phase, 0.3)
            errors = np.maximum(errors, (weight[:, None] * left_out).max(axis=0))
        first, now = (np.sum(errors > each) for each in (self.first_accuracy, self.accuracy))
        return int(min(1 + max(now, first + self.level if first else 0), MOST_DEGREE))
