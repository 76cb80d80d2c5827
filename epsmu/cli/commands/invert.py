"""``epsmu invert``."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from epsmu.cli.options import OUT, Export, Out, Settings, parse_settings
from epsmu.cli.study_options import WorkerCount, progress_bar
from twin.base.exceptions import InputError

if TYPE_CHECKING:
    from epsmu.batch import Batch

FILES = "Data files, benches with [data], folders of them, or patterns such as 'day1/*.s2p'."
SAMPLES = "A CSV file or a workbook: a row for each file, and dotted keys as further columns."


def command(
    files: Annotated[list[Path] | None, typer.Argument(metavar="[FILE]...", help=FILES)] = None,
    out: Out = OUT,
    settings: Settings = None,
    kind: Annotated[str | None, typer.Option(help="fixture.kind, such as airline.")] = None,
    band: Annotated[str | None, typer.Option(help="fixture.band, such as WR-90.")] = None,
    fixture_length: Annotated[str | None, typer.Option(help="Between the planes.")] = None,
    sample_length: Annotated[str | None, typer.Option(help="Such as '2 ± 0.01 mm'.")] = None,
    offset: Annotated[str | None, typer.Option(help="From port 1 to the sample.")] = None,
    non_magnetic: Annotated[bool, typer.Option("--non-magnetic", help="Hold mu at 1.")] = False,
    method: Annotated[str | None, typer.Option(help="solver.method; see epsmu list.")] = None,
    layout: Annotated[
        str | None, typer.Option(help="data.layout: a bare table's form, such as 'GHz dB'.")
    ] = None,
    fit: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY", help="solver.fit: find this dimension from the data too."),
    ] = None,
    samples: Annotated[Path | None, typer.Option(metavar="TABLE", help=SAMPLES)] = None,
    joint: Annotated[
        bool, typer.Option("--joint", help="Give one result for files of the same material.")
    ] = False,
    export: Export = None,
    workers: WorkerCount = None,
) -> None:
    """Invert saved data, real or simulated.

    For a data file, give the geometry as options; --set reaches every other key. Several files
    each get a folder of their own, beside summary.csv, spectra.csv and index.html. If their
    dimensions differ, list them in --samples; a FILE is then the bench or the folder they share.
    """
    from epsmu.cli import terminal
    from epsmu.exports import parse_formats
    from epsmu.outcome import real_outcome
    from epsmu.samples import is_collection
    from epsmu.saving import outdated, save_outcome
    from epsmu.sources import bench_for

    options = {
        "fixture.kind": kind,
        "fixture.band": band,
        "fixture.length": fixture_length,
        "sample.length": sample_length,
        "sample.offset": offset,
        "sample.magnetic": False if non_magnetic else None,
        "solver.method": method,
        "data.layout": layout,
        "solver.fit": fit or None,
    }
    given = {key: value for key, value in options.items() if value is not None}
    values, formats, files = parse_settings(settings, given), parse_formats(export), files or []
    if joint:
        _invert_jointly(_batch(files, samples, values, out), out, formats)
    elif samples is None and len(files) == 1 and not is_collection(files[0]):
        outcome = real_outcome(bench_for(files[0], values))
        written = save_outcome(outcome, out, formats)
        terminal.show(outcome, out, written)
        terminal.warn(*outdated(out, written))
    else:
        _invert_all(_batch(files, samples, values, out), out, formats, workers)


def _batch(files: list[Path], table: Path | None, values: dict[str, object], out: Path) -> "Batch":
    from epsmu.batch import OUTPUT, Batch
    from epsmu.samples import find_samples, is_collection, read_samples
    from epsmu.sources import is_bench_file

    if table is None:
        if not files:
            raise InputError("Name the files to invert, or list them in --samples TABLE.")
        samples, notes = find_samples(files, [out, *(out / name for name in OUTPUT)])
        return Batch(samples, values, notes=notes)
    folders = [each for each in files if each.is_dir() and is_collection(each)]
    benches = [each for each in files if is_bench_file(each)]
    if max(len(folders), len(benches)) > 1 or len(folders) + len(benches) < len(files):
        raise InputError(
            "With --samples, the table names the files. Beside it, give at most one bench for "
            "all of them, and one folder that holds them."
        )
    samples = read_samples(table, next(iter(folders), None))
    remarks = dict.fromkeys(
        x for each in samples for x, cell in each.remarks.items() if cell != each.label
    )
    overridden = dict.fromkeys(key for each in samples for key in each.values if key in values)
    notes = [f"The column {x!r} is no key, and is only copied to the summary." for x in remarks]
    notes += [f"The table's {key} takes the option's place in its rows." for key in overridden]
    return Batch(samples, values, next(iter(benches), None), notes)


def _invert_jointly(batch: "Batch", out: Path, formats: Sequence[str]) -> None:
    from epsmu.api import invert_jointly
    from epsmu.cli import terminal
    from epsmu.outcome import result_findings, result_heading, result_summary
    from epsmu.saving import outdated, save_result

    result = invert_jointly(batch.benches())
    written = save_result(result, out, formats)
    terminal.say(f"{len(batch.samples)} samples together: {result_heading(result)}")
    terminal.table(*result_summary(result))
    terminal.say(*result_findings(result))
    terminal.warn(*batch.notes, *result.warnings, *outdated(out, written))
    terminal.wrote(out, written)


def _invert_all(batch: "Batch", out: Path, formats: Sequence[str], workers: int | None) -> None:
    """Invert every file that can be, write the tables, and only then raise for the others."""
    from epsmu.cli import terminal
    from epsmu.report.batch import gathered_warnings, overview, shared_keys

    with progress_bar() as progress:
        entries, written = batch.invert(out, formats, workers, progress)
    terminal.table(*overview(entries))
    if shared := "; ".join(f"{key} = {value}" for key, value in shared_keys(entries).items()):
        terminal.say(f"Given to every file: {shared}.")
    terminal.warn(*batch.notes, *gathered_warnings(entries))
    faults = [entry.fault for entry in entries if entry.error]
    terminal.say(f"Inverted {len(entries) - len(faults)} of {len(entries)} files.")
    terminal.wrote(out, written)
    if faults:
        raise InputError("\n".join(faults))
