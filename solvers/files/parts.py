"""Labelled columns to S-parameters and their uncertainties."""

import numpy as np

from solvers.files.labels import Label
from solvers.files.layout import Entry, Layout, check_form, how_to_state, to_complex
from solvers.files.record import NO_PHASE
from twin.base.arrays import ComplexArray, RealArray
from twin.base.exceptions import InputError
from twin.base.io.tabular import Table, listed, usable

Parts = dict[str, RealArray]  # one S-parameter's columns, such as {"db": ..., "u deg": ...}

PAIRS = {"RI": ("re", "im"), "DB": ("db", "deg"), "MA": ("mag", "deg")}
SECOND_OF_A_PAIR = ("im", "deg", "rad", "phase")
GAIN_IN_DB = 0.3  # the most that a passive sample shows through the errors of a calibration


def grouped(
    labels: list[Label], columns: list[RealArray], table: Table
) -> dict[Entry | str, Parts]:
    """Gather the columns of each quantity. A trace in memory gives way to the live one."""
    live = [label for label in labels if label.quantity and not label.memory]
    groups: dict[Entry | str, Parts] = {}
    previous = None
    for label, column in zip(labels, columns, strict=True):
        # A header may name a pair once: "S11 (dB), phase".
        quantity = label.quantity or (previous if label.part in SECOND_OF_A_PAIR else None)
        previous = label.quantity
        if quantity is None or label.part in (None, "other") or (label.memory and live):
            continue
        part = "deg" if label.part == "rad" else label.part
        key = f"u {part}" if label.uncertainty else f"{part}"
        parts = groups.setdefault(quantity, {})
        if key in parts:
            raise InputError(
                f"its columns ({listed(table.labels)}) give one S-parameter twice. Keep one trace."
            )
        parts[key] = _degrees(column) if label.part == "rad" else column
    if not groups:
        raise InputError(f"its columns are {listed(table.labels)}. Save complex S-parameters.")
    return groups


def settled(parts: Parts, layout: Layout, in_degrees: bool, notes: list[str]) -> Parts:
    """Settle a "phase" or a "magnitude" whose label gives no unit."""
    parts = dict(parts)
    if "phase" in parts and "deg" not in parts:
        unit = layout.angle or ("deg" if in_degrees else _unit_of_angle(parts["phase"], notes))
        for key in parts.keys() & {"phase", "u phase"}:
            angle = parts.pop(key)
            parts[key.replace("phase", "deg")] = _degrees(angle) if unit == "rad" else angle
    if layout.loss and "db" in parts:
        parts["loss"] = parts.pop("db")
    if "loss" in parts and "db" not in parts:
        loss = parts.pop("loss")
        # Analysers and people also call the level itself, which is negative, a loss.
        if 2 * np.count_nonzero(loss < 0) > len(loss):
            parts["db"] = loss
            notes.append("Its losses are negative, so they were read as levels in dB.")
        else:
            parts["db"] = -loss
            notes.append("Its losses in dB were read as levels of the opposite sign.")
        if "u loss" in parts:
            parts["u db"] = parts.pop("u loss")
    levels = parts.get("mag", np.zeros(0))
    if "db" not in parts and (levels < 0).any() and not (levels > GAIN_IN_DB).any():
        notes.append("Its magnitudes are negative, so they were read as dB.")
        return {key.replace("mag", "db"): column for key, column in parts.items()}
    return parts


def _unit_of_angle(angle: RealArray, notes: list[str]) -> str:
    largest = np.abs(angle[usable(angle[:, None])]).max(initial=0)
    if 0 < largest <= 2 * np.pi:
        raise InputError(
            f"its phases have no unit and stay within {largest:.3g}, so they may be degrees or "
            f"radians. {how_to_state('rad')}"
        )
    notes.append("Its phases have no unit, and were read as degrees.")
    return "deg"


def _degrees(radians: RealArray) -> RealArray:
    with np.errstate(over="ignore"):
        return np.degrees(radians)


def _form(parts: Parts) -> str:
    for form, pair in PAIRS.items():
        if parts.keys() >= set(pair):
            return form
    if parts.keys() & {"db", "mag"}:
        raise InputError(f"it holds {NO_PHASE}")
    raise InputError("it holds only one part of an S-parameter. Save real and imaginary parts.")


def joined(parts: Parts, notes: list[str]) -> ComplexArray:
    """Return one quantity as complex numbers."""
    form = _form(parts)
    first, second = (parts[part] for part in PAIRS[form])
    check_form(first, second, form, notes)
    return to_complex(first, second, form)


def ratios(values: dict[Entry | str, ComplexArray], notes: list[str]) -> dict[Entry, ComplexArray]:
    """Return the S-parameters, or failing those the ratios of a PNA's receivers."""
    if entries := {name: s for name, s in values.items() if isinstance(name, tuple)}:
        return entries
    if not values.keys() >= {"a", "r1"}:
        raise InputError("it holds a receiver's waves, not their ratios. Save S-parameters.")
    notes.append("It holds receivers' waves, whose raw ratios to R1 were taken as S-parameters.")
    waves = {(0, 0): "a", (1, 0): "b"}
    with np.errstate(all="ignore"):
        return {entry: values[x] / values["r1"] for entry, x in waves.items() if x in values}


def spread(parts: Parts) -> ComplexArray | None:
    """Return u(magnitude) + j u(phase in radians), if both columns have an uncertainty."""
    form = _form(parts)
    if not parts.keys() >= {f"u {part}" for part in PAIRS[form]}:
        return None
    first, second = (np.abs(parts[f"u {part}"]) for part in PAIRS[form])
    s = joined(parts, [])
    with np.errstate(all="ignore"):
        if form == "RI":
            cos, sin = np.cos(np.angle(s)), np.sin(np.angle(s))
            across = np.minimum(np.hypot(first * sin, second * cos) / np.abs(s), np.pi)
            return to_complex(np.hypot(first * cos, second * sin), across, "RI")
        radial = first * np.abs(s) * np.log(10) / 20 if form == "DB" else first
        return to_complex(radial, np.radians(second), "RI")
