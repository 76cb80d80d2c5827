"""A matplotlib figure as plotly charts, one for each of its axes.

Every plot is written once, in matplotlib, which also draws it for a paper. A page gets the same
curves as data, for the browser to draw with values on hover and zoom. The figure is never
rendered here, which is what makes a report cheap.
"""

import base64
import html
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.category import StrCategoryFormatter
from matplotlib.collections import LineCollection, PolyCollection, QuadMesh
from matplotlib.colors import to_rgba
from matplotlib.container import BarContainer
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedLocator

Spec = dict[str, Any]

MOST_POINTS = 5_000  # of one curve; a longer one keeps the extremes of each stretch
PIXELS_AN_INCH = 96
DASHES = {"-": "solid", "--": "dash", ":": "dot", "-.": "dashdot"}
SYMBOLS = {"s": "square", "x": "x-thin", "+": "cross-thin", "*": "star", "^": "triangle-up"}


class _StaticError(Exception):
    """The figure holds something that only matplotlib can draw."""


def chart(figure: Figure) -> Spec | None:
    """Return a figure's panels and its legend, or None if it has to stay a picture."""
    all_axes = [axes for axes in figure.axes if axes.get_label() != "<colorbar>"]
    places = [axes.get_subplotspec() for axes in all_axes]
    if not places or places[0] is None or len(set(places)) < len(places):
        return None
    arrays: dict[str, int] = {}
    try:
        panels = [_Panel(axes, arrays).spec() for axes in all_axes]
    except _StaticError:
        return None
    rows, columns = places[0].get_topmost_subplotspec().get_geometry()[:2]
    return {
        "panels": panels,
        "columns": columns,
        "height": round(figure.get_figheight() / rows * PIXELS_AN_INCH),
        "arrays": list(arrays),
    }


class _Panel:
    """One axes. Its arrays go into `arrays` once each, since curves share their frequencies."""

    def __init__(self, axes: Axes, arrays: dict[str, int]) -> None:
        self._axes = axes
        self._arrays = arrays
        self._shapes: list[Spec] = []

    def spec(self) -> Spec:
        axes = self._axes
        bars = [each for each in axes.containers if isinstance(each, BarContainer)]
        drawing = len(axes.patches) > sum(map(len, bars)) or axes.get_aspect() != "auto"
        if drawing or axes.images or axes.artists or axes.name != "rectilinear" or not axes.axison:
            raise _StaticError
        if axes.texts and not bars:  # a bar's label is its value, which shows on hover
            raise _StaticError
        names = {each[0]: each.get_label() for each in axes.containers if len(each)}
        traces = [trace for each in axes.collections for trace in self._collection(each)]
        traces += map(self._bars, bars)
        traces += [trace for line in axes.lines for trace in self._line(line, names.get(line))]
        layout: Spec = {
            "title": {"text": _inert(axes.get_title())},
            "xaxis": _axis(axes.xaxis, axes.get_xlim()),
            "yaxis": _axis(axes.yaxis, axes.get_ylim()),
            "shapes": self._shapes,
        }
        if bars and bars[0].orientation == "horizontal":  # their names leave the axis little room
            layout["xaxis"]["nticks"] = 4
        return {"data": traces, "layout": layout}

    def _array(self, values: Any, kind: str = "<f4") -> Spec:
        with np.errstate(over="ignore"):
            packed = base64.b64encode(np.ma.filled(np.ma.asarray(values, kind), np.nan).tobytes())
        return {"array": self._arrays.setdefault(packed.decode(), len(self._arrays)), "kind": kind}

    def _curve(self, points: Any) -> Spec:
        x, y = _thinned(np.asarray(points, float).reshape(-1, 2)).T
        return {"type": "scatter", "x": self._array(x, "<f8"), "y": self._array(y)}

    def _line(self, line: Line2D, name: object) -> Iterator[Spec]:
        colour = _colour(line.get_color(), line.get_alpha())
        dash, marker = DASHES.get(str(line.get_linestyle())), str(line.get_marker())
        marked = marker not in ("None", "none", "", " ")
        stroke = {"color": colour, "width": 1.3 * line.get_linewidth(), "dash": dash}
        points, transform = np.asarray(line.get_xydata()), line.get_transform()
        if marker == "_":  # an error bar's cap
            return
        if transform != self._axes.transData:
            if marked:  # marks along an edge of the axes
                self._shapes += [
                    self._shape(transform, "line", (x, y - 0.015), (x, y + 0.015), line=stroke)
                    for x, y in points[:: len(points) // 500 + 1]
                ]
            else:
                self._shapes.append(self._shape(transform, "line", *points[[0, -1]], line=stroke))
            points = points[:0]
        size = line.get_markersize() * (0.8 if marker == "." else 1.3)
        symbol = SYMBOLS.get(marker, "circle")
        outline = {"color": colour, "width": 1.5 * symbol.endswith("thin")}
        yield {
            **self._curve(points),
            **_named(name or line.get_label()),
            "mode": "+".join(["lines"] * bool(dash) + ["markers"] * marked) or "none",
            "line": stroke,
            "marker": {"color": colour, "size": max(size, 3), "symbol": symbol, "line": outline},
        }

    def _shape(self, transform: Any, kind: str, start: Any, end: Any, **style: Any) -> Spec:
        """Return a line or a rectangle that spans the axes in one direction."""
        if transform == self._axes.get_xaxis_transform():
            frame = {"xref": "x", "yref": "y domain"}
        elif transform == self._axes.get_yaxis_transform():
            frame = {"xref": "x domain", "yref": "y"}
        else:
            raise _StaticError
        corners = dict(zip(("x0", "y0", "x1", "y1"), map(float, (*start, *end)), strict=True))
        return {"type": kind, "layer": "below", **frame, **corners, **style}

    def _collection(self, collection: Any) -> Iterator[Spec]:
        if isinstance(collection, QuadMesh):
            yield self._map(collection)
            return
        if not isinstance(collection, LineCollection | PolyCollection):
            raise _StaticError
        if collection.get_array() is not None:
            raise _StaticError
        outlines = [np.asarray(path.vertices) for path in collection.get_paths()]
        if isinstance(collection, LineCollection):
            style = {"line": {"color": _colour(collection.get_edgecolor()[0]), "width": 1.3}}
        else:
            style = {"fillcolor": _colour(collection.get_facecolor()[0]), "line": {"width": 0}}  # type: ignore[dict-item]
        if (transform := collection.get_transform()) != self._axes.transData:
            self._shapes += [
                self._shape(transform, "rect", each.min(axis=0), each.max(axis=0), **style)
                for each in outlines[:: len(outlines) // 500 + 1]
            ]
            outlines = []
        gap = np.full((1, 2), np.nan)
        points = np.vstack([gap[:0], *(part for each in outlines for part in (each, gap))])
        yield {
            **self._curve(points),
            **_named(collection.get_label()),
            **style,
            "mode": "lines",
            "fill": "toself" if "fillcolor" in style else "none",
            "hoverinfo": "skip",
        }

    def _bars(self, bars: BarContainer) -> Spec:
        boxes = np.array([bar.get_bbox().bounds for bar in bars]).reshape(-1, 4)
        upright = bars.orientation != "horizontal"
        place, base, width, size = (boxes if upright else boxes[:, [1, 0, 3, 2]]).T
        across, along = "xy" if upright else "yx"
        return {
            "type": "bar",
            **_named(bars.get_label()),
            "orientation": "v" if upright else "h",
            across: self._array(place + width / 2, "<f8"),
            along: self._array(size),
            "base": self._array(base),
            "width": self._array(width),
            "marker": {"color": _colour(bars[0].get_facecolor()) if len(bars) else None},
        }

    def _map(self, mesh: Any) -> Spec:
        corners, values = np.asarray(mesh.get_coordinates()), np.ma.asarray(mesh.get_array())
        x, y = corners[0, :, 0], corners[:, 0, 1]
        regular = (corners[..., 0] == x).all() and (corners[..., 1] == y[:, None]).all()
        if not regular or values.shape != (len(y) - 1, len(x) - 1):
            raise _StaticError
        label = mesh.colorbar.ax.get_ylabel() if mesh.colorbar else ""
        return {
            "type": "heatmap",
            "x": self._array(x, "<f8"),
            "y": self._array(y, "<f8"),
            "z": [self._array(row) for row in values],
            "zmin": float(mesh.norm.vmin or 0),
            "zmax": float(mesh.norm.vmax or 0),
            "colorscale": [[n / 32, _colour(mesh.cmap(n / 32))] for n in range(33)],
            "colorbar": {"title": {"text": _inert(label), "side": "right"}, "thickness": 14},
            "hoverongaps": False,
        }


def _axis(axis: Axis, limits: tuple[float, float]) -> Spec:
    logarithmic = axis.get_scale() == "log"
    if not logarithmic and axis.get_scale() != "linear":
        raise _StaticError
    spec: Spec = {
        "title": {"text": _inert(axis.get_label_text())},
        "type": "log" if logarithmic else "linear",
        "range": (np.log10(limits) if logarithmic else np.array(limits, float)).tolist(),
    }
    formatter, locator = axis.get_major_formatter(), axis.get_major_locator()
    if isinstance(formatter, StrCategoryFormatter) or isinstance(locator, FixedLocator):
        places = [float(place) for place in locator()]
        spec |= {"tickvals": places, "ticktext": [*map(_inert, formatter.format_ticks(places))]}
    elif logarithmic:
        spec |= {"dtick": "D2" if np.ptp(spec["range"]) < 2 else None, "tickformat": "~g"}
    return spec


def _thinned(points: np.ndarray) -> np.ndarray:
    """Return at most MOST_POINTS of a curve, with its ends, its gaps and its local extremes."""
    if len(points) <= MOST_POINTS:
        return points
    stretch = -(-3 * len(points) // MOST_POINTS)
    y = np.pad(points[:, 1], (0, -len(points) % stretch), mode="edge").reshape(-1, stretch)
    gaps = np.isnan(y)
    picks = (
        np.where(gaps, np.inf, y).argmin(1),
        np.where(gaps, -np.inf, y).argmax(1),
        gaps.argmax(1),
    )
    kept = np.append(np.array(picks) + stretch * np.arange(len(y)), len(points) - 1)
    return np.asarray(points[np.unique(kept.clip(max=len(points) - 1))])


def _named(label: object) -> Spec:
    """Return a trace's name. matplotlib leaves one with a leading underscore out of legends."""
    text = "" if label is None or str(label).startswith("_") else str(label)
    return {"name": _inert(text), "meta": text}


def _inert(text: str) -> str:
    """Return text that plotly, which knows a few HTML tags, shows as it is."""
    return html.escape(text, quote=False)


def _colour(colour: Any, alpha: float | None = None) -> str:
    red, green, blue, opacity = to_rgba(colour, alpha)
    return f"rgba({red * 255:.0f},{green * 255:.0f},{blue * 255:.0f},{opacity:.2f})"
