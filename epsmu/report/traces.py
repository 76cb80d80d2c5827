"""Plots of what was recorded, raw and calibrated."""

from collections.abc import Iterator, Mapping

import numpy as np

from epsmu.report.page import Plot
from epsmu.report.plots import FREQUENCY, MOST_VECTOR_POINTS, frequency_scale, legend, plotting
from solvers.core.method import Panel
from solvers.core.solved import Solved
from twin.base.arrays import ComplexArray, RealArray
from twin.lab.trace import Sweep, Waveform

FLOOR = 1e-7  # -140 dB, so that an exact zero can be drawn


def trace_plots(solved: Solved) -> Iterator[Plot]:
    """Yield the first repeat of each of the fixture's steps, as solved from and as recorded."""
    traces, calibrated = solved.measurement.traces, solved.calibrated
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
    many = len(frequency) > MOST_VECTOR_POINTS
    with plotting(1, 2, height=2.6) as (figure, (level, phase)):
        for label, s in curves.items():
            # The reverse direction is dashed, since it often lies on top of the forward one.
            style = "--" if label in ("S12", "S22") else "-"
            decibels = 20 * np.log10(np.maximum(np.abs(s), FLOOR))
            level.plot(frequency / 1e9, decibels, style, label=label, rasterized=many)
            # Dots, since a long cable can turn the phase too fast for a line to follow.
            phase.plot(frequency / 1e9, np.angle(s, deg=True), ".", ms=2.5, rasterized=many)
        level.set(xlabel=FREQUENCY, ylabel="Magnitude (dB)")
        phase.set(xlabel=FREQUENCY, ylabel="Phase (degrees)", yticks=range(-180, 181, 90))
        for axes in (level, phase):
            axes.set_xscale(frequency_scale(frequency))
        legend(figure)
    return Plot(figure, caption)
