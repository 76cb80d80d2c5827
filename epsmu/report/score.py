"""The report of a solver's score."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from epsmu.report import score_tables as tables
from epsmu.report.drawing import section_blocks
from epsmu.report.page import Block, Listing, Notes, Plot, Table, Text, page
from epsmu.report.plots import COLOURS, FREQUENCY, MOST_VECTOR_POINTS, legend, plotting
from twin.base.arrays import RealArray
from twin.base.io.document import Document
from verification.scoring.grade import (
    BOUNDS,
    LEAST_ANSWERED,
    LEAST_COVERAGE,
    MOST_WRONG,
    ROUNDING,
    percent,
)
from verification.scoring.score import CaseScore, Score

COLUMNS = 3
LARGEST_SHOWN = 10

KEY = (
    "Errors are shares of ε and µ, added in quadrature. At each frequency the error is the root "
    "mean square over the trials: the table gives its median and its worst. The bias is the error "
    "of the trials' mean.",
    "The bound is Cramér and Rao's: the least error of any unbiased method that solves each "
    "frequency by itself.",
    f"A point is wrong if it is off by more than the tolerance plus {BOUNDS} bounds.",
    f"A case fails if a trial fails, if over {percent(MOST_WRONG)} of the answers are wrong, if "
    f"under {percent(LEAST_ANSWERED)} of the points are answered, or if the coverage, the share "
    f"of values within 2u of the truth, is clearly under {percent(LEAST_COVERAGE)}.",
    "Where the twin has errors that the setup does not declare, twice the built-in method's bias "
    "is allowed too, half as many answers as it gives suffice, and the coverage is not judged.",
    "The built-in methods' times include their calibration and their uncertainty.",
)


def score_page(score: Score, baseline: Score | None) -> str:
    """Return ``report.html``."""
    caption = (
        "The error by frequency. The shaded region is what is allowed, and a gap is where no "
        f"answer was given or none is judged. Errors below {ROUNDING * 100:g} % lie on the floor."
    )
    sections: dict[str, Sequence[Block]] = {
        "Score": [
            Text(tables.verdict(score, baseline)),
            Table(*tables.own_figures(score, baseline)),
            Notes([*tables.findings(score, baseline), *tables.warnings(score, baseline)], True),
        ],
        "Beside what is possible": [
            Text(tables.BESIDE),
            Table(*tables.side_by_side(score)),
            Plot(_errors_figure(score), caption),
        ],
        "How to read it": [Notes(KEY)],
    }
    for case in score.cases:
        sections[f"Case: {case.name}"] = [
            Text(case.summary),
            Table(*tables.in_detail(case, score.solver)),
            Notes(case.grade.faults, warning=True),
            *_differences(case.bench, score.bench),
        ]
    sections["The fixture"] = section_blocks(score.bench)
    sections["Bench"] = [Listing(score.bench)]
    return page(score.solver, tables.heading(score), sections)


def _differences(case: Document, given: Document) -> list[Block]:
    """Return the tables in which a case differs from the bench."""
    changed = {name: table for name, table in case.items() if table and table != given.get(name)}
    return [Listing(changed)] if changed else []


def _errors_figure(score: Score) -> Figure:
    methods = tables.methods_in(score)
    columns = min(COLUMNS, len(score.cases))
    with plotting(-(-len(score.cases) // columns), columns, height=2.5) as (figure, all_axes):
        for axes, case in zip(all_axes, score.cases, strict=False):
            _draw(axes, case, score.solver, methods)
            axes.set(xlabel=FREQUENCY, ylabel="Error (%)")
        for axes in all_axes[len(score.cases) :]:
            axes.remove()
        legend(figure)
    return figure


def _draw(axes: Axes, case: CaseScore, solver: str, methods: Sequence[str]) -> None:
    ghz = np.array(case.frequency_hz) / 1e9
    many = len(ghz) > MOST_VECTOR_POINTS

    def shown(values: Sequence[float | None]) -> RealArray:
        shares = np.array(values or [None] * len(ghz), float)
        return np.asarray(100 * np.clip(shares, ROUNDING, LARGEST_SHOWN))

    def curve(values: Sequence[float | None], label: str, colour: str, width: float) -> None:
        style = "." if len(ghz) < 12 else "-"
        axes.plot(ghz, shown(values), style, color=colour, lw=width, label=label, rasterized=many)

    for method, grade in case.built_in.items():
        curve(grade.by_frequency, method, COLOURS[1 + methods.index(method) % 5], 0.8)
    curve(case.grade.by_frequency, solver.lstrip("_"), COLOURS[0], 1.8)
    if case.typical_bound > ROUNDING:
        axes.plot(ghz, shown(case.bound), "k--", lw=1, label="bound", rasterized=many)
    drawn = np.concatenate([shown(case.allowed), *(line.get_ydata() for line in axes.lines)])
    low, high = np.nanmin(drawn) / 2, np.nanmax(drawn) * 2
    axes.fill_between(
        ghz, low, shown(case.allowed), color="#e4efe6", lw=0, label="allowed", zorder=0
    )
    axes.set(yscale="log", ylim=(low, high))
    axes.set_title(f"{case.name}: {'pass' if case.grade.passed else 'FAIL'}")
