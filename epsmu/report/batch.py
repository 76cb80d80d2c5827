"""The summary, the overlay and the index page of many files."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import PurePath

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from epsmu.exports import Sheet
from epsmu.outcome import SYMBOLS, with_uncertainty
from epsmu.report.names import source_name, with_code
from epsmu.report.page import Link, Notes, Plot, Table, Text, page
from epsmu.report.plots import (
    COLOURS,
    FREQUENCY,
    PAGE_WIDTH,
    fit_axis,
    frequency_scale,
    legend,
    plotting,
)
from epsmu.report.result import LABELS
from solvers.core.result import QUANTITIES

MEDIANS = (*QUANTITIES, *(f"u_{name}" for name in QUANTITIES))
COLUMNS = ("file", "folder", "points", "flagged", *MEDIANS, "warnings", "error")
MOST_IN_LEGEND = 30  # of a figure for a paper


@dataclass(frozen=True, eq=False)
class Entry:
    """What became of one file. Without a `folder` it has no result, and `error` says why."""

    file: str
    label: str
    given: Mapping[str, str]  # its dimensions and other keys, as they were written
    remarks: Mapping[str, str]
    folder: str = ""
    points: int = 0
    flagged: int = 0
    medians: Mapping[str, float] = field(default_factory=dict)
    warnings: Sequence[str] = ()
    curves: np.ndarray = field(default_factory=lambda: np.zeros((5, 0)))
    error: str = ""

    @property
    def fault(self) -> str:
        """The error, with the file's name if it does not have it yet."""
        named = PurePath(self.file).name in self.error
        return self.error if named else f"{self.file}: {self.error}"


def summary_sheet(entries: Sequence[Entry]) -> Sheet:
    """Return ``summary.csv``: each file's medians or its error, and then all that it was given."""
    keys = _keys(entries)
    remarks = list(dict.fromkeys(title for entry in entries for title in entry.remarks))
    rows = []
    for entry in entries:
        counts = [entry.points, entry.flagged] if entry.folder else ["", ""]
        rows.append(
            [
                *(entry.file, entry.folder, *counts),
                *(entry.medians.get(name, "") for name in MEDIANS),
                *(" ".join(entry.warnings), entry.error),
                *(entry.given.get(key, "") for key in keys),
                *(entry.remarks.get(title, "") for title in remarks),
            ]
        )
    return [*COLUMNS, *keys, *(f"remark: {x}" if x in COLUMNS else x for x in remarks)], rows


def overview(entries: Sequence[Entry]) -> tuple[list[str], list[list[str]]]:
    """Return a row for each file: the keys in which the files differ, and its medians."""
    shared, names = shared_keys(entries), _quantities(entries)
    keys = [key for key in _keys(entries) if key not in shared]
    labelled = any(entry.label for entry in entries)
    rows = []
    for entry in entries:
        medians = entry.medians
        status = "failed" if not entry.folder else "flagged" if not medians else "done"
        rows.append(
            [
                entry.file,
                *[entry.label] * labelled,
                status,
                *(entry.given.get(key, "") for key in keys),
                *(
                    with_uncertainty(medians[x], medians[f"u_{x}"]) if medians else ""
                    for x in names
                ),
                f"{entry.flagged} of {entry.points}" if entry.folder else "",
            ]
        )
    titles = [*map(source_name, keys), *(SYMBOLS[name] for name in names)]
    return ["File", *["Name"] * labelled, "", *titles, "Flagged"], rows


def shared_keys(entries: Sequence[Entry]) -> dict[str, str]:
    """Return the keys that every inverted file was given alike."""
    first, *others = [entry for entry in entries if entry.folder] or entries
    return {k: v for k, v in first.given.items() if all(x.given.get(k) == v for x in others)}


def gathered_warnings(entries: Sequence[Entry]) -> list[str]:
    """Return each warning once, after its files. Those that differ only in figures count as one."""
    holders: dict[str, list[tuple[str, str]]] = {}
    for entry in entries:
        for warning in entry.warnings:
            own = with_code(warning).removeprefix(f"{PurePath(entry.file).name}: ")
            holders.setdefault(re.sub(r"\b[\d.]+", "", own), []).append((entry.file, own))
    inverted = sum(bool(entry.folder) for entry in entries)
    lines = []
    for held in holders.values():
        files, texts = zip(*held, strict=True)
        names = ", ".join(files[:3]) + f" and {len(files) - 3} more" * (len(files) > 3)
        names = "Every file" if len(set(files)) == inverted > 1 else names
        whose = f" (with the figures of {files[0]})" * (len(set(texts)) > 1)
        lines.append(f"{names}{whose}: {texts[0]}")
    return lines


def index_page(entries: Sequence[Entry], notes: Sequence[str]) -> str:
    """Return ``index.html``."""
    header, rows = overview(entries)
    linked = [
        [Link(entry.file, f"{entry.folder}/report.html") if entry.folder else entry.file, *row[1:]]
        for entry, row in zip(entries, rows, strict=True)
    ]
    inverted = sum(bool(entry.folder) for entry in entries)
    caption = "Flagged points are left out. Click a name to hide or show its curves."
    faults = [entry.fault for entry in entries if entry.error]
    shared = [[source_name(key), key, value] for key, value in shared_keys(entries).items()]
    warnings = [*notes, *gathered_warnings(entries)]
    return page(
        "Samples",
        f"{inverted} of {len(entries)} files inverted",
        {
            "Not inverted": [Notes(faults, warning=True)] if faults else [],
            "All the spectra": [Plot(overlay_figure(entries), caption)] if inverted else [],
            "Each file": [
                Text("The medians over the unflagged points, ± one standard uncertainty."),
                Table(header, linked),
            ],
            "Given to every file": [Table(["", "Key", "Value"], shared)] if shared else [],
            "Warnings": [Notes(warnings, warning=True)] if warnings else [],
        },
    )


def overlay_figure(entries: Sequence[Entry], width: float = PAGE_WIDTH) -> Figure:
    """Return every file's eps and mu on common axes."""
    done, names = [entry for entry in entries if entry.folder], _quantities(entries)
    shades = colormaps["turbo"](np.linspace(0.05, 0.95, len(done)))
    labels = [entry.label or entry.folder for entry in done]
    with plotting(len(names) // 2, 2, 3.2, width) as (figure, all_axes):
        for row, (axes, name) in enumerate(zip(all_axes, names, strict=True), 1):
            for n, entry in enumerate(done):
                label = labels[n] if labels.count(labels[n]) == 1 else entry.folder
                axes.plot(
                    entry.curves[0] / 1e9,
                    entry.curves[row],
                    "o-" if entry.points < 12 else "-",
                    color=COLOURS[n] if len(done) <= len(COLOURS) else shades[n],
                    label=label.lstrip("_"),
                )
            values = np.concatenate([entry.curves[row] for entry in done])
            fit_axis(axes, values[None], np.isnan(values))
            axes.set(xlabel=FREQUENCY, ylabel=LABELS[name])
            axes.set_xscale(frequency_scale(done[0].curves[0]))
        if len(done) <= MOST_IN_LEGEND:
            legend(figure)
    return figure


def _keys(entries: Sequence[Entry]) -> list[str]:
    return list(dict.fromkeys(key for entry in entries for key in entry.given))


def _quantities(entries: Sequence[Entry]) -> tuple[str, ...]:
    magnetic = any(entry.medians.get("mu_real", 1) != 1 for entry in entries)
    return QUANTITIES if magnetic else QUANTITIES[:2]
