"""The tables, files and report of a dispersion fit."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
import tomli_w
from matplotlib.figure import Figure

from epsmu.exports import Sheet, exported, sheet_of
from epsmu.outcome import SYMBOLS, with_uncertainty
from epsmu.report.page import Block, Listing, Notes, Plot, Table, Text, page
from epsmu.report.plots import (
    COLOURS,
    FREQUENCY,
    MOST_VECTOR_POINTS,
    PAGE_WIDTH,
    PAPER_WIDTH,
    frequency_scale,
    legend,
    plotting,
)
from epsmu.report.result import LABELS
from solvers.dispersion.fit import Dispersion, LawFit
from solvers.files.material_table import field_solver_tables
from solvers.files.result_files import VALUES, json_text, truth_text, versions
from twin.base.arrays import ComplexArray, RealArray
from twin.base.schema import FORMAT
from twin.base.units import hertz
from twin.materials.written import parse_material

SHOWN_IN = {"s": ("ps", 1e-12), "Hz": ("GHz", 1e9)}
LAWS_PLOTTED = 3
TABLE_POINTS = 201
RESIDUALS = "The data less the best law. A trend that leaves the band is a wrong law, or a bias."
RANKING = "Every law tried. Each parameter must earn its place by lowering χ²."

Rows = tuple[list[str], list[list[str]]]


def parameters(fit: LawFit) -> Rows:
    rows = []
    for parameter in fit.parameters:
        unit, size = SHOWN_IN.get(parameter.unit, (parameter.unit, 1))
        value, u = parameter.value / size, parameter.uncertainty / size
        shown = f"{value:.4g} (not fixed)" if parameter.loose else with_uncertainty(value, u)
        rows.append([parameter.name, shown, unit])
    return ["Parameter", "Value ± u", "Unit"], rows


def ranking(fits: Sequence[LawFit]) -> Rows:
    rows = [
        [fit.law, str(len(fit.parameters)), f"{fit.misfit:.2f}", f"{fit.score - fits[0].score:.1f}"]
        for fit in fits
    ]
    return ["Law", "Parameters", "Misfit (rms, in u)", "Behind the best (χ²)"], rows


def findings(found: Dispersion) -> list[str]:
    spectrum = found.spectra["eps"]
    low, high = map(hertz, spectrum.frequency[[0, -1]])
    lines = [f"The fit is to {len(spectrum.frequency)} unflagged points from {low} to {high}."]
    if not spectrum.stated:
        lines.append(
            "The table states no uncertainty, so its scatter about the fit stands in. The "
            "parameters' uncertainties exclude any error that its points share."
        )
    elif not spectrum.signed:
        lines.append(
            "A result does not keep how its errors are correlated, so these uncertainties are the "
            "most that they can be. Fit the measurement's bench file for tighter ones."
        )
    return lines


def fit_files(found: Dispersion, source: Path) -> dict[str, str]:
    """Return ``material.toml``, ``fit.json``, and the best laws as tables for field solvers."""
    fits = {
        name: [
            {
                "law": fit.law,
                "parameters": {
                    p.name: {"value": p.value, "u": p.uncertainty, "unit": p.unit}
                    for p in fit.parameters
                },
                "misfit": fit.misfit,
                "chi_squared": fit.chi_squared,
                "score": fit.score,
            }
            for fit in ranked
        ]
        for name, ranked in found.fits.items()
    }
    record = {"format": 1, "versions": versions(), "source": source, "warnings": found.warnings}
    material = tomli_w.dumps({"format": FORMAT, **found.material})
    frequency, eps, mu = _tabulated(found)
    return {
        "material.toml": f"# {findings(found)[0]}\n{material}",
        "fit.json": json_text(record | fits),
        "material.csv": truth_text(frequency, eps, mu),
        **field_solver_tables(frequency, eps, mu),
    }


def fit_exports(found: Dispersion, formats: Sequence[str]) -> dict[str, bytes]:
    """Return the workbook and the figures, in the wanted formats."""

    def sheets() -> dict[str, Sheet]:
        frequency, eps, mu = _tabulated(found)
        values = frequency, eps.real, 0 - eps.imag, mu.real, 0 - mu.imag
        rows = [
            [name, fits[0].law, each.name, each.value, each.uncertainty, each.unit]
            for name, fits in found.fits.items()
            for each in fits[0].parameters
        ]
        return {
            "Parameters": (["quantity", "law", "parameter", "value", "u", "unit"], rows),
            "Material": sheet_of(dict(zip(VALUES, values, strict=True))),
            "Notes": (["note"], [[line] for line in (*findings(found), *found.warnings)]),
        }

    figures = {
        "fit": partial(fit_figure, found, PAPER_WIDTH),
        "residuals": partial(residuals_figure, found, PAPER_WIDTH),
    }
    return exported(formats, ("fit", sheets), figures)


def _tabulated(found: Dispersion) -> tuple[RealArray, ComplexArray, ComplexArray]:
    """Return the best laws across the fitted band, spaced as the data were."""
    fitted = found.spectra["eps"].frequency
    space = np.geomspace if frequency_scale(fitted) == "log" else np.linspace
    frequency = np.unique(space(fitted[0], fitted[-1], TABLE_POINTS))
    material = parse_material(found.material)
    return frequency, material.eps(frequency), material.mu(frequency)


def fit_page(found: Dispersion, source: Path) -> str:
    """Return ``report.html``."""
    sections: dict[str, Sequence[Block]] = {
        "Fit": [
            Notes(found.warnings, warning=True),
            Plot(fit_figure(found), "The band is two standard uncertainties (2u) each way."),
            Notes(findings(found)),
        ],
        "Residuals": [Plot(residuals_figure(found), RESIDUALS)],
    }
    for name, fits in found.fits.items():
        sections[f"{name}: {fits[0].law}"] = [
            Table(*parameters(fits[0])),
            Text(RANKING),
            Table(*ranking(fits)),
        ]
    sections["material.toml"] = [Listing(found.material)]
    return page(str(source), "dispersion fit", sections)


def fit_figure(found: Dispersion, width: float = PAGE_WIDTH) -> Figure:
    """Return the data with their band, and the best few laws."""
    laws = dict.fromkeys(fit.law for fits in found.fits.values() for fit in fits[:LAWS_PLOTTED])
    colours = dict(zip(laws, COLOURS, strict=False))
    with plotting(len(found.fits), 2, width=width) as (figure, all_axes):
        panels = iter(all_axes)
        for name, spectrum in found.spectra.items():
            ghz, many = spectrum.frequency / 1e9, len(spectrum.frequency) > MOST_VECTOR_POINTS
            for part, turn, u in zip(
                ("real", "loss"), (1, 1j), np.split(spectrum.u, 2), strict=True
            ):
                axes, value = next(panels), (turn * spectrum.value).real
                band = value - 2 * u, value + 2 * u
                axes.fill_between(ghz, *band, color="0.85", lw=0, label="± 2u", rasterized=many)
                axes.plot(ghz, value, ".", color="0.4", ms=2, label="measured", rasterized=many)
                for fit, style in zip(
                    found.fits[name][:LAWS_PLOTTED], ("-", "--", ":"), strict=False
                ):
                    curve, colour = (turn * fit.curve).real, colours[fit.law]
                    axes.plot(ghz, curve, style, color=colour, label=fit.law, rasterized=many)
                axes.set(
                    xlabel=FREQUENCY,
                    xscale=frequency_scale(spectrum.frequency),
                    ylabel=LABELS[f"{name}_{part}"],
                )
        legend(figure)
    return figure


def residuals_figure(found: Dispersion, width: float = PAGE_WIDTH) -> Figure:
    """Return the data less the best law, within the data's own band."""
    with plotting(len(found.fits), 2, 2.3, width) as (figure, all_axes):
        panels = iter(all_axes)
        for name, spectrum in found.spectra.items():
            ghz, residual = spectrum.frequency / 1e9, spectrum.value - found.fits[name][0].curve
            parts = {"real": residual.real, "loss": -residual.imag}
            for (part, values), u in zip(parts.items(), np.split(spectrum.u, 2), strict=True):
                axes = next(panels)
                axes.fill_between(ghz, -2 * u, 2 * u, color="0.85", lw=0, label="± 2u")
                axes.plot(ghz, values, ".", ms=4, label="residual")
                axes.axhline(0, color="0.3", lw=0.8)
                label = f"Residual of {SYMBOLS[f'{name}_{part}']}"
                axes.set(xlabel=FREQUENCY, xscale=frequency_scale(ghz), ylabel=label)
        legend(figure)
    return figure
