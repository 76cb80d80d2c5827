"""Volts against time, as oscilloscopes save them."""

import re

import numpy as np

from twin.base.arrays import RealArray
from twin.base.exceptions import InputError
from twin.base.io.cells import Rows, cells_of, numbers, split
from twin.base.io.tabular import Table, listed, read_table, rising, usable
from twin.lab.trace import Waveform

PREFIXES = {"": 1.0, "k": 1e3, "m": 1e-3, "u": 1e-6, "μ": 1e-6, "n": 1e-9, "p": 1e-12, "f": 1e-15}
SPELT = {"milli": "m", "micro": "u", "nano": "n", "pico": "p", "kilo": "k"}
TIME_LABEL = re.compile(r"time|second|^x\b|^t(?![a-z])")
ROW_NUMBER = re.compile(r"|index|sample|point|n|no\.?|#")
LONGEST_RECORD = 1e-2  # seconds; a larger unlabelled time is more likely in ns, or a row number


def read(rows: Rows, text: str) -> Waveform:
    """Read one channel, with its times in a column or as a start and an increment."""
    notes: list[str] = []
    table = read_table(_without_side_panel(rows), text)
    axis = next((i for i, label in enumerate(table.labels) if TIME_LABEL.search(label)), 0)
    others = [i for i in range(table.values.shape[1]) if i != axis]
    channels = [i for i in others if i > axis or not ROW_NUMBER.fullmatch(table.labels[i])]
    if table.frequency_column() is not None or len(channels) != 1:
        held = listed(table.labels) or f"{table.values.shape[1]} columns"
        raise InputError(f"it holds {held}. Save one channel to a file, as seconds and volts.")
    values = table.values[:, [axis, *channels]]
    order = rising(values[:, 0], usable(values), table.rows.line, "time", notes)
    _check_length(table)
    time_label, volts_label = (table.labels[i] if table.labels else "" for i in (axis, *channels))
    time = _seconds(values[order, 0], time_label, table.titles, notes)
    volts = values[order, 1] * (_scale(volts_label, "v|volts?") or 1.0)
    return Waveform(time, volts, tuple(notes))


def waveform_text(waveform: Waveform) -> str:
    """Return a waveform as CSV, with enough digits to read back exactly."""
    pairs = zip(waveform.time.tolist(), waveform.volts.tolist(), strict=True)
    return "time (s),voltage (V)\n" + "".join(f"{time!r},{volts!r}\n" for time, volts in pairs)


def _without_side_panel(rows: Rows) -> Rows:
    """Drop the three columns of settings that a Tektronix scope puts beside its first samples."""
    for index, row in enumerate(rows.text[:20]):
        if row.lstrip('" ').lower().startswith("record length"):
            separator = next((mark for mark in "\t;," if mark in row), ",")
            if len(cells := split(row, separator)) > 4 and cells[3] and cells[4]:
                samples = [";".join(split(row, separator)[3:]) + ";" for row in rows.text[index:]]
                titles = [f"record length;{cells[1]}", "time (s);volts"]
                return Rows(titles + samples, [rows.line[index]] * 2 + rows.line[index:])
    return rows


def _check_length(table: Table) -> None:
    for title in table.titles:
        if found := re.fullmatch(r"record length\W+([0-9][0-9.,e+]*)\W*", title.lower()):
            stated = numbers(Rows([found[1].rstrip(",") + ";"], table.rows.line))[0, 0]
            if stated > len(table.values):
                raise table.rows.problem(
                    -1, f"the file is cut short after {len(table.values)} of {stated:g} samples."
                )


def _scale(label: str, unit: str) -> float | None:
    """Return the factor to SI of the unit in a label, such as 1e-9 for "time (ns)"."""
    for word, prefix in SPELT.items():
        label = label.replace(word, prefix)
    found = re.search(rf"(?<![a-z])([{''.join(PREFIXES)}]?)(?:{unit})(?![a-z])", label)
    return PREFIXES[found[1]] if found else None


def _seconds(time: RealArray, label: str, titles: list[str], notes: list[str]) -> RealArray:
    if len(titles) > 1 and "increment" in titles[-2].lower():
        # Rigol numbers its samples, under "X,CH1,Start,Increment" and "Sequence,Volt,0,1e-9".
        cells = cells_of(titles[-1])[-2:]
        try:
            start, step = (float(cell.replace(",", ".")) for cell in cells)
        except ValueError:
            start = step = np.nan
        if not (abs(start) < 1e6 and 0 < step < 1e6):
            raise InputError("its header lacks the start and the increment. Save it again.")
        return start + step * time
    scale = _scale(label, "s|secs?|seconds?")
    if scale is None:
        if (span := np.ptp(time)) > LONGEST_RECORD:
            raise InputError(
                f"its times span {span:g}, in a unit that is not stated. Give the unit in a "
                "header, as in 'time (ns),volts'."
            )
        notes.append(f"The times have no unit and span {span:g}, so they were read as seconds.")
    elif (span := np.ptp(time) * scale) > LONGEST_RECORD:
        notes.append(f"The times span {span:g} s, far longer than any pulse. Check their unit.")
    return time * (scale or 1.0)
