"""The report of an error budget."""

from collections.abc import Iterator, Sequence
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from epsmu.outcome import SYMBOLS
from epsmu.report import budget_tables as tables
from epsmu.report.drawing import section_blocks
from epsmu.report.names import source_name
from epsmu.report.page import Block, Listing, Notes, Plot, Table, Text, page
from epsmu.report.plots import COLOURS, FREQUENCY, frequency_scale, legend, plotting
from twin.base.arrays import BoolArray, RealArray
from twin.base.units import hertz
from verification.studies.budget import COVERAGE_95, Budget

MOST_RANKED = 12
MOST_CURVES = 7
LEAST_SHARE = 0.005  # smaller inputs are lumped in the page; inputs.csv has them all
DECADES = 3


def budget_page(budget: Budget, at: float | None, misses: Sequence[str]) -> str:
    """Return ``report.html``. The table of inputs is at the point nearest `at`, or mid-band."""
    ranking = "Each source's share of the squared relative error, averaged over the band."
    curves = "Scatter (solid) and the size of a bias (dashed), by source."
    interval = "The result less the truth. 95 % of measurements lie in the interval."
    ranked: list[Block] = [Plot(ranking_figure(budget), ranking)] if budget.shares else []
    by_source: list[Block] = [Plot(sources_figure(budget), curves), Table(*tables.sources(budget))]
    return page(
        budget.nominal.bench.name,
        f"error budget: {tables.heading(budget)}",
        {
            "What to improve first": [
                Text(budget.advice.replace(" %", f"{tables.UNBROKEN}%")),
                Notes([*misses, *tables.warnings(budget)], warning=True),
                *ranked,
            ],
            "The whole error": [
                Plot(interval_figure(budget), interval),
                Text(tables.TYPICAL),
                Table(*tables.totals(budget)),
                Notes(tables.findings(budget)),
                *_troubles(budget),
            ],
            "By source": by_source if budget.shares else [],
            "By input, in the GUM's form": list(_inputs(budget, at)),
            "The fixture": section_blocks(budget.nominal.bench),
            "Bench": [Listing(budget.nominal.bench.document)],
        },
    )


def ranking_figure(budget: Budget) -> Figure:
    """Return the sources' shares as bars, with bias apart from scatter."""
    ranked = list(budget.shares)[:MOST_RANKED]
    scatter, bias = 100 * np.array([budget.split_share(source) for source in ranked]).T
    with plotting(height=0.3 * len(ranked) + 0.7) as (figure, (axes,)):
        names = [source_name(source) for source in ranked]
        axes.barh(names, scatter, height=0.6, label="scatter")
        bars = axes.barh(names, bias, left=scatter, height=0.6, label="bias")
        axes.bar_label(bars, [f"{share:.1f} %" for share in scatter + bias], padding=4)
        axes.set(xlabel="Share of the squared error (%)", xlim=(0, 1.1 * (scatter + bias).max()))
        axes.invert_yaxis()
        axes.grid(False, axis="y")
        legend(figure)
    return figure


def interval_figure(budget: Budget) -> Figure:
    """Return the 95 % intervals of both propagations, and the bias."""
    ghz, linear, trials = budget.frequency / 1e9, budget.linear, budget.monte_carlo
    names, style = budget.nominal.quantities, "o" * (len(ghz) < 12)
    with plotting(len(names) // 2, 2) as (figure, all_axes):
        for row, (axes, name) in enumerate(zip(all_axes, names, strict=True)):
            ends = [linear.bias[row] + k * linear.scatter[row] for k in (-COVERAGE_95, COVERAGE_95)]
            axes.plot(ghz, np.transpose(ends), f"k--{style}", lw=1, label=["linear"] * 2)
            if trials:
                ends += [trials.low[row], trials.high[row]]
                axes.fill_between(ghz, *ends[2:], alpha=0.25, lw=0, label="Monte Carlo")
            axes.plot(ghz, budget.bias[row], f"-{style}", color=COLOURS[1], label="bias")
            _mark(axes, ghz, budget.flagged, COLOURS[4], "flagged", 0.015)
            _mark(axes, ghz, budget.linear_fails, COLOURS[3], "linear fails", 0.985)
            shown = np.array(ends)[:, budget.nominal.judged]
            reach = np.abs(shown[np.isfinite(shown)]).max(initial=1e-9) * 1.15
            axes.set(
                xlabel=FREQUENCY,
                xscale=frequency_scale(budget.frequency),
                ylabel=f"Error in {SYMBOLS[name]}",
                ylim=(-reach, reach),
            )
        legend(figure)
    return figure


def sources_figure(budget: Budget) -> Figure:
    """Return the largest sources' scatter and bias by frequency."""
    ghz, names = budget.frequency / 1e9, budget.nominal.quantities
    with plotting(len(names) // 2, 2) as (figure, all_axes):
        for row, (axes, name) in enumerate(zip(all_axes, names, strict=True)):
            for source, colour in zip(list(budget.shares)[:MOST_CURVES], cycle(COLOURS)):
                for parts, style in ((budget.biases, "--"), (budget.contributions, "-")):
                    if source in parts:
                        marker = "o" * (len(ghz) < 12)
                        size = np.abs(parts[source][row])
                        axes.plot(
                            ghz, size, style + marker, color=colour, label=source_name(source)
                        )
            whole = np.hypot(budget.u[row], budget.bias[row])[budget.nominal.judged]
            whole = np.maximum(np.nan_to_num(whole, posinf=0), 1e-12)
            axes.set_ylim(np.median(whole) / 10**DECADES * 3, 2 * whole.max())
            axes.set(
                xlabel=FREQUENCY,
                xscale=frequency_scale(budget.frequency),
                ylabel=f"Error in {SYMBOLS[name]}",
                yscale="log",
            )
        legend(figure)
    return figure


def _mark(axes: Axes, x: RealArray, where: BoolArray, colour: str, label: str, y: float) -> None:
    if where.any():
        across = axes.get_xaxis_transform()
        heights = np.full(where.sum(), y)
        axes.plot(x[where], heights, "s", ms=3, color=colour, label=label, transform=across)


def _troubles(budget: Budget) -> Iterator[Block]:
    if (trials := budget.monte_carlo) is None:
        return
    shares = {name: getattr(trials, name) for name in ("failed", "jumped", "flagged")}
    if np.any(list(shares.values())):
        with plotting(height=2.2) as (figure, (axes,)):
            for name, share in shares.items():
                axes.plot(budget.frequency / 1e9, 100 * share, label=name)
            axes.set(
                xlabel=FREQUENCY, xscale=frequency_scale(budget.frequency), ylabel="Trials (%)"
            )
            legend(figure)
        yield Plot(figure, "Trials that jumped or were flagged stay in every figure above.")


def _inputs(budget: Budget, at: float | None) -> Iterator[Block]:
    if not budget.linear.inputs:
        return
    judged = np.flatnonzero(budget.nominal.judged)
    point = judged[len(judged) // 2] if at is None else np.argmin(np.abs(budget.frequency - at))
    for row, name in enumerate(budget.nominal.quantities):
        yield Text(f"{SYMBOLS[name]} at {hertz(budget.frequency[point])}:")
        yield Table(*tables.inputs(budget, row, int(point), LEAST_SHARE))
