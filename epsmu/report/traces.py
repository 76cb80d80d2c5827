"""Plots of what was recorded, raw and calibrated."""

from collections.abc import Iterator, Mapping

import numpy as np
from matplotlib.figure import Figure

from epsmu.report.page import Plot
from epsmu.report.plots import (
    FREQUENCY,
    MOST_VECTOR_POINTS,
    PAGE_WIDTH,
    PAPER_WIDTH,
    frequency_scale,
    legend,
    plotting,
)
from solvers.core.method import Panel
from solvers.core.solved import Solved
from twin.base.arrays import ComplexArray, RealArray
from twin.lab.measurement import Measurement
from twin.lab.trace import Sweep, Waveform

FLOOR = 1e-7  # -140 dB, so that an exact zero can be drawn


def trace_plots(solved: Solved) -> Iterator[Plot]:
    """Yield the first repeat of each of the fixture's steps, as solved from and as recorded."""
    traces, calibrated = solved.measurement.traces, solved.calibrated.sweep or solved.calibrated
    steps = [step for step in solved.measurement.setup.steps() if not step.repeat]
    own = {step.name: traces[step.name] for step in steps if not step.standard}
    records = {name: trace for name, trace in own.items() if isinstance(trace, Waveform)}
    if records:
        curves = {name: (trace.time * 1e9, trace.volts) for name, trace in records.items()}
        yield panel_plot(Panel("The waveforms as recorded.", "Time (ns)", "Voltage (V)", curves))
        return
    later = {step.name for step in solved.measurement.setup.steps() if step.repeat}
    planes = {name: s for name, s in calibrated.s.items() if name not in later}
    corrected = any(step.standard for step in steps)
    state = "after the analyser's calibration" if corrected else "as recorded"
    yield from _sweep_plots(calibrated.frequency, planes, state)
    if corrected:
        raw = {name: trace.s for name, trace in own.items() if isinstance(trace, Sweep)}
        shown = {name: s for name, s in raw.items() if name.startswith("sample")} or raw
        yield from _sweep_plots(calibrated.frequency, shown, "raw, before the calibration")


def measurement_figure(measurement: Measurement) -> Figure:
    """Return the first repeat of each of the fixture's own steps, as it was recorded."""
    steps = [step for step in measurement.setup.steps() if not (step.repeat or step.standard)]
    traces = {step.name: measurement.traces[step.name] for step in steps}
    if records := {name: x for name, x in traces.items() if isinstance(x, Waveform)}:
        curves = {name: (trace.time * 1e9, trace.volts) for name, trace in records.items()}
        return panel_plot(Panel("", "Time (ns)", "Voltage (V)", curves)).figure
    sweeps = {name: trace for name, trace in traces.items() if isinstance(trace, Sweep)}
    entries = {
        f"{name} S{i + 1}{j + 1}": (sweep.frequency, sweep.s[:, i, j])
        for name, sweep in sweeps.items()
        for j, i in np.ndindex(sweep.s.shape[-2:])
        if sweep.s[:, i, j].any() and (len(sweeps) == 1 or not j)
    }
    return _curves_figure(entries, PAPER_WIDTH)


def panel_plot(panel: Panel) -> Plot:
    with plotting() as (figure, (axes,)):
        for label, (x, y) in panel.curves.items():
            axes.plot(x, y, label=label, rasterized=len(x) > 5 * MOST_VECTOR_POINTS)
        axes.set(xlabel=panel.x_label, ylabel=panel.y_label)
        if panel.x_label == FREQUENCY and panel.curves:
            axes.set_xscale(frequency_scale(x))
        legend(figure)
    return Plot(figure, panel.title)


def _sweep_plots(frequency: RealArray, s: Mapping[str, ComplexArray], state: str) -> Iterator[Plot]:
    reflections = {name: each[:, 0, 0] for name, each in s.items() if each.shape[-1] == 1}
    if reflections:
        yield _curves_plot(frequency, reflections, f"S11, {state}.")
    for name in (name for name in s if name not in reflections):
        curves = {f"S{i + 1}{j + 1}": s[name][:, i, j] for j, i in np.ndindex(2, 2)}
        yield _curves_plot(frequency, curves, f"{name}: {state}.")


def _curves_plot(frequency: RealArray, curves: Mapping[str, ComplexArray], caption: str) -> Plot:
    return Plot(_curves_figure({name: (frequency, s) for name, s in curves.items()}), caption)


def _curves_figure(
    curves: Mapping[str, tuple[RealArray, ComplexArray]], width: float = PAGE_WIDTH
) -> Figure:
    with plotting(1, 2, 2.6, width) as (figure, (level, phase)):
        for label, (frequency, s) in curves.items():
            ghz, many = frequency / 1e9, len(frequency) > MOST_VECTOR_POINTS
            # The reverse direction is dashed, since it often lies on top of the forward one.
            style = "--" if label.endswith(("S12", "S22")) else "-"
            decibels = 20 * np.log10(np.maximum(np.abs(s), FLOOR))
            level.plot(ghz, decibels, style, label=label, rasterized=many)
            # A long cable can turn the phase too fast for a line to follow. It then gets dots.
            degrees = np.angle(s, deg=True)
            wraps = np.flatnonzero(np.abs(np.diff(degrees)) > 180) + 1
            if len(wraps) > len(s) / 20 or len(s) < 12:
                phase.plot(ghz, degrees, ".", ms=2.5, label=label, rasterized=many)
            else:
                broken = (np.insert(each, wraps, np.nan) for each in (ghz, degrees))
                phase.plot(*broken, style, label=label, rasterized=many)
        level.set(xlabel=FREQUENCY, ylabel="Magnitude (dB)")
        phase.set(xlabel=FREQUENCY, ylabel="Phase (degrees)", yticks=range(-180, 181, 90))
        for axes in (level, phase):
            axes.set_xscale(frequency_scale(frequency))
        legend(figure)
    return figure
