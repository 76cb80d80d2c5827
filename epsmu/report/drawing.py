"""The drawing of a fixture: its section to scale, its dimensions, and its electric field."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from epsmu.report.page import Block, Listing, Plot, Table, Text, page
from epsmu.report.plots import COLOURS, plotting
from twin.base.arrays import BoolArray, RealArray
from twin.base.exceptions import InputError
from twin.base.units import hertz
from twin.fields import field
from twin.fields.body import Body, Box
from twin.truth.bench import Bench

METAL, AIR, SAMPLE = "#9aa0a6", "#ffffff", COLOURS[4]
OTHERS = COLOURS[5], COLOURS[2], COLOURS[3], COLOURS[0]
DECADES = 2.5  # of the field that the colours span at most
PIXELS = 360
MM = 1e3

Range = tuple[float, float]
Strength = Callable[[RealArray, RealArray], RealArray]


@dataclass(frozen=True, eq=False)
class Drawing:
    """A fixture's section at one frequency. A body of revolution is mirrored in its axis."""

    bench: Bench
    frequency: float
    boxes: tuple[Box, ...]
    planes: tuple[float, ...]
    body: Body | None  # None for a side view
    side_field: Strength | None = None
    note: str = ""

    @classmethod
    def of(cls, bench: Bench, frequency: float | None = None) -> Self:
        """Return the drawing at a frequency, by default the middle of the sweep."""
        setup, material = bench.setup, bench.material
        if frequency is None:
            frequency = float(np.median(setup.frequency)) if material or setup.sweep else 1e9
        if not frequency > 0:
            raise InputError("The frequency of a field must be above zero.")
        at = np.array([frequency])
        if material:
            setup.check_band(at)
        conditions = at, setup.sample.temperature
        eps, mu = (material.eps(*conditions), material.mu(*conditions)) if material else (1, 1)
        if body := setup.body(at, eps, mu):
            planes = tuple(float(port.plane) for port in body.ports)
            return cls(bench, frequency, _with_size(body.boxes), planes, body)
        if view := setup.side_view(at, eps, mu):
            return cls(bench, frequency, _with_size(view.boxes), view.planes, None, *view[2:])
        raise InputError(
            f"{bench.name}: There is no drawing of this {setup.kind} fixture. A line needs its "
            "diameters, or its band or width and height, to be drawn."
        )

    def figures(self) -> dict[str, Plot]:
        """Return the plots, by the stem of a file's name. The field needs the bench's truth."""
        plots = {"fixture": Plot(self._section_figure(), "The fixture, to scale, in millimetres.")}
        if self._strength:
            driven = "1 W is incident on port 1" if self.body else "the incident wave's is 1"
            caption = f"The electric field at {hertz(self.frequency)}, when {driven}. {self.note}"
            plots["field"] = Plot(self._field_figure(self._strength), caption.strip())
        return plots

    def dimensions(self) -> tuple[list[str], list[list[str]]]:
        """Return the table of the rectangles, in the order in which they are painted."""
        header = ["Part", "Radius (mm)" if self.body else "Height (mm)", "z (mm)", "ε", "µ"]
        rows = []
        for number, box in enumerate(self.boxes):
            unknown = box.name == "sample" and self.bench.material is None
            values = [_number(np.ravel(x)[0]) for x in (box.eps, box.mu)]
            made_of = ["metal", ""] if box.metal else ["unknown", ""] if unknown else values
            rows.append([box.name or f"box {number + 1}", _span(box.r), _span(box.z), *made_of])
        return header, rows

    @cached_property
    def _strength(self) -> Strength | None:
        if self.bench.material is None or self.body is None or not self.body.ports:
            return self.side_field if self.bench.material else None
        solved = field(self.body, self.frequency)
        return lambda r, z: np.hypot(*np.abs(solved.at(np.abs(r), z)[:2]))

    @cached_property
    def _view(self) -> tuple[Range, Range]:
        """The ranges of r and z that hold every finite edge, with a margin."""
        r, z = (
            [x for box in self.boxes for x in getattr(box, axis) if np.isfinite(x)] for axis in "rz"
        )
        z += self.planes
        margin = 0.25 * max(r)
        top = max(r) + margin
        return (-top if self.body else -margin, top), (min(z) - margin, max(z) + margin)

    def _section_figure(self) -> Figure:
        with plotting(height=_height(*self._view)) as (figure, (axes,)):
            colours = self._paint(axes, *self._view)
            for plane in self.planes:
                axes.axvline(plane * MM, color="k", ls="--", lw=0.8)
            self._dimension_lines(axes)
            keys = [
                Patch(fc=colour, ec="k", lw=0.4, label=name) for name, colour in colours.items()
            ]
            if self.planes:
                keys += axes.plot([], [], "k--", lw=0.8, label="reference plane")  # type: ignore[arg-type]
            figure.legend(handles=keys, loc="outside upper center", ncols=min(len(keys), 6))
        return figure

    def _field_figure(self, strength: Strength) -> Figure:
        r_range, z_range = self._close_up(strength)
        r, z = (np.linspace(*each, PIXELS) for each in (r_range, z_range))
        size = strength(r, z)
        known = np.flatnonzero(np.isfinite(size).any(axis=0))  # a port's line stops at its end
        z, size = z[known[0] : known[-1] + 1], size[:, known[0] : known[-1] + 1]
        z_range = z[0], z[-1]
        top = np.nanquantile(size, 0.998)  # the field is singular at the metal's edges
        with plotting(height=_height(r_range, z_range)) as (figure, (axes,)):
            self._paint(axes, r_range, z_range)
            image = axes.imshow(
                size,
                cmap="magma",
                norm=LogNorm(
                    np.clip(np.nanquantile(size, 0.01), top / 10**DECADES, top / 3), top, True
                ),
                extent=(z[0] * MM, z[-1] * MM, r[0] * MM, r[-1] * MM),
                origin="lower",
                zorder=1.5,
            )
            if (in_sample := self._in_sample(r, z)).any():
                axes.contour(z * MM, r * MM, in_sample, [0.5], colors="#56e9d0", linewidths=0.7)
            figure.colorbar(image, label="|E| (V/m)" if self.body else "|E|", shrink=0.9)
        return figure

    @property
    def _samples(self) -> list[Box]:
        return [box for box in self.boxes if box.name == "sample"]

    def _in_sample(self, r: RealArray, z: RealArray) -> BoolArray:
        """Return which points of a grid are in the sample, and not painted over."""
        inside, r = np.zeros((len(r), len(z)), bool), np.abs(r) if self.body else r
        for box in self.boxes:
            covered = (box.r[0] <= r) & (r <= box.r[1]), (box.z[0] <= z) & (z <= box.z[1])
            inside[np.ix_(*covered)] = box.name == "sample" and not box.metal
        return inside

    def _continued(self, box: Box) -> Box:
        """Return the box running on without end if it is a port's line, which is matched."""
        for port in self.body.ports if self.body else ():
            if not box.metal and np.allclose(box.r, port[:2], rtol=1e-9, atol=0):
                ends = np.where(np.isclose(box.z, port.end, rtol=0), (-np.inf, np.inf), box.z)
                box = box._replace(z=(ends[0], ends[1]))
        return box

    def _close_up(self, strength: Strength) -> tuple[Range, Range]:
        """Return the part of the view round where the sample holds most of its field."""
        (bottom, top), (left, right) = self._view
        r_found, z_found = [], []
        for box in self._samples:
            r, z = (
                np.linspace(max(bounds[0], limits[0]), min(bounds[1], limits[1]), 122)[1:-1]
                for bounds, limits in ((box.r, (0, top)), (box.z, (left, right)))
            )
            size = np.nan_to_num(strength(r, z)) * self._in_sample(r, z)
            strong = size >= 0.01 * size.max()
            r_found += [r[strong.any(axis=1)].max()]
            z_found += [*z[strong.any(axis=0)][[0, -1]]]
        if not r_found:
            return self._view
        reach = max(port.outer_radius for port in self.body.ports) if self.body else top
        top = min(top, max(*r_found, reach) + reach / 4)
        z_range = max(left, min(z_found) - 1.5 * reach), min(right, max(z_found) + 1.5 * reach)
        return (-top if self.body else bottom, top), z_range

    def _paint(self, axes: Axes, r_range: Range, z_range: Range) -> dict[str, str]:
        """Paint the boxes on metal, and return the colours by name."""
        colours = {"metal": METAL}
        for number, box in enumerate(self.boxes):
            empty = np.all(np.equal(box.eps, 1) & np.equal(box.mu, 1))
            name = box.name or f"box {number + 1}"
            if box.metal:
                name = "metal"
            elif name == "sample":
                colours[name] = SAMPLE
            elif empty:
                name, colours["air"] = "air", AIR
            else:
                used = len(colours.keys() - {"metal", "sample", "air"})
                colours.setdefault(name, OTHERS[used % len(OTHERS)])
            for patch in self._patches(self._continued(box), r_range, z_range):
                patch.set(fc=colours[name], lw=0)
                axes.add_patch(patch)
        axes.set(xlim=np.multiply(z_range, MM), ylim=np.multiply(r_range, MM), aspect="equal")
        axes.set(xlabel="z (mm)", ylabel="r (mm)" if self.body else "Height (mm)", facecolor=METAL)
        axes.grid(False)
        return colours

    def _patches(self, box: Box, r_range: Range, z_range: Range) -> list[Rectangle]:
        (low, high), (left, right) = np.minimum(box.r, 2 * r_range[1]), np.clip(box.z, *z_range)
        halves = [(low, high)] if not self.body else [(low, high), (-high, -low)]
        halves = [(-high, high)] if self.body and low == 0 else halves
        return [
            Rectangle((left * MM, a * MM), (right - left) * MM, (b - a) * MM) for a, b in halves
        ]

    def _dimension_lines(self, axes: Axes) -> None:
        """Mark the sample's length, and each port's diameters or the guide's height."""
        (bottom, top), (left, right) = self._view
        lines = [
            ((box.z[0], 0.9 * top), (box.z[1], 0.9 * top), "")
            for box in self._samples[:1]
            if np.isfinite(box.z).all()
        ]
        if len(self.planes) == 2 and self.planes[0] != self.planes[1]:
            level = bottom + 0.1 * top
            lines.append(((self.planes[0], level), (self.planes[1], level), ""))
        if self.body:
            ports, first = self.body.ports, self.boxes[0]  # a resonator has no ports
            radii = sorted({x for port in ports for x in port[:2]}) or [first.r[1]]
            end = ports[0].end if ports else first.z[0]
            step = (right - left) / 16 * (1 if end < (left + right) / 2 else -1)
            lines += [
                ((z, -radius), (z, radius), "⌀")
                for n, radius in enumerate(radii)
                for z in [end + (n + 1) * step]
            ]
        else:
            z = left + (right - left) / 8
            lines.append(((z, 0), (z, self.boxes[0].r[1]), ""))
        for start, stop, sign in lines:
            ends = np.multiply([start, stop], MM)
            arrow = {"arrowstyle": "|-|,widthA=0.2,widthB=0.2", "shrinkA": 0, "shrinkB": 0}
            axes.annotate("", tuple(ends[0]), tuple(ends[1]), arrowprops=arrow | {"lw": 0.7})
            x, y = ends.mean(axis=0)
            axes.text(
                x,
                y,
                f"{sign}{np.linalg.norm(ends[1] - ends[0]):.4g}",
                ha="center",
                va="center",
                size=8,
                rotation=90 * (start[0] == stop[0]),
                bbox={"fc": "w", "ec": "none", "pad": 0.6},
            )


def drawing_blocks(drawing: Drawing, plots: dict[str, Plot] | None = None) -> list[Block]:
    """Return a report's section on the fixture."""
    blocks: list[Block] = [*(plots or drawing.figures()).values(), Table(*drawing.dimensions())]
    if drawing.bench.material is None:
        blocks.append(Text("For the field, give the bench a sample.eps or a sample.material."))
    return blocks


def drawing_page(drawing: Drawing, plots: dict[str, Plot]) -> str:
    """Return the ``report.html`` of ``epsmu draw``."""
    bench = drawing.bench
    sections = {"The fixture": drawing_blocks(drawing, plots), "Bench": [Listing(bench.document)]}
    return page(bench.name, f"{bench.setup.kind} fixture", sections)  # type: ignore[arg-type]


def _with_size(boxes: tuple[Box, ...]) -> tuple[Box, ...]:
    plain = (
        box._replace(r=(float(box.r[0]), float(box.r[1])), z=(float(box.z[0]), float(box.z[1])))
        for box in boxes
    )
    return tuple(box for box in plain if box.r[1] > box.r[0] and box.z[1] > box.z[0])


def _height(r_range: Range, z_range: Range) -> float:
    """Return the height in inches that shows these ranges to scale across a page."""
    return float(np.clip(8.5 * np.ptp(r_range) / np.ptp(z_range) + 0.9, 1.9, 5))


def _span(bounds: Range) -> str:
    return " to ".join("open" if np.isinf(x) else f"{round(x * MM, 7):.6g}" for x in bounds)


def _number(value: complex) -> str:
    return f"{value.real:.4g}" + (f" − j{-value.imag:.3g}" if value.imag else "")
