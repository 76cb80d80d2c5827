"""The report of a design study."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from epsmu.report.design_tables import Study
from epsmu.report.drawing import section_blocks
from epsmu.report.page import Block, Listing, Notes, Plot, Table, Text, page
from epsmu.report.plots import COLOURS, FREQUENCY, frequency_scale, legend, plotting
from twin.base.exceptions import InputError
from verification.studies.design import Design
from verification.studies.merit import Candidate
from verification.studies.requirement import Requirement
from verification.studies.tolerance import Allocation
from verification.studies.variables import Variable, split

ERROR = "Relative error (%)"
LEAST = 1e-9  # a log axis cannot show zero
AGAINST_TOLERANCE = (
    "The worst bias plus two standard uncertainties among the points that count. Tolerances that "
    "are shared out all grow in proportion."
)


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
            "The fixture": section_blocks(study.toleranced or first.bench),
            "Tolerances": [
                Plot(tolerance_figure(found, study.requirement), AGAINST_TOLERANCE)
                for found in study.allocations
                if found.bench is not None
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
    best = min(range(len(tried)), key=lambda n: tried[n].rank)
    columns = min(len(design.variables), 3)
    with plotting(-(-len(design.variables) // columns), columns) as (figure, all_axes):
        for axes, variable in zip(all_axes, design.variables, strict=False):
            places = _places(axes, variable, tried)
            order = np.argsort(places)
            joined = len(design.variables) == 1 and places.dtype.kind == "f"
            axes.plot(places[order], errors[order], ".-" if joined else ".", label="tried")
            axes.plot(places[best], errors[best], "*", ms=12, label="best")
            axes.set(ylabel=ERROR, yscale="log" if errors.max() > 10 * errors.min() else "linear")
        for axes in all_axes[len(design.variables) :]:
            axes.remove()
        legend(figure)
    return figure


def tolerance_figure(found: Allocation, requirement: Requirement) -> Figure:
    """Return the error against a tolerance, or a factor on several, with the requirement."""
    first, *others = found.tolerances.values()
    factors, ratios = np.reshape(first.conditions.curve, (-1, 2)).T
    answer, label = first.loosest or 0, f"{'± ' * first.is_spread}{first.key} ({first.unit})"
    if others:
        answer, label = 1, "Every tolerance, as a multiple of its loosest"
    limit, name = 1.0, "Bias + 2u, over the limit"
    if len(requirement.limits) == 1:
        (only,) = requirement.limits
        limit = only.most * (100 if only.relative else 1)
        name = f"Bias + 2u of {only.quantity}{' (%)' * only.relative}"
    with plotting() as (figure, (axes,)):
        axes.plot(factors * answer, ratios * limit, ".-", label="error")
        axes.plot([0, 2 * answer], [limit, limit], "--", label=f"required: {requirement}")
        axes.plot(
            factors[factors == 1] * answer,
            ratios[factors == 1] * limit,
            "*",
            ms=12,
            label="loosest",
        )
        axes.set(xlabel=label.removesuffix(" ()"), ylabel=name, ylim=(0, 2.5 * limit))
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
            low, high = np.nan_to_num(axes.dataLim.intervaly, posinf=100, neginf=100)
            axes.set_ylim(max(low, 100 * LEAST) / 2, max(high, 100 * LEAST) * 2)
            axes.set(xlabel=FREQUENCY, xscale=scale, ylabel=label, yscale="log")
            if scale != "log":
                axes.locator_params(axis="x", nbins=6)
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
