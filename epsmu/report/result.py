"""The report of one inverted measurement."""

from collections.abc import Iterator, Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from epsmu.outcome import SYMBOLS, Outcome
from epsmu.report.page import Block, Listing, Notes, Plot, Table, page
from epsmu.report.plots import (
    COLOURS,
    FREQUENCY,
    MOST_VECTOR_POINTS,
    frequency_scale,
    legend,
    plotting,
)
from epsmu.report.traces import panel_plot, trace_plots
from twin.base.arrays import BoolArray, RealArray
from verification.core.comparison import stacked

LABELS = {
    "eps_real": "Relative permittivity ε′",
    "eps_loss": "Dielectric loss ε″",
    "mu_real": "Relative permeability µ′",
    "mu_loss": "Magnetic loss µ″",
}
MOST_SOURCES = 8


def result_page(outcome: Outcome) -> str:
    """Return ``report.html``."""
    caption = "The band is two standard uncertainties (2u) each way."
    if outcome.result.flagged.any():
        caption += " The axes are scaled to the unflagged points."
    return page(
        outcome.bench.name,
        outcome.heading(),
        {
            "Result": [
                Notes(outcome.result.warnings, warning=True),
                Plot(material_figure(outcome), caption),
                Table(*outcome.summary()),
                Notes(outcome.findings()),
            ],
            "Against the truth": list(_errors(outcome)),
            "Where the uncertainty comes from": list(_contributions(outcome)),
            "The method's own view": [panel_plot(panel) for panel in outcome.solved.panels()],
            "Traces": list(trace_plots(outcome.solved)),
            "Bench": [Listing(outcome.bench.document)],
        },
    )


def material_figure(outcome: Outcome) -> Figure:
    """Return eps and mu by frequency, with their bands, the flagged points and any truth."""
    values = stacked(outcome.result.eps, outcome.result.mu)
    truth = stacked(outcome.truth.eps, outcome.truth.mu) if outcome.truth else None
    return _banded(outcome, values, truth, LABELS, height=2.9)


def _errors(outcome: Outcome) -> Iterator[Block]:
    if outcome.truth:
        errors = outcome.truth.errors
        labels = {name: f"Error in {symbol}" for name, symbol in SYMBOLS.items()}
        figure = _banded(outcome, errors, np.zeros_like(errors), labels, height=2.1)
        yield Plot(figure, "The result less the truth. The band should mostly hold the zero line.")


def _banded(
    outcome: Outcome,
    values: RealArray,
    truth: RealArray | None,
    labels: Mapping[str, str],
    height: float,
) -> Figure:
    result, ghz = outcome.result, outcome.result.frequency / 1e9
    many = len(ghz) > MOST_VECTOR_POINTS
    with plotting(len(outcome.quantities) // 2, 2, height) as (figure, all_axes):
        for row, (axes, name) in enumerate(zip(all_axes, outcome.quantities, strict=True)):
            value, band = values[row], 2 * getattr(result, f"u_{name}")
            shown = [value - band, value + band]
            axes.plot(ghz, value, "o-" if len(ghz) < 12 else "-", label="result", rasterized=many)
            axes.fill_between(ghz, *shown, alpha=0.2, lw=0, label="± 2u", rasterized=many)
            if truth is not None:
                shown.append(truth[row])
                axes.plot(ghz, truth[row], "k--", lw=1, label="truth", rasterized=many)
            if result.flagged.any():
                _mark_flagged(axes, ghz, result.flagged)
            _scale(axes, np.array(shown), result.flagged)
            axes.set(xlabel=FREQUENCY, ylabel=labels[name], xscale=frequency_scale(ghz))
        legend(figure)
    return figure


def _mark_flagged(axes: Axes, ghz: RealArray, flagged: BoolArray) -> None:
    edges = np.concatenate([ghz[:1], (ghz[1:] + ghz[:-1]) / 2, ghz[-1:]])
    runs = edges[np.flatnonzero(np.diff(flagged, prepend=False, append=False))].reshape(-1, 2)
    spans = [(start, stop - start) for start, stop in runs]
    across = axes.get_xaxis_transform()
    axes.broken_barh(
        spans, (0, 1), transform=across, color=COLOURS[4], alpha=0.2, lw=0, label="flagged"
    )


def _scale(axes: Axes, curves: RealArray, flagged: BoolArray) -> None:
    """Fit the axis to the trusted points, without magnifying rounding errors."""
    values = curves if flagged.all() else curves[:, ~flagged]
    if (values := values[np.isfinite(values)]).size:
        margin = max(0.1 * np.ptp(values), 1e-4 * max(np.abs(values).max(), 1))
        axes.set_ylim(values.min() - margin, values.max() + margin)


def _contributions(outcome: Outcome) -> Iterator[Block]:
    result = outcome.result
    if not result.contributions or result.flagged.all():
        return
    typical = {
        source: np.median(u[: len(outcome.quantities), ~result.flagged], axis=-1)
        for source, u in result.contributions.items()
    }
    total = np.sqrt(sum(u**2 for u in typical.values())) + 1e-300
    ranked = sorted(typical, key=lambda source: -np.max(typical[source] / total))[:MOST_SOURCES]
    with plotting(1, len(total), height=0.3 * len(ranked) + 0.6) as (figure, all_axes):
        for row, (axes, name) in enumerate(zip(all_axes, outcome.quantities, strict=True)):
            axes.barh(ranked, [typical[source][row] for source in ranked], height=0.6)
            axes.invert_yaxis()
            axes.locator_params(axis="x", nbins=3)
            axes.tick_params(labelleft=not row, left=False)
            axes.set(xlabel=f"u({SYMBOLS[name]})")
    caption = "Each source's standard uncertainty: the median over the unflagged points."
    if len(typical) > len(ranked):
        caption += f" These are the largest {len(ranked)} of {len(typical)}; result.json has all."
    yield Plot(figure, caption)
