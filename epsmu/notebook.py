"""What `plot`, `to_dataframe`, `save` and a notebook's display do, for each kind of object."""

import io
from collections.abc import Iterable
from functools import singledispatch
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w
from matplotlib.figure import Figure

from epsmu.exports import exported, parse_formats, sheet_of
from epsmu.outcome import result_findings, result_heading, result_summary
from epsmu.report import budget_tables
from epsmu.report.budget import budget_page, ranking_figure
from epsmu.report.names import with_code
from epsmu.report.page import Block, Listing, Notes, Table, Text, fragment, with_links
from epsmu.report.plots import PAPER_WIDTH
from epsmu.report.result import material_figure
from epsmu.report.result_tables import abridged, given_keys, result_table
from epsmu.report.traces import measurement_figure
from epsmu.saving import REPORT, save_result
from epsmu.sources import inherited, measurement_of
from solvers.core.result import Result
from solvers.files.saved import MEASUREMENT, measurement_files
from twin.base.exceptions import InputError
from twin.base.io.output import write_files
from twin.base.schema import FORMAT, leaves, replaced
from twin.lab.measurement import Measurement
from twin.lab.trace import Sweep
from twin.materials.material import Material
from twin.truth.bench import Bench
from verification.studies.budget import Budget

BENCH = "bench.toml"


@singledispatch
def plot(shown: Any) -> Figure:
    """Return an object's usual plot. Here as below, the first form is a result's."""
    return material_figure(shown, width=PAPER_WIDTH)


@plot.register
def _(shown: Measurement) -> Figure:
    return measurement_figure(shown)


@plot.register
def _(shown: Budget) -> Figure:
    if not shown.shares:
        raise InputError(shown.advice)
    return ranking_figure(shown)


@plot.register
def _(shown: Bench) -> Figure:
    if shown.data is not None:
        return measurement_figure(measurement_of(shown))
    if shown.material is None:
        raise InputError(f"{shown.name} has neither a material nor [data] to plot.")
    frequency, temperature = shown.setup.frequency, shown.setup.sample.temperature
    eps, mu = (part(frequency, temperature) for part in (shown.material.eps, shown.material.mu))
    exact = np.zeros(len(frequency))
    return plot(Result(frequency, eps, mu, exact, exact, exact, exact))


@singledispatch
def columns(shown: Any) -> dict[str, Any]:
    """Return an object's table, by column."""
    return result_table(shown)


@columns.register
def _(shown: Bench) -> dict[str, Any]:
    keys = given_keys(shown.document)
    return {"key": list(keys), "value": list(keys.values())}


@columns.register
def _(shown: Budget) -> dict[str, Any]:
    import pandas

    text = budget_tables.budget_files(shown, [])["budget.csv"]
    table = pandas.read_csv(io.StringIO(text))
    return {name: table[name].to_numpy() for name in table}


@columns.register
def _(shown: Measurement) -> dict[str, Any]:
    import pandas

    tables = []
    for step, trace in shown.traces.items():
        if isinstance(trace, Sweep):
            own: dict[str, Any] = {"frequency_hz": trace.frequency}
            for j, i in np.ndindex(trace.s.shape[-2:]):
                name, s = f"s{i + 1}{j + 1}", trace.s[:, i, j]
                own |= {f"{name}_real": s.real, f"{name}_imag": s.imag}
        else:
            own = {"time_s": trace.time, "volts": trace.volts}
        tables.append(pandas.DataFrame({"step": step, **own}))
    table = pandas.concat(tables)
    return {name: table[name].to_numpy() for name in table}


def to_dataframe(shown: object) -> Any:
    """Return an object's table."""
    import pandas

    return pandas.DataFrame(columns(shown))


def save(shown: object, folder: Path, export: str | Iterable[str]) -> Path:
    """Write an object's files, and return the path that opens it again."""
    formats, folder = parse_formats(export), folder.expanduser()
    if isinstance(shown, Result):
        save_result(shown, folder, formats)
        return folder
    name = type(shown).__name__.lower()
    sheets = name, lambda: {name.title(): sheet_of(columns(shown))}
    files: dict[str, Any] = exported(formats, sheets, {name: lambda: plot(shown)})
    opened = ""
    if isinstance(shown, Budget):
        files = budget_tables.budget_files(shown, []) | files
        report = "budget.html" if (folder / "result.json").exists() else REPORT
        files[report] = with_links(budget_page(shown, None, []), files)
    elif isinstance(shown, Bench) and shown.data is None:
        folder, opened = (
            (folder.parent, folder.name) if folder.suffix == ".toml" else (folder, BENCH)
        )
        files[opened] = _bench_text(shown)
    else:
        opened = MEASUREMENT
        files |= measurement_files(measurement_of(shown))
    write_files(folder, files)
    return folder / opened


def _bench_text(bench: Bench) -> str:
    """Return a bench's file, with its materials' tables inside so that it opens anywhere."""
    document = bench.document
    for key, value in [*leaves(bench.setup), ("sample.material", bench.material)]:
        if isinstance(value, Material) and value.inline:
            document = replaced(document, key, value.inline)
    try:
        return tomli_w.dumps({"format": FORMAT, **document})
    except TypeError:
        raise InputError("This bench holds a Python object, which a file cannot.") from None


@singledispatch
def html(shown: Any) -> str:
    """Return what a notebook displays for an object."""
    blocks: list[Block] = [
        Table(*result_summary(shown)),
        Notes(result_findings(shown)),
        Notes([f"Warning: {with_code(each)}" for each in shown.warnings]),
    ]
    return fragment(f"Result: {result_heading(shown)}", blocks)


@html.register
def _(shown: Bench) -> str:
    notes = Notes([*filter(None, [inherited(shown)])])
    return fragment(f"Bench {shown.name}", [notes, Listing(abridged(shown.document))])


@html.register
def _(shown: Measurement) -> str:
    counts: dict[str, int] = {}
    for step in shown.setup.steps():
        counts[step.key] = counts.get(step.key, 0) + 1
    firsts = [step for step in shown.setup.steps() if not step.repeat]
    rows = [[step.key, str(counts[step.key]), step.prompt] for step in firsts]
    blocks: list[Block] = [Table(["Step", "Traces", ""], rows), Notes(shown.warnings)]
    return fragment(repr(shown).strip("<>"), blocks)


@html.register
def _(shown: Budget) -> str:
    blocks: list[Block] = [
        Text(shown.advice),
        Text(budget_tables.TYPICAL),
        Table(*budget_tables.totals(shown)),
        Table(*budget_tables.sources(shown)),
        Notes(budget_tables.warnings(shown)),
    ]
    return fragment(f"Budget of {shown.nominal.bench.name}: {budget_tables.heading(shown)}", blocks)
