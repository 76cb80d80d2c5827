"""The report of a design study."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from epsmu.report.design_tables import Study
from epsmu.report.page import Block, Listing, Notes, Plot, Table, Text, page
from epsmu.report.plots import COLOURS, FREQUENCY, frequency_scale, legend, plotting
from twin.base.exceptions import InputError
from verification.studies.design import Design
from verification.studies.merit import Candidate
from verification.studies.variables import Variable, split

ERROR = "Relative error (%)"
LEAST = 1e-9  # a log axis cannot show zero


def design_page(study: Study) -> str:
    """Return ``report.html``."""
    first = study.designs[0]
    tried = "Every design tried. A flagged point counts as at least 20 % wrong."
    plots: list[Block] = [Plot(search_figure(first), tried)] if first.variables else []
    if len(study.designs) > 1:
        compared = {design.bench.name: design.best for design in study.designs}
    else:
        compared = {each.method: each for each in first.methods.values() if not each.refusal}
    plots.append(
        Plot(bound_figure(compared), "Scatter beside its bound, and the size of the bias.")
    )
    return page(
        ", ".join(design.bench.name for design in study.designs),
        f"design study. {study.heading()}",
        {
            "Findings": [
                Notes([*study.misses, *study.warnings()], warning=True),
                Notes(study.findings()),
                *plots,
            ],
            "Figures": [
                block
                for caption, table in study.tables().items()
                for block in (Text(caption), Table(*table))
            ],
            "The best bench": [Listing(first.bench.document)],
        },
    )


def search_figure(design: Design) -> Figure:
    """Return the error of every design tried, against each key."""
    tried = [candidate for candidate in design.tried if not candidate.refusal]
    errors = 100 * np.maximum([candidate.error for candidate in tried], LEAST)
    columns = min(len(design.variables), 3)
    with plotting(-(-len(design.variables) // columns), columns) as (figure, all_axes):
        for axes, variable in zip(all_axes, design.variables, strict=False):
            places = _places(axes, variable, tried)
            order = np.argsort(places)
            joined = len(design.variables) == 1 and places.dtype.kind == "f"
            axes.plot(places[order], errors[order], ".-" if joined else ".", label="tried")
            axes.plot(places[errors.argmin()], errors.min(), "*", ms=12, label="best")
            axes.set(ylabel=ERROR, yscale="log" if errors.max() > 10 * errors.min() else "linear")
        for axes in all_axes[len(design.variables) :]:
            axes.remove()
        legend(figure)
    return figure


def bound_figure(compared: dict[str, Candidate]) -> Figure:
    """Return scatter, bound and bias by frequency, for some methods or fixtures."""
    scale = frequency_scale(next(iter(compared.values())).curves["frequency"])
    with plotting(1, 2) as (figure, (left, right)):
        for (name, candidate), colour in zip(compared.items(), cycle(COLOURS)):
            ghz = candidate.curves["frequency"] / 1e9
            scatter, bound, bias = (
                100 * np.maximum(candidate.curves[part], LEAST)
                for part in ("scatter", "bound", "bias")
            )
            marker = "o" * (len(ghz) < 12)
            left.plot(ghz, scatter, f"-{marker}", color=colour, label=name)
            left.plot(ghz, bound, ":", color=colour)
            right.plot(ghz, bias, f"-{marker}", color=colour)
        left.plot([], [], "k:", label="Cramér-Rao bound")
        for axes, label in ((left, "Scatter (%)"), (right, "Bias (%)")):
            axes.set(xlabel=FREQUENCY, xscale=scale, ylabel=label, yscale="log")
            if scale != "log":
                axes.locator_params(axis="x", nbins=6)
            low, high = axes.get_ylim()
            axes.set_ylim(low / 2, high * 2)
        legend(figure)
    return figure


def _places(axes: Axes, variable: Variable, tried: Sequence[Candidate]) -> np.ndarray:
    """Return a key's values as numbers if they share a unit, or else as text; label the axis."""
    written = [str(candidate.values[variable.key]) for candidate in tried]
    axes.set_xlabel(variable.key)
    try:
        numbers, units = zip(*map(split, written), strict=True)
    except InputError:
        return np.array(written)
    if len(set(units)) > 1:
        return np.array(written)
    axes.set_xlabel(f"{variable.key} ({units[0]})".removesuffix(" ()"))
    if variable.range and variable.range.logarithmic:
        axes.set_xscale("log")
    return np.array(numbers)
