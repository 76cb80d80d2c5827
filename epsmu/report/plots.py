"""The look of every plot, and its way into a page."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import LogLocator, NullFormatter

from twin.base.arrays import BoolArray, RealArray

# Okabe and Ito's colours, which stay distinct under colour blindness.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#8c8c8c")
PAGE_WIDTH = 10
PAPER_WIDTH = 7.16  # inches, across both columns of an IEEE journal
FREQUENCY = "Frequency (GHz)"
MOST_VECTOR_POINTS = 2_000  # beyond this a curve goes in as an image, to keep the page small

STYLE: Any = {
    "axes.formatter.useoffset": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": "medium",
    "font.size": 10,
    "grid.color": "#e8ebef",
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "pdf.fonttype": 42,  # TrueType, since journals refuse Type 3
    "svg.fonttype": "none",
    "svg.hashsalt": "epsmu",
    "text.parse_math": False,  # a $ in a user's text is just a $
}
IN_PRINT = {"font.size": 8, "lines.linewidth": 1.0, "lines.markersize": 4}


class _Figure(Figure):
    """A figure that keeps its style when it is drawn, and that a notebook or a window can show."""

    style: Any = STYLE

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with matplotlib.rc_context(self.style):
            super().savefig(*arguments, **options)

    def show(self, warn: bool = True) -> None:
        from matplotlib import pyplot

        # pyplot makes the figures of its windows itself, so it is handed this one as new.
        pyplot.figure(FigureClass=lambda *_, **__: self)  # type: ignore[arg-type]
        with matplotlib.rc_context(self.style):
            pyplot.show()

    def _repr_png_(self) -> bytes:
        self.savefig(picture := io.BytesIO(), format="png", dpi=120)
        return picture.getvalue()


@contextmanager
def plotting(
    rows: int = 1, columns: int = 1, height: float = 2.9, width: float = PAGE_WIDTH
) -> Iterator[tuple[Figure, list[Axes]]]:
    """Yield a figure and its axes, row by row.

    Parameters
    ----------
    rows, columns : int
        The grid of axes.
    height : float
        Of one row, in inches, at the width of a page. It shrinks with the width.
    width : float
        In inches. A narrower figure is for print, and has smaller type.
    """
    style = STYLE if width >= PAGE_WIDTH else STYLE | IN_PRINT
    with matplotlib.rc_context(style):
        size = width, height * rows * width / PAGE_WIDTH + 0.4
        figure = _Figure(figsize=size, layout="constrained")
        figure.style = style
        yield figure, list(figure.subplots(rows, columns, squeeze=False).flat)
        for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
            if axis.get_scale() == "log":  # its usual labels are mathtext, which is off
                low, high = sorted(axis.get_view_interval())
                axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 100 * low else (1,)))
                axis.set_major_formatter("{x:g}")
                axis.set_minor_formatter(NullFormatter())


def frequency_scale(frequency: RealArray) -> str:
    """Return "log" for a sweep that would crowd half its points into the axis's first fifth."""
    if not len(frequency) or frequency[0] <= 0:
        return "linear"
    return "log" if np.median(frequency) - frequency[0] < 0.2 * np.ptp(frequency) else "linear"


def legend(figure: Figure) -> None:
    """Put one legend for all the axes above them, where it hides nothing."""
    entries = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    if entries:
        columns = min(len(entries), 5, max(1, 110 // (8 + max(map(len, entries)))))
        figure.legend(entries.values(), entries, loc="outside upper center", ncols=columns)


def mark_flagged(axes: Axes, x: RealArray, flagged: BoolArray) -> None:
    """Shade the runs of flagged points."""
    if not flagged.any():
        return
    edges = np.concatenate([x[:1], (x[1:] + x[:-1]) / 2, x[-1:]])
    runs = edges[np.flatnonzero(np.diff(flagged, prepend=False, append=False))].reshape(-1, 2)
    spans = [(start, stop - start) for start, stop in runs]
    across = axes.get_xaxis_transform()
    axes.broken_barh(
        spans, (0, 1), transform=across, color=COLOURS[4], alpha=0.2, lw=0, label="flagged"
    )


def fit_axis(axes: Axes, curves: RealArray, flagged: BoolArray, least: float = 1) -> None:
    """Fit the axis to the unflagged points, without magnifying the rounding errors of `least`."""
    values = curves if flagged.all() else curves[:, ~flagged]
    if (values := values[np.isfinite(values)]).size:
        margin = max(0.1 * np.ptp(values), 1e-4 * max(np.abs(values).max(), least or 1e-6))
        axes.set_ylim(values.min() - margin, values.max() + margin)


def svg(figure: Figure) -> str:
    """Return a figure as an inline SVG element."""
    text = io.StringIO()
    with matplotlib.rc_context(STYLE):
        metadata = dict.fromkeys(("Creator", "Date", "Format", "Type"))
        figure.savefig(text, format="svg", dpi=150, metadata=metadata)
    return text.getvalue()[text.getvalue().index("<svg") :]
