"""Tables of S-parameters: the analysers' CSV, METAS and 85071 text, and plain columns."""

import re
from dataclasses import replace

import numpy as np

from solvers.files import titles
from solvers.files.labels import Label
from solvers.files.layout import FORMS, TOUCHSTONE_ORDER, Layout, how_to_state, infer_form
from solvers.files.parts import PAIRS, grouped, joined, ratios, settled, spread
from solvers.files.record import NO_PHASE, Record, matrix
from twin.base.arrays import ComplexArray, RealArray
from twin.base.exceptions import InputError
from twin.base.io.cells import Rows
from twin.base.io.tabular import Table, listed, read_table, usable
from twin.base.io.text import excerpt

OTHER_AXIS = re.compile(r"^(?:time|power|second|x-axis|omega|ω|wavelength|lambda|λ)|rad/s")
PERMITTIVITY = re.compile(r"^(?:e|er|ε|mu|u|μ)['′]|^eps|permitt|permeab")


def read(rows: Rows, text: str, layout: Layout) -> Record:
    """Read a table by its labels; failing those by the `layout`; failing that by physics."""
    titles.check_single(rows)
    table = read_table(rows, text)
    titles.check_whole(table)
    if table.frequency_column() is None:
        table = replace(table, labels=titles.labels_by_pairs(table) or table.labels)
    notes: list[str] = []
    axis = table.frequency_column() or 0
    _check_kind(table, axis)
    labels = [Label.parse(label) for label in table.labels or [""] * table.values.shape[1]]
    # A column before the frequency that says nothing of itself only numbers the rows.
    kept = [i for i, x in enumerate(labels) if i > axis or (i < axis and (x.quantity or x.part))]
    labels, columns = [labels[i] for i in kept], [table.values[:, i] for i in kept]
    other = any(label.part == "other" for label in labels) and len(labels) <= 2
    if other or (labels and all(label.part == "loss" for label in labels)):
        raise InputError(f"it holds {listed(table.labels)}. Save complex S-parameters.")
    if layout.partial:
        labels, columns = _with_zero_phase(labels, columns, notes)
    if not any(label.part for label in labels):
        labels = _with_parts(labels, columns, table, layout, notes)
    unnamed = not any(label.quantity for label in labels)
    if unnamed:
        labels = _with_quantities(labels, table, layout, notes)
    groups = {
        name: settled(parts, layout, titles.from_analyser(table), notes)
        for name, parts in grouped(labels, columns, table).items()
    }
    entries = ratios({name: joined(parts, notes) for name, parts in groups.items()}, notes)
    if layout.partial and entries.keys() in ({(1, 0)}, {(0, 1)}):
        (alone,) = entries.values()
        entries = {(0, 0): np.zeros_like(alone), (1, 0): alone}
    s = matrix(entries, notes)
    if unnamed and not (layout.entries or titles.stated_entries(table)):
        _check_order(s)
    header = titles.geometry(table.titles)
    unit = titles.stated_unit(table, axis) or ("Hz" if header and not layout.unit else None)
    record = Record(table.values[:, axis], unit, s, table.rows.line, header=header, notes=notes)
    spreads = {name: spread(parts) for name, parts in groups.items() if isinstance(name, tuple)}
    known = {entry: u for entry, u in spreads.items() if u is not None}
    if known and len(known) == len(groups):
        both = matrix(known, [])
        record.u_magnitude, record.u_phase = both.real, both.imag
    elif any(label.uncertainty for label in labels):
        notes.append("Its uncertainties were not used, because some columns have none.")
    return record


def _with_zero_phase(
    labels: list[Label], columns: list[RealArray], notes: list[str]
) -> tuple[list[Label], list[RealArray]]:
    """Give a column of zero angles to each magnitude, in a table that holds nothing else."""
    if len(labels) == 1 and not labels[0].part:
        labels = [replace(labels[0], part="mag")]  # which is read as dB if it is negative
    if not labels or any(label.part not in ("db", "mag") for label in labels):
        return labels, columns
    notes.append("It holds magnitudes without phase.")
    pairs = [each for label in labels for each in (label, replace(label, part="deg"))]
    return pairs, [each for column in columns for each in (column, np.zeros_like(column))]


def _check_kind(table: Table, axis: int) -> None:
    """Refuse a table of something else, whose numbers might pass for S-parameters."""
    if table.labels and OTHER_AXIS.search(table.labels[axis]):
        raise InputError(
            f"its first column is {excerpt(table.labels[axis])}. Give a sweep of frequency."
        )
    if any(PERMITTIVITY.search(label) for label in table.labels):
        raise InputError(
            f"it holds permittivity ({listed(table.labels)}), not S-parameters. Give the "
            "analyser's file, or name this one as a material."
        )


def _with_parts(
    labels: list[Label], columns: list[RealArray], table: Table, layout: Layout, notes: list[str]
) -> list[Label]:
    """Take the columns as pairs, in the form that the layout states or physics allows."""
    named = [label.quantity for label in labels if label.quantity]
    if len(labels) == 1 or (len(set(named)) == len(labels)):
        raise InputError(f"it holds {NO_PHASE}")
    unmatched = len(re.findall(r"(?i)s[12],?[12]", "".join(table.titles[-1:]))) > 1
    known = bool(named or layout.entries or titles.stated_entries(table))
    if unmatched and not known:
        raise InputError(
            f"cannot match the header {excerpt(table.titles[-1])} to its {len(labels) + 1} "
            f"columns. {how_to_state('Hz RI S11 S21 S12 S22')}"
        )
    _check_pairs(len(labels), table, known)
    form = layout.form
    if form is None:
        values = np.transpose(columns)
        values = values[usable(values)]
        if not len(values):
            raise InputError("every row has a missing or NaN value. Measure or export it again.")
        form = infer_form(values[:, ::2], values[:, 1::2], titles.from_analyser(table))
        notes.append(
            f"No header gives the form of the columns. They were read as {FORMS[form]}"
            f"{'' if form == 'RI' else ' in degrees'}, the one form that fits a passive sample; "
            "[data] layout can state it."
        )
    first, second = PAIRS[form]
    pair = (first, "rad" if layout.angle == "rad" and second == "deg" else second)
    return [
        replace(label, part=pair[i % 2], quantity=label.quantity or labels[i - i % 2].quantity)
        for i, label in enumerate(labels)
    ]


def _check_pairs(count: int, table: Table, named: bool) -> None:
    if count in (2, 8) or (named and count and count % 2 == 0):
        return
    held = f" ({listed(table.labels)})" if table.labels else ""
    raise InputError(
        f"it has {count + 1} columns{held}, where a one-port has 3 and a two-port 9. It may hold "
        f"magnitudes without phase, or no S-parameters. If it holds pairs, name them. "
        + how_to_state("Hz RI S11 S21")
    )


def _with_quantities(
    labels: list[Label], table: Table, layout: Layout, notes: list[str]
) -> list[Label]:
    """Name each pair of columns, as the layout or a title does, or else in Touchstone's order."""
    data = [i for i, label in enumerate(labels) if label.part and not label.memory]
    if all(labels[i].part in ("db", "mag", "loss") for i in data):
        raise InputError(f"it holds {NO_PHASE}")
    entries = layout.entries or titles.stated_entries(table)
    _check_pairs(len(data), table, bool(entries))
    if not entries and len(data) > 2:
        notes.append("No header names the S-parameters. They were taken as S11, S21, S12, S22.")
    entries = entries or TOUCHSTONE_ORDER[: len(data) // 2]
    if 2 * len(entries) != len(data):
        raise InputError(
            f"the {'layout' if layout.entries else 'header'} names {len(entries)} S-parameters, "
            f"but the table has {len(data) // 2} pairs of columns. Name one for each pair."
        )
    named = {column: entries[place // 2] for place, column in enumerate(data)}
    return [replace(label, quantity=named.get(i)) for i, label in enumerate(labels)]


def _check_order(s: ComplexArray) -> None:
    """Refuse an assumed order of columns in which the sample is not reciprocal."""
    if s.shape[-1] != 2:
        return
    s = s[usable(np.abs(s).reshape(-1, 4))]
    forward, reverse = s[:, 1, 0], s[:, 0, 1]
    if len(s) and (reverse != s[0, 1, 1]).any():
        mismatch = np.abs(forward - reverse) - 0.1 * np.abs(forward + reverse)
        if np.median(mismatch) > 0.01:
            raise InputError(
                "no header names its columns, and the middle two pairs differ too much to be S21 "
                f"and S12 of a sample. {how_to_state('Hz RI S11 S21 S12 S22')}"
            )
