"""The tables, files and report of a dispersion fit."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import tomli_w
from matplotlib.figure import Figure

from epsmu.outcome import with_uncertainty
from epsmu.report.page import Block, Listing, Notes, Plot, Table, Text, page
from epsmu.report.plots import FREQUENCY, MOST_VECTOR_POINTS, frequency_scale, plotting
from epsmu.report.result import LABELS
from solvers.dispersion.fit import Dispersion, LawFit
from solvers.files.result_files import json_text, versions
from twin.base.schema import FORMAT
from twin.base.units import hertz

SHOWN_IN = {"s": ("ps", 1e-12), "Hz": ("GHz", 1e9)}
LAWS_PLOTTED = 3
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
    if not spectrum.signed:
        lines.append(
            "A result does not keep how its errors are correlated, so these uncertainties are the "
            "most that they can be. Fit the measurement's bench file for tighter ones."
        )
    return lines


def fit_files(found: Dispersion, source: Path) -> dict[str, str]:
    """Return ``material.toml`` and ``fit.json``."""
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
    return {
        "material.toml": f"# {findings(found)[0]}\n{material}",
        "fit.json": json_text(record | fits),
    }


def fit_page(found: Dispersion, source: Path) -> str:
    """Return ``report.html``."""
    sections: dict[str, Sequence[Block]] = {
        "Fit": [
            Notes(found.warnings, warning=True),
            Plot(fit_figure(found), "The band is two standard uncertainties (2u) each way."),
            Notes(findings(found)),
        ]
    }
    for name, fits in found.fits.items():
        sections[f"{name}: {fits[0].law}"] = [
            Table(*parameters(fits[0])),
            Text(RANKING),
            Table(*ranking(fits)),
        ]
    sections["material.toml"] = [Listing(found.material)]
    return page(str(source), "dispersion fit", sections)


def fit_figure(found: Dispersion) -> Figure:
    """Return the data with their band, and the best few laws."""
    with plotting(len(found.fits), 2) as (figure, all_axes):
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
                    axes.plot(ghz, (turn * fit.curve).real, style, label=fit.law, rasterized=many)
                axes.set(
                    xlabel=FREQUENCY,
                    xscale=frequency_scale(spectrum.frequency),
                    ylabel=LABELS[f"{name}_{part}"],
                )
            axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return figure
