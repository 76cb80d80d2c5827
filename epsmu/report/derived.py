"""What follows from eps and mu: the tables, figures and report of ``epsmu derive``."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from epsmu.exports import exported, sheet_of
from epsmu.outcome import is_magnetic, result_findings, with_uncertainty
from epsmu.report.page import Notes, Plot, Table, page
from epsmu.report.plots import (
    COLOURS,
    FREQUENCY,
    PAGE_WIDTH,
    PAPER_WIDTH,
    fit_axis,
    frequency_scale,
    legend,
    mark_flagged,
    plotting,
)
from epsmu.report.result_tables import (
    DEFINITIONS,
    DERIVED,
    derived_table,
    result_sheets,
    table_text,
)
from solvers.core.result import Result
from solvers.derived.absorber import LEVEL, Absorber, Layer
from solvers.derived.quantities import layer_columns
from solvers.files.result_files import csv_text
from twin.base.arrays import RealArray
from twin.base.io.output import Content
from twin.base.notices import Notice
from twin.base.units import Quantity, hertz

# Each column's label, and the factor from its SI value to that label's unit.
SHOWN = {
    "loss_tangent": ("Loss tangent ε″/ε′", 1),
    "magnetic_loss_tangent": ("Loss tangent µ″/µ′", 1),
    "conductivity_s_per_m": ("Conductivity (S/m)", 1),
    "refractive_index": ("Refractive index n", 1),
    "extinction_coefficient": ("Extinction coefficient k", 1),
    "impedance_real_ohm": ("Impedance, real (Ω)", 1),
    "impedance_imag_ohm": ("Impedance, imaginary (Ω)", 1),
    "attenuation_np_per_m": ("Attenuation (Np/m)", 1),
    "penetration_depth_m": ("Penetration depth (mm)", 1e3),
}
LAYER_DEFINITIONS = (
    "The reflection loss is 20 log₁₀|(z − 1)/(z + 1)| with z = √(µ/ε) tanh(γd): a layer of "
    "thickness d on metal, at normal incidence.",
    "The shielding effectiveness of a sheet in air is −10 log₁₀ T. Its reflection part is "
    "−10 log₁₀(1 − R) and its absorption part −10 log₁₀(T/(1 − R)), where R and T are the shares "
    "of the power reflected and transmitted. layers.csv also has Schelkunoff's three terms.",
)
UNCORRELATED = Notice(
    "no-covariance",
    "The source does not say how the errors of eps and mu are correlated, so they are taken to "
    "be independent. A fresh inversion of the data would know.",
)
THICKNESS, REFLECTION_LOSS = "Thickness (mm)", "Reflection loss (dB)"
MOST_MAP_COLUMNS = 400
FLOOR = -40  # dB, where the map's colours end

Rows = tuple[list[str], list[list[str]]]


@dataclass(frozen=True, eq=False)
class Derivation:
    """A result, its map of reflection loss, and the layers that were asked for."""

    name: str
    result: Result
    absorber: Absorber
    asked: Sequence[Quantity]

    @cached_property
    def layers(self) -> list[tuple[str, Layer]]:
        """The layers to list, each with the reason for it."""
        absorber = self.absorber
        best = [("deepest dip", absorber.deepest), ("widest band", absorber.widest)]
        given = [("given", absorber.layer(float(d), d.uncertainty)) for d in self.asked]
        return [(why, layer) for why, layer in (*best, *given) if layer]

    @cached_property
    def curves(self) -> list[tuple[float, dict[str, RealArray]]]:
        """The columns of each layer that was asked for, or else of the best ones."""
        best = sorted({layer.thickness for _, layer in self.layers})
        chosen: Sequence[float] = self.asked or best
        return [(float(each), layer_columns(self.result, each)) for each in chosen]

    def warnings(self) -> list[str]:
        result = self.result
        guessed = result.covariance is None and np.isfinite(result.u_eps_real).any()
        return [*result.warnings, *[UNCORRELATED] * bool(guessed)]

    def constants(self) -> Rows:
        """Return the quantities at the first, middle and last of the unflagged points."""
        trusted = np.flatnonzero(self.absorber.trusted)
        points, table = np.unique(trusted[[0, len(trusted) // 2, -1]]), derived_table(self.result)
        rows = [
            [
                label,
                *(
                    with_uncertainty(factor * table[name][n], factor * table[f"u_{name}"][n])
                    for n in points
                ),
            ]
            for name, (label, factor) in self._shown().items()
        ]
        return ["", *map(hertz, self.result.frequency[points])], rows

    def best_layers(self) -> Rows:
        rows = []
        for why, layer in self.layers:
            u = self.absorber.u_best_thickness if why == "deepest dip" else 0
            band, edges = layer.band, "none"
            if band:
                ends = (band.start, band.u_start), (band.stop, band.u_stop)
                edges = " to ".join(with_uncertainty(f / 1e9, u_f / 1e9) for f, u_f in ends)
            rows.append(
                [
                    why,
                    with_uncertainty(layer.thickness * 1e3, u * 1e3),
                    with_uncertainty(layer.reflection_loss, layer.u_reflection_loss),
                    f"{layer.frequency / 1e9:.4g}",
                    edges,
                    f"{'≥ ' * band.cut_short}{band.width / 1e9:.3g}" if band else "",
                ]
            )
        header = ["Layer on metal", THICKNESS, "Deepest (dB)", "At (GHz)", "−10 dB band (GHz)"]
        return [*header, "Width (GHz)"], rows

    def findings(self) -> list[str]:
        absorber, lines = self.absorber, []
        low, high = absorber.thickness[[0, -1]] * 1e3
        span = f"from {low:.3g} to {high:.3g} mm"
        if absorber.widest is None:
            lines.append(f"No layer {span} reaches −10 dB.")
        elif any(
            x.thickness in absorber.thickness[[0, -1]] for x in (absorber.deepest, absorber.widest)
        ):
            lines.append(f"A best layer is at an end of the map, {span}. Try wider --thicknesses.")
        if any(layer.band and layer.band.cut_short for _, layer in self.layers):
            lines.append("A band marked ≥ ends with the sweep, or at a flagged point.")
        return [*lines, *result_findings(self.result)[1:]]

    def files(self, formats: Sequence[str]) -> dict[str, Content]:
        """Return the tables as CSV, and the workbook and the figures in the wanted formats."""
        result, absorber = self.result, self.absorber
        by_layer = {
            "thickness_m": np.repeat([d for d, _ in self.curves], len(result.frequency)),
            "frequency_hz": np.tile(result.frequency, len(self.curves)),
            **{
                name: np.concatenate([c[name] for _, c in self.curves])
                for name in self.curves[0][1]
            },
            "flags": result.flags * len(self.curves),
        }
        by_thickness = zip(absorber.thickness, absorber.reflection_loss, strict=True)
        whole_map = {
            "frequency_hz": result.frequency,
            **{f"{d * 1e3:.10g} mm": curve for d, curve in by_thickness},
            "flags": result.flags,
        }
        best = [self._record(why, layer) for why, layer in self.layers]
        best_sheet = list(best[0]), [list(record.values()) for record in best]

        def sheets() -> dict[str, Any]:
            own = result_sheets(result, DEFINITIONS + LAYER_DEFINITIONS)
            more = {"Layers": sheet_of(by_layer), "Reflection loss": sheet_of(whole_map)}
            return {"Derived": own.pop("Derived"), "Best layers": best_sheet, **more, **own}

        figures = {
            "derived": self.constants_figure,
            "reflection-loss-map": self.map_figure,
            "reflection-loss": self.reflection_figure,
            "shielding": self.shielding_figure,
        }
        on_paper = {name: partial(draw, PAPER_WIDTH) for name, draw in figures.items()}
        return {
            DERIVED: table_text(derived_table(result)),
            "best-layers.csv": csv_text(*best_sheet),
            "layers.csv": table_text(by_layer),
            "reflection-loss-map.csv": table_text(whole_map),
            **exported(formats, ("derived", sheets), on_paper),
        }

    def page(self) -> str:
        """Return ``report.html``."""
        band = "The band is two standard uncertainties (2u) each way."
        band = band if np.isfinite(self.result.u_eps_real).any() else ""
        low, high = map(hertz, self.result.frequency[[0, -1]])
        return page(
            self.name,
            f"derived quantities, {low} to {high}",
            {
                "The material": [
                    Notes(self.warnings(), warning=True),
                    Plot(self.constants_figure(), band),
                    Table(*self.constants()),
                ],
                "A layer on metal": [
                    Table(*self.best_layers()),
                    Notes(self.findings()),
                    Plot(self.map_figure(), "Flagged frequencies are left blank."),
                    Plot(self.reflection_figure(), band),
                ],
                "A sheet as a shield": [Plot(self.shielding_figure(), band)],
                "Definitions": [Notes(DEFINITIONS + LAYER_DEFINITIONS)],
            },
        )

    def constants_figure(self, width: float = PAGE_WIDTH) -> Figure:
        table, shown = derived_table(self.result), self._shown()
        columns = 3 if len(shown) % 3 == 0 else 2
        with plotting(len(shown) // columns, columns, 2.7, width) as (figure, all_axes):
            for axes, (name, (label, factor)) in zip(all_axes, shown.items(), strict=True):
                self._draw(axes, [(None, factor * table[name], factor * table[f"u_{name}"])], label)
        return figure

    def map_figure(self, width: float = PAGE_WIDTH) -> Figure:
        absorber = self.absorber
        every = np.s_[:: len(absorber.frequency) // MOST_MAP_COLUMNS + 1]
        ghz, millimetres = absorber.frequency[every] / 1e9, absorber.thickness * 1e3
        levels = np.where(absorber.trusted, absorber.reflection_loss, np.nan)[:, every]
        floor = max(FLOOR, min(absorber.deepest.reflection_loss, -0.01))
        with plotting(height=4.4, width=width) as (figure, (axes,)):
            mesh = axes.pcolormesh(
                _edges(ghz), _edges(millimetres), levels, vmin=floor, vmax=0, rasterized=True
            )
            figure.colorbar(mesh, label=REFLECTION_LOSS)
            axes.grid(False)
            if absorber.widest and min(levels.shape) > 1:
                from contourpy import contour_generator

                lines: Any = contour_generator(ghz, millimetres, levels).lines(LEVEL)
                gap = np.full((1, 2), np.nan)
                outline = np.vstack([gap, *(part for line in lines for part in (line, gap))])
                axes.plot(*outline.T, "k-", lw=0.9, label="−10 dB")
            best = absorber.deepest
            place = best.frequency / 1e9, best.thickness * 1e3
            axes.plot(*place, "*", ms=10, color=COLOURS[1], label="deepest dip")
            axes.set(xlabel=FREQUENCY, ylabel=THICKNESS, xscale=frequency_scale(ghz))
            legend(figure)
        return figure

    def reflection_figure(self, width: float = PAGE_WIDTH) -> Figure:
        with plotting(height=3.4, width=width) as (figure, (axes,)):
            self._draw(axes, self._by_layer("reflection_loss_db"), REFLECTION_LOSS)
            axes.axhline(LEVEL, color="0.4", ls=":", lw=1)
            legend(figure)
        return figure

    def shielding_figure(self, width: float = PAGE_WIDTH) -> Figure:
        with plotting(1, 3, 3, width) as (figure, all_axes):
            for axes, part in zip(all_axes, ("total", "reflection", "absorption"), strict=True):
                self._draw(axes, self._by_layer(f"shielding_{part}_db"), f"Shielding, {part} (dB)")
            legend(figure)
        return figure

    def _shown(self) -> dict[str, tuple[str, float]]:
        magnetic = is_magnetic(self.result)
        return {name: x for name, x in SHOWN.items() if magnetic or "magnetic" not in name}

    def _by_layer(self, name: str) -> list[tuple[str | None, RealArray, RealArray]]:
        return [(f"{d * 1e3:.4g} mm", each[name], each[f"u_{name}"]) for d, each in self.curves]

    def _draw(
        self, axes: Axes, curves: Sequence[tuple[str | None, RealArray, RealArray]], label: str
    ) -> None:
        ghz, flagged, shown = self.result.frequency / 1e9, self.result.flagged, []
        for (name, value, u), colour in zip(curves, cycle(COLOURS)):
            value = np.where(np.isfinite(value), value, np.nan)
            u = np.where(np.isfinite(u), u, np.nan)
            shown += [value, value - 2 * u, value + 2 * u]
            axes.plot(ghz, value, "o-" if len(ghz) < 12 else "-", color=colour, label=name)
            axes.fill_between(ghz, shown[-2], shown[-1], color=colour, alpha=0.2, lw=0)
        mark_flagged(axes, ghz, flagged)
        fit_axis(axes, np.array(shown), flagged, least=0)
        axes.set(xlabel=FREQUENCY, ylabel=label, xscale=frequency_scale(ghz))

    def _record(self, why: str, layer: Layer) -> dict[str, object]:
        band = layer.band
        return {
            "layer": why,
            "thickness_m": layer.thickness,
            "u_thickness_m": self.absorber.u_best_thickness if why == "deepest dip" else "",
            "frequency_hz": layer.frequency,
            "reflection_loss_db": layer.reflection_loss,
            "u_reflection_loss_db": layer.u_reflection_loss,
            "band_start_hz": band.start if band else "",
            "u_band_start_hz": band.u_start if band else "",
            "band_stop_hz": band.stop if band else "",
            "u_band_stop_hz": band.u_stop if band else "",
            "band_cut_short": band.cut_short if band else "",
        }


def _edges(centres: RealArray) -> RealArray:
    """Return the edges of cells around rising values, none of them beyond the first or last."""
    ends = centres[[0, -1]] * ([0.99, 1.01] if len(centres) == 1 else 1)
    return np.concatenate([ends[:1], (centres[1:] + centres[:-1]) / 2, ends[1:]])
