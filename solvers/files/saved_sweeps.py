"""A saved sweep, held against the step that it is said to be."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from solvers.files import read_sweep
from solvers.files.record import FILLER, NO_PHASE
from solvers.numerics.outliers import median
from twin.base.arrays import two_port
from twin.base.exceptions import InputError, located
from twin.base.io.data_file import Source
from twin.base.notices import Notice
from twin.base.schema import leaves
from twin.base.units import LENGTH, Quantity, hertz, parse_quantity
from twin.lab.kit import REFLECTS
from twin.lab.setup import Setup
from twin.lab.steps import Step
from twin.lab.trace import Sweep, Trace

LOWEST_STOP = 1e5  # Hz
MOST_POWER = 1.2  # that a passive sample returns through a poor calibration
MOST_LEAKAGE = 0.01  # between two ports that nothing joins
ROUNDING = 1e-6  # of a frequency, by an analyser or in its file
NAMES = np.array([["S11", "S12"], ["S21", "S22"]])


def sweep_for(path: Source, layout: str | None, step: Step, setup: Setup) -> Sweep:
    """Return a step's sweep, with notes of where it disagrees with the bench."""
    sweep = _sweep(path, layout, setup)
    if step.ports == 1 and sweep.s.shape[-1] == 2:
        sweep = _reflection(sweep)
    elif step.standard and step.key in REFLECTS and step.ports > sweep.s.shape[-1]:
        # A one-path analyser's standards are often saved as one-ports.
        sweep = Sweep(sweep.frequency, two_port(sweep.s[:, 0, 0], 0, 0, 0), notes=sweep.notes)
    notes = list(_disagreements(sweep.header, setup))
    # An ideal standard may well be real or zero, but no sample is.
    if (step.key == "sample" or step.check) and not setup.partial_sweeps:
        with located(path):
            sweep = _completed(sweep) if step.ports == sweep.s.shape[-1] == 2 else sweep
            _check_phase(sweep)
        power = median((np.abs(sweep.s[:, :, 0]) ** 2).sum(axis=-1))
        if power > MOST_POWER and setup.calibration_method == "none":
            notes.append(
                f"The sample gives out {power:.3g} times the power that goes in. Check that the "
                "data are calibrated, and that the header tells dB from linear values rightly."
            )
    return replace(sweep, notes=(*sweep.notes, *notes))


def _reflection(sweep: Sweep) -> Sweep:
    """Return the one reflection in a two-port, if nothing joins its ports."""
    filled = (sweep.s == sweep.s[0]).all(axis=0) & (sweep.s[0] == 1)
    levels = np.where(filled, 0, np.median(np.abs(sweep.s), axis=0))
    if max(levels[0, 1], levels[1, 0]) > MOST_LEAKAGE:
        return sweep
    if levels[0, 0] < FILLER < levels[1, 1]:
        return _part(sweep, np.s_[:, 1:, 1:], "Only S22 was measured, and it was used alone.")
    note = "Only S11 was measured, and it was used alone."
    if levels[1, 1] > FILLER:
        note = "Nothing passes between its ports, so S11 was used alone. Check that it is port 1's."
    return _part(sweep, np.s_[:, :1, :1], note)


def _check_phase(sweep: Sweep) -> None:
    entries = sweep.s.reshape(len(sweep.frequency), -1)
    real, varies = ~entries.imag.any(axis=0), (entries != entries[0]).any(axis=0)
    if entries.any() and (real.all() or (real & varies).any()):
        raise InputError(f"every phase is zero, so it holds {NO_PHASE}")


def _completed(sweep: Sweep) -> Sweep:
    """Deal with the S-parameters that an analyser did not measure, and filled with a constant."""
    first = sweep.s[0]
    filled = (sweep.s == first).all(axis=0) & ((np.abs(first) < FILLER) | (first == 1))
    missing = " ".join(NAMES[filled])
    if missing in ("", "S12 S21", "S12 S22"):  # an opaque sample, or a one-path analyser
        return sweep
    if missing == "S11 S22":  # an ideal simulation of air has none either
        return _part(sweep, np.s_[:], "It holds no reflection. Check that S11 was measured.")
    if missing == "S12":
        mirrored = np.s_[:, [[0, 1], [1, 1]], [[0, 0], [0, 1]]]
        return _part(sweep, mirrored, "S12 was not measured, and was taken to equal S21.")
    if missing == "S22":
        note = "S22 was not measured, so the forward direction alone was used."
        return replace(sweep, s=sweep.s * [1, 0], notes=(*sweep.notes, note))
    raise InputError(
        f"it holds a filler in place of {missing.replace(' ', ', ')}. Measure S11 and S21 at least."
    )


def _disagreements(header: Mapping[str, str], setup: Setup) -> Iterator[str]:
    stated = dict(leaves(setup)) if header else {}
    for key, written in header.items():
        if isinstance(value := stated.get(key), Quantity) and value.unit == LENGTH.base:
            with suppress(InputError):
                if abs(parse_quantity(written, LENGTH) - value) > 1e-9:
                    yield f"Its header gives {key} as {written}, but {value:g} m was used."


def _sweep(path: Source, layout: str | None, setup: Setup) -> Sweep:
    sweep = read_sweep(path, layout, partial=setup.partial_sweeps)
    if (top := sweep.frequency[-1]) < LOWEST_STOP:
        raise InputError(
            f"{path}: its frequencies reach only {hertz(top)}, where a sample has no effect. "
            "They may be in MHz or GHz: correct the unit in its header."
        )
    with located(path):
        sweep = _cropped(sweep, setup)
    if (kept := sweep.frequency > 0).all():
        return sweep
    note = "The row at 0 Hz is left out, since a sample has no effect there."
    return replace(_part(sweep, kept, note), frequency=sweep.frequency[kept])


def _cropped(sweep: Sweep, setup: Setup) -> Sweep:
    """Return the points from ``sweep.start`` to ``sweep.stop``."""
    if setup.sweep is None:
        return sweep
    start, stop, frequency = setup.sweep.start, setup.sweep.stop, sweep.frequency
    kept = (frequency >= start * (1 - ROUNDING)) & (frequency <= stop * (1 + ROUNDING))
    if not kept.any():
        raise InputError(
            f"it runs from {hertz(frequency[0])} to {hertz(frequency[-1])}, and sweep.start and "
            "sweep.stop leave none of that. Correct them, or remove them."
        )
    if not kept.all():
        low, high = map(hertz, frequency[kept][[0, -1]])
        note = (
            f"It was cropped by [sweep] to {kept.sum()} of its {kept.size} points, {low} to {high}."
        )
        sweep = replace(_part(sweep, kept, Notice("cropped", note)), frequency=frequency[kept])
    if "points" in setup.sweep.model_fields_set and setup.sweep.points not in (
        kept.size,
        kept.sum(),
    ):
        note = "Saved data keep their own frequencies, so sweep.points plays no part."
        sweep = replace(sweep, notes=(*sweep.notes, note))
    return sweep


def _part(sweep: Sweep, index: Any, note: str) -> Sweep:
    """Return part of S and of its uncertainties, with a note that says why."""
    arrays = {name: getattr(sweep, name) for name in ("s", "u_magnitude", "u_phase")}
    parts = {name: array[index] for name, array in arrays.items() if array is not None}
    return replace(sweep, **parts, notes=(*sweep.notes, note))


def switch_terms(forward: Source, reverse: Source, layout: str | None, setup: Setup) -> Sweep:
    """Return two one-port files as the two-port that holds the switch terms."""
    pair = _sweep(forward, layout, setup), _sweep(reverse, layout, setup)
    if any(sweep.s.shape[-1] != 1 for sweep in pair):
        raise InputError(f"{forward} and {reverse} must each hold one switch term, as a one-port.")
    if not np.array_equal(pair[0].frequency, pair[1].frequency):
        raise InputError(f"{forward} and {reverse} are on different frequency grids.")
    return Sweep(pair[0].frequency, two_port(0, pair[0].s[:, 0, 0], pair[1].s[:, 0, 0], 0))


def with_companion(
    first: Source, second: Source, layout: str | None, step: Step, setup: Setup
) -> Sweep:
    """Return one two-port from two files: port 1 and port 2, or a holder both ways round."""
    own = replace(step, ports=1) if step.standard else step
    one, other = (sweep_for(path, layout, own, setup) for path in (first, second))
    if not np.array_equal(one.frequency, other.frequency):
        raise InputError(f"{first} and {second} are on different frequency grids.")
    a, b = one.s, other.s
    if step.standard:
        s = two_port(a[:, 0, 0], 0, 0, b[:, 0, 0])
    elif a.shape[-1] != 2 or b.shape[-1] != 2 or a[:, :, 1].any():
        raise InputError(f"data.turned: {first} and {second} must each hold only S11 and S21.")
    elif np.array_equal(a, b):
        raise InputError(f"data.turned: {second} is a copy of {first}.")
    else:
        s = two_port(a[:, 0, 0], a[:, 1, 0], b[:, 1, 0], b[:, 0, 0])
    notes = (note for note in (*one.notes, *other.notes) if "direction alone" not in note)
    return Sweep(one.frequency, s, header=one.header, notes=tuple(dict.fromkeys(notes)))


def turned_round(setup: Setup, traces: Mapping[str, Trace]) -> Iterator[Notice]:
    """Warn of two one-path repeats that transmit alike, and reflect as from opposite ends."""
    repeats = [traces[step.name] for step in setup.steps() if step.key == "sample"]
    pair = [x.s for x in repeats if isinstance(x, Sweep) and x.s.shape[-1] == 2]
    if len(pair) == 2 and pair[0].shape == pair[1].shape and not np.any([s[:, :, 1] for s in pair]):
        reflected, through = np.median(np.abs(pair[0] - pair[1])[:, :, 0], axis=0)
        if reflected > MOST_LEAKAGE + 10 * through:
            yield Notice(
                "turned-round",
                "The two files of data.sample were taken as repeats, but only their transmissions "
                "agree. If the holder was turned round for the second, name it as data.turned.",
            )
