"""The report of one inverted measurement."""

from collections.abc import Iterator, Mapping

import numpy as np
from matplotlib.figure import Figure

from epsmu.outcome import (
    SYMBOLS,
    Outcome,
    assumptions_table,
    measured,
    result_findings,
    result_heading,
    result_summary,
)
from epsmu.report.drawing import Drawing, drawing_blocks, section_blocks
from epsmu.report.names import source_name
from epsmu.report.page import Block, Listing, Notes, Plot, Table, Text, page
from epsmu.report.plots import (
    FREQUENCY,
    MOST_VECTOR_POINTS,
    PAGE_WIDTH,
    fit_axis,
    frequency_scale,
    legend,
    mark_flagged,
    plotting,
)
from epsmu.report.traces import panel_plot, trace_plots
from solvers.core.result import Result
from twin.base.arrays import RealArray
from twin.truth.random_streams import RandomStreams
from twin.truth.rig import on_fields, realise
from verification.core.comparison import Comparison, stacked

LABELS = {
    "eps_real": "Relative permittivity ε′",
    "eps_loss": "Dielectric loss ε″",
    "mu_real": "Relative permeability µ′",
    "mu_loss": "Magnetic loss µ″",
}
MOST_SOURCES = 8
CONTRIBUTIONS = "Where the uncertainty comes from"
ASSUMPTIONS = "What this result assumes"


def result_page(outcome: Outcome) -> str:
    """Return ``report.html``."""
    result, truth = outcome.result, outcome.truth
    return page(
        outcome.bench.name,
        outcome.heading(),
        {
            "Result": [*_overview(result, truth), Notes(outcome.findings())],
            "Against the truth": [_errors(result, truth)] if truth else [],
            CONTRIBUTIONS: list(_contributions(result)),
            ASSUMPTIONS: _assumptions(result),
            "The method's own view": [panel_plot(panel) for panel in outcome.solved.panels()],
            "The fixture": _fixture(outcome),
            "Traces": list(trace_plots(outcome.solved)),
            "Bench": [Listing(outcome.bench.document)],
        },
    )


def _fixture(outcome: Outcome) -> list[Block]:
    """Return the section, and the field too where the twin has already had to solve it."""
    if not (outcome.truth and on_fields(realise(outcome.bench, RandomStreams()))):
        return section_blocks(outcome.bench)
    return drawing_blocks(Drawing.of(outcome.bench))


def plain_result_page(result: Result) -> str:
    """Return the report of a result whose traces are not at hand."""
    return page(
        "Result",
        result_heading(result),
        {
            "Result": [*_overview(result, None), Notes(result_findings(result))],
            CONTRIBUTIONS: list(_contributions(result)),
            ASSUMPTIONS: _assumptions(result),
            "The fixture": section_blocks(dict(result.inputs or {})),
            "Bench": [Listing(dict(result.inputs))] if result.inputs else [],
        },
    )


def material_figure(
    result: Result, truth: Comparison | None = None, width: float = PAGE_WIDTH
) -> Figure:
    """Return eps and mu by frequency, with their bands, the flagged points and any truth."""
    true = stacked(truth.eps, truth.mu) if truth else None
    return _banded(result, stacked(result.eps, result.mu), true, LABELS, 2.9, width)


def _overview(result: Result, truth: Comparison | None) -> list[Block]:
    caption = "The band is two standard uncertainties (2u) each way."
    if result.flagged.any():
        caption += " The axes are scaled to the unflagged points."
    return [
        Notes(result.warnings, warning=True),
        Plot(material_figure(result, truth), caption),
        Table(*result_summary(result, truth)),
    ]


def _assumptions(result: Result) -> list[Block]:
    preface = Text("The data cannot check these, and the uncertainty does not cover them.")
    return [preface, Table(*assumptions_table(result))] if result.assumptions else []


def _errors(result: Result, truth: Comparison) -> Block:
    labels = {name: f"Error in {symbol}" for name, symbol in SYMBOLS.items()}
    figure = _banded(result, truth.errors, np.zeros_like(truth.errors), labels, 2.1, PAGE_WIDTH)
    return Plot(figure, "The result less the truth. The band should mostly hold the zero line.")


def _banded(
    result: Result,
    values: RealArray,
    truth: RealArray | None,
    labels: Mapping[str, str],
    height: float,
    width: float,
) -> Figure:
    ghz, names = result.frequency / 1e9, measured(result)
    many = len(ghz) > MOST_VECTOR_POINTS
    with plotting(len(names) // 2, 2, height, width) as (figure, all_axes):
        for row, (axes, name) in enumerate(zip(all_axes, names, strict=True)):
            value, band = values[row], 2 * getattr(result, f"u_{name}")
            shown = [value]
            axes.plot(ghz, value, "o-" if len(ghz) < 12 else "-", label="result", rasterized=many)
            if (band > 0).any():
                shown += [value - band, value + band]
                axes.fill_between(ghz, *shown[1:], alpha=0.2, lw=0, label="± 2u", rasterized=many)
            if truth is not None:
                shown.append(truth[row])
                axes.plot(ghz, truth[row], "k--", lw=1, label="truth", rasterized=many)
            mark_flagged(axes, ghz, result.flagged)
            fit_axis(axes, np.array(shown), result.flagged)
            axes.set(xlabel=FREQUENCY, ylabel=labels[name], xscale=frequency_scale(ghz))
        if len(shown) > 1:
            legend(figure)
    return figure


def _contributions(result: Result) -> Iterator[Block]:
    if not result.contributions or result.flagged.all():
        return
    names = measured(result)
    typical = {
        source: np.median(u[: len(names), ~result.flagged], axis=-1)
        for source, u in result.contributions.items()
    }
    total = np.sqrt(sum(u**2 for u in typical.values())) + 1e-300
    ranked = sorted(typical, key=lambda source: -np.max(typical[source] / total))[:MOST_SOURCES]
    words = [source_name(source) for source in ranked]
    with plotting(len(names) // 2, 2, height=0.22 * len(ranked) + 0.6) as (figure, all_axes):
        for row, (axes, name) in enumerate(zip(all_axes, names, strict=True)):
            axes.barh(words, [typical[source][row] for source in ranked], height=0.6)
            axes.invert_yaxis()
            axes.set_xlabel(f"u({SYMBOLS[name]})")
    caption = "Each source's standard uncertainty: the median over the unflagged points."
    if len(typical) > len(ranked):
        caption += f" These are the largest {len(ranked)} of {len(typical)}; result.json has all."
    yield Plot(figure, caption)
