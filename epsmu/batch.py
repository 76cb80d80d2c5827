"""Many files inverted at once, each into a folder of its own."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from epsmu.cli import terminal
from epsmu.outcome import real_outcome
from epsmu.sources import bench_for, folder_names
from solvers.core.result import QUANTITIES, Result
from solvers.files.result_files import csv_text
from twin.base.exceptions import InputError
from twin.base.io.output import write_files

SUMMARY = "summary.csv"
MEDIANS = (*QUANTITIES, *(f"u_{name}" for name in QUANTITIES))
COLUMNS = ("file", "folder", "points", "flagged", *MEDIANS, "warnings", "error")


def invert_all(paths: Sequence[Path], values: Mapping[str, object], out: Path) -> None:
    """Invert every file that can be, write the summary, and only then raise for the others."""
    rows, faults = [], []
    for path, name in zip(paths, folder_names(paths, SUMMARY), strict=True):
        row: dict[str, object] = {"file": str(path)}
        try:
            outcome = real_outcome(bench_for(path, values))
            outcome.save(out / name)
        except Exception as fault:  # even a fault of ours must not cost the other files
            cause = str(fault) if isinstance(fault, InputError) else f"epsmu failed: {fault!r}"
            row["error"] = cause
            faults.append(cause if str(path) in cause else f"{path}: {cause}")
        else:
            terminal.show(outcome, out / name)
            row |= {"folder": name, **_summary(outcome.result)}
        rows.append([row.get(column, "") for column in COLUMNS])
    write_files(out, {SUMMARY: csv_text(COLUMNS, rows)})
    terminal.say(f"Inverted {len(paths) - len(faults)} of {len(paths)} files: see {out / SUMMARY}.")
    if faults:
        raise InputError("\n".join(faults))


def _summary(result: Result) -> dict[str, object]:
    """Return the counts, and the medians over the unflagged points if there are any."""
    kept = ~result.flagged
    return {
        "points": kept.size,
        "flagged": int(result.flagged.sum()),
        **{name: float(np.median(getattr(result, name)[kept])) for name in MEDIANS if kept.any()},
        "warnings": " ".join(result.warnings),
    }
