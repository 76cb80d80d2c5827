"""Anyone's table of eps and mu as a result, and a material as the tables of field solvers."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from solvers.core.flags import GAIN, Flag
from solvers.core.result import Result
from solvers.files.layout import Layout
from twin.base.arrays import ComplexArray, RealArray
from twin.base.exceptions import InputError
from twin.base.io.data_file import Source
from twin.base.notices import Notice
from twin.materials.tables import material_table

NO_UNCERTAINTY = Notice(
    "no-uncertainty", "The table states no uncertainty, so what follows from it has none."
)


def tabulated_result(source: Source, layout: str | None = None) -> Result:
    """Return a table of eps and mu as a result. An uncertainty that it does not state is NaN."""
    stated = Layout.parse(layout or "")
    if stated != Layout(unit=stated.unit):
        raise InputError("layout: For a table of eps and mu, give only the unit, such as GHz.")
    table = material_table(source, stated.unit)
    kept = table.frequency > 0
    if not kept.any():
        raise InputError(f"{source}: it has no row above 0 Hz.")
    eps, mu, flags = table.eps[kept], table.mu[kept], np.array(table.flags)[kept]
    u = np.full((4, len(eps)), np.nan) if table.u is None else table.u[:, kept]
    if np.all(mu == 1):
        u[2:] = 0
    names = {name for joined in set(flags) for name in joined.split(";") if name}
    raised = {
        Flag(name, "The table says so."): np.array([name in each.split(";") for each in flags])
        for name in sorted(names)
    }
    if (gain := (eps.imag > 3 * u[1]) | (mu.imag > 3 * u[3])).any() and not names:
        raised[GAIN] = gain
    notes = [Notice("file", f"{Path(source).name}: {note}") for note in table.notes]
    notes += [NO_UNCERTAINTY] * (table.u is None)
    result = Result(table.frequency[kept], eps, mu, u[0], u[1], u[2], u[3], raised=raised)
    return replace(result, method="table", warnings=tuple(notes))


def field_solver_tables(
    frequency: RealArray, eps: ComplexArray, mu: ComplexArray
) -> dict[str, str]:
    """Return a material in the layouts that CST, HFSS and COMSOL import, by file name."""

    def table(header: str, *columns: RealArray) -> str:
        rows = ("\t".join(f"{x + 0:.10g}" for x in row) for row in zip(*columns, strict=True))
        return "\n".join([*filter(None, [header]), *rows, ""])

    files = {
        "comsol.txt": table(
            "% frequency (Hz)\teps_real\teps_imag\tmu_real\tmu_imag",
            *(frequency, eps.real, eps.imag, mu.real, mu.imag),
        )
    }
    for name, values in (("eps", eps), ("mu", mu)):
        if name == "eps" or np.any(mu != 1):
            real, loss = values.real, -values.imag
            files[f"cst-{name}.txt"] = table("", frequency / 1e9, real, loss)
            files[f"hfss-{name}.tab"] = table('"X"\t"Y"', frequency, real)
            files[f"hfss-{name}-loss-tangent.tab"] = table('"X"\t"Y"', frequency, loss / real)
    return files
