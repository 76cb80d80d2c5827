"""What every format comes down to, and the mending that all of them share."""

from dataclasses import dataclass, field

import numpy as np

from solvers.files.layout import Entry, Layout, how_to_state
from twin.base.arrays import ComplexArray, RealArray
from twin.base.exceptions import InputError
from twin.base.io.tabular import in_hertz, rising, usable
from twin.lab.trace import Sweep

MAX_PORTS = 9
FILLER = 1e-4  # a constant below this stands for a parameter that was not measured
LARGEST_REPEAT_ERROR = 0.1  # in S, between two readings of one thing at one frequency
NO_PHASE = (
    "magnitudes without phase, from which no permittivity follows. Save it again as Touchstone, "
    "or as real and imaginary parts."
)


@dataclass(frozen=True, eq=False)
class SavedSweep(Sweep):
    """A sweep with the port impedances that its file names. S is never renormalised to them."""

    impedance: ComplexArray | complex = 50.0
    conjugated: bool = False


@dataclass
class Record:
    """A file's rows in its own order and unit."""

    frequency: RealArray
    unit: str | None
    s: ComplexArray
    lines: list[int]
    impedance: ComplexArray | complex = 50.0  # broadcasts to (frequency, port)
    u_magnitude: RealArray | None = None
    u_phase: RealArray | None = None
    header: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def matrix(entries: dict[Entry, ComplexArray], notes: list[str]) -> ComplexArray:
    """Return named S-parameters as a matrix, with zeros for a direction that was not measured."""
    names = ", ".join(f"S{row + 1}{column + 1}" for row, column in entries)
    ports = sorted({port for entry in entries for port in entry})
    if ports != list(range(len(ports))):
        notes.append(f"It holds {names}, whose ports were numbered again from 1.")
    held = {(ports.index(row), ports.index(column)) for row, column in entries}
    if len(held) < len(ports) ** 2 and held != {(0, 0), (1, 0)}:
        raise InputError(
            f"it holds only {names}. Save one reflection, or S11 and S21, or all the S-parameters."
        )
    first = next(iter(entries.values()))
    s = np.zeros((len(first), len(ports), len(ports)), dtype=first.dtype)
    for (row, column), values in entries.items():
        s[:, ports.index(row), ports.index(column)] = values
    return s


def to_sweep(record: Record, layout: Layout) -> SavedSweep:
    """Leave out the bad rows, sort the others, and settle the unit of frequency."""
    notes = record.notes
    count, ports = record.s.shape[:2]
    spreads = [u for u in (record.u_magnitude, record.u_phase) if u is not None]
    s = _without_filler(record.s, [] if layout.partial else notes)
    parts = (record.frequency, s.real, s.imag, *spreads)
    good = usable(np.concatenate([part.reshape(count, -1) for part in parts], axis=1))
    order = rising(record.frequency, good, record.lines, "frequency", notes)
    _check_repeats(record.frequency[order], s[order])
    remedy = how_to_state("GHz")
    frequency = in_hertz(record.frequency[order], record.unit or layout.unit, remedy, notes)
    if record.unit and layout.unit not in (None, record.unit):
        notes.append(f"The file gives its unit as {record.unit}, so the layout's was not used.")
    impedance = np.broadcast_to(np.asarray(record.impedance, dtype=complex), (count, ports))[order]
    if (impedance != 50).any():
        notes.append("Its reference impedance is not 50 ohm. The data were not renormalised.")
    if layout.conjugate:
        notes.append("The data were conjugated, as the layout asks.")
    return SavedSweep(
        frequency,
        s[order].conj() if layout.conjugate else s[order],
        u_magnitude=None if record.u_magnitude is None else record.u_magnitude[order],
        u_phase=None if record.u_phase is None else record.u_phase[order],
        header=record.header,
        notes=tuple(dict.fromkeys(notes)),
        impedance=impedance,
        conjugated=layout.conjugate,
    )


def _check_repeats(frequency: RealArray, s: ComplexArray) -> None:
    """Refuse rows that repeat a sweep's frequencies with other values, as further traces do."""
    repeated = np.flatnonzero(np.diff(frequency) == 0)
    if len(repeated) <= max(2, len(s) / 4) or len(repeated) == len(s) - 1:
        return
    steps = np.abs(np.diff(s, axis=0)).max(axis=(1, 2))
    if np.median(steps[repeated]) > LARGEST_REPEAT_ERROR:
        raise InputError(
            "it repeats its frequencies with other values, so it holds several traces or samples "
            "one under another. Put a title such as S21 above each trace, or save one to a file."
        )


def _without_filler(s: ComplexArray, notes: list[str]) -> ComplexArray:
    """Set S12 and S22 to zero where a one-path analyser filled them with a constant."""
    if s.shape[1] != 2 or FILLER < abs(s[0, 0, 1]) < 1:
        return s
    reverse = s[:, :, 1][~np.isnan(s[:, :, 1])]
    # Zeros in a file of dB and degrees read as 1, which S12 and S22 cannot both be.
    filler = (reverse == 1).all() or ((reverse == reverse[:1]).all() and abs(reverse[0]) < FILLER)
    if filler and s[:, 1, 0].any():
        s[:, :, 1] = 0
        notes.append("S12 and S22 were not measured: it holds the forward direction alone.")
    return s
