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

from twin.base.arrays import RealArray

# Okabe and Ito's colours, which stay distinct under colour blindness.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#8c8c8c")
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
    "svg.fonttype": "none",
    "svg.hashsalt": "epsmu",
    "text.parse_math": False,  # a $ in a user's text is just a $
}


@contextmanager
def plotting(
    rows: int = 1, columns: int = 1, height: float = 2.9
) -> Iterator[tuple[Figure, list[Axes]]]:
    """Yield a figure as wide as a page and its axes, row by row. `height` is of one row."""
    with matplotlib.rc_context(STYLE):
        figure = Figure(figsize=(10, height * rows + 0.4), layout="constrained")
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
    figure.legend(entries.values(), entries, loc="outside upper center", ncols=min(len(entries), 5))


def svg(figure: Figure) -> str:
    """Return a figure as an inline SVG element."""
    text = io.StringIO()
    with matplotlib.rc_context(STYLE):
        metadata = dict.fromkeys(("Creator", "Date", "Format", "Type"))
        figure.savefig(text, format="svg", dpi=150, metadata=metadata)
    return text.getvalue()[text.getvalue().index("<svg") :]
