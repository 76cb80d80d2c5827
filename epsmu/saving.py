"""A result's folder: its numbers, its report, and any figures and workbook that are asked for."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from epsmu.exports import FORMATS, exported
from epsmu.outcome import Outcome
from epsmu.report import result as report
from epsmu.report.page import with_links
from epsmu.report.plots import PAPER_WIDTH
from epsmu.report.result_tables import DERIVED, derived_table, result_sheets, table_text
from solvers.core.result import Result
from solvers.files.result_files import result_files, truth_text
from solvers.files.saved import MEASUREMENT
from twin.base.io.output import Content, write_files

REPORT = "report.html"


def save_outcome(outcome: Outcome, folder: Path, formats: Sequence[str] = ()) -> list[str]:
    """Write the result folder, all of it or none, and return the files' names."""
    result, truth = replace(outcome.result, inputs=outcome.bench.document), outcome.truth
    more = {"truth.csv": truth_text(result.frequency, truth.eps, truth.mu)} if truth else {}
    return _save(result, outcome.seed, report.result_page(outcome), more, folder, formats)


def save_result(result: Result, folder: Path, formats: Sequence[str] = ()) -> list[str]:
    """Write the folder of a result whose traces are not at hand, and return the files' names."""
    return _save(result, None, report.plain_result_page(result), {}, folder, formats)


def outdated(folder: Path, written: Sequence[str]) -> list[str]:
    """Return a warning if the folder still has an earlier result's figures or workbook."""
    names = [f"result.{suffix}" for suffix in FORMATS]
    left = ", ".join(name for name in names if name not in written and (folder / name).exists())
    return [f"{folder} still has {left} of an earlier result. --export renews it."] if left else []


def _save(
    result: Result,
    seed: int | None,
    page: str,
    more: Mapping[str, str],
    folder: Path,
    formats: Sequence[str],
) -> list[str]:
    files: dict[str, Content] = {
        **result_files(result, result.inputs, seed),
        DERIVED: table_text(derived_table(result)),
        **more,
        **exported(
            formats,
            ("result", lambda: result_sheets(result)),
            {"result": lambda: report.material_figure(result, width=PAPER_WIDTH)},
        ),
    }
    stale = "truth.csv" not in files and _holds_a_run(folder)
    write_files(folder, {**files, REPORT: with_links(page, files)})
    if stale:  # it belongs to the result just replaced, and would pass for this one's
        (folder / "truth.csv").unlink(missing_ok=True)
    return [*files, REPORT]


def _holds_a_run(folder: Path) -> bool:
    """Return whether a folder's truth.csv is from `run`, and not part of a saved measurement."""
    if not (folder / "truth.csv").exists():
        return False
    try:
        seed = json.loads((folder / "result.json").read_bytes())["seed"]
    except (OSError, KeyError, RecursionError, TypeError, ValueError):
        return False
    return seed is not None and not (folder / MEASUREMENT).exists()
