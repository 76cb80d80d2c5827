"""Instrument files, told apart by their content and never by their name."""

from pathlib import Path
from typing import TYPE_CHECKING

from solvers.files import citi, columns, scope, touchstone
from solvers.files.layout import Layout
from solvers.files.record import SavedSweep, to_sweep
from solvers.files.scope import waveform_text
from solvers.files.touchstone import sweep_text
from twin.base.exceptions import located
from twin.base.io.cells import Rows
from twin.base.io.text import read_text
from twin.lab.trace import Sweep, Waveform

if TYPE_CHECKING:
    import skrf

__all__ = ["read_sweep", "read_waveform", "sweep_text", "to_network", "waveform_text"]


def read_sweep(path: Path, layout: str | None = None) -> Sweep:
    """Return the S-parameters in a file.

    `layout` states what a table leaves unsaid, as in "GHz dB" or "Hz RI S11 S21".
    """
    stated = Layout.parse(layout or "")
    text = read_text(path)
    with located(path):
        rows = Rows.of(text)
        if citi.matches(rows):
            record = citi.read(rows)
        elif touchstone.matches(rows):
            record = touchstone.read(rows, text, Path(path).suffix)
        else:
            record = columns.read(rows, text, stated)
        return to_sweep(record, stated)


def read_waveform(path: Path) -> Waveform:
    """Return the volts against time in a scope's file."""
    text = read_text(path)
    with located(path):
        return scope.read(Rows.of(text), text)


def to_network(sweep: Sweep) -> "skrf.Network":
    """Return a sweep as scikit-rf's Network, with the reader's notes as its comments."""
    import warnings

    import skrf

    impedance = sweep.impedance if isinstance(sweep, SavedSweep) else 50.0
    with warnings.catch_warnings():
        # The notes already tell of a repeated frequency.
        warnings.simplefilter("ignore", skrf.frequency.InvalidFrequencyWarning)
        frequency = skrf.Frequency.from_f(sweep.frequency, unit="Hz")
        return skrf.Network(
            frequency=frequency, s=sweep.s, z0=impedance, comments="\n".join(sweep.notes)
        )
