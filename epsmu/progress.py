"""A measurement in progress: the folder that ``epsmu measure`` fills, and resumes from."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, get_args

import numpy as np

from solvers.files import read_sweep, read_waveform
from solvers.files.saved import MEASUREMENT, measurement_files, trace_file
from twin.base.exceptions import InputError
from twin.base.io.output import write_files
from twin.base.io.text import read_text
from twin.lab.analysers import Correction
from twin.lab.measurement import Measurement
from twin.lab.setup import Setup
from twin.lab.steps import Step
from twin.lab.trace import Sweep, Trace

FORMAT = 2
JOURNAL = "measuring.json"
_AFTERWARDS = ("format", "solver", "uncertainty")  # tables that have no bearing on the traces
_STATES = get_args(Correction)
_ELSEWHERE = "Choose another --out."


class Progress:
    """The traces saved so far. A step is done if its file is there, and none is ever replaced.

    The journal says which setup and which instruments the files belong to, and the worst state in
    which the analyser's own correction has been.
    """

    def __init__(self, folder: Path, setup: Setup) -> None:
        self.folder = folder
        self.setup = setup
        tables = {key: table for key, table in setup.document.items() if key not in _AFTERWARDS}
        self._tables = json.loads(json.dumps(tables, default=str))
        saved = {step.name: path for step in setup.steps() if (path := self._file(step))}
        self._instruments: Mapping[str, str] = {}
        self._correction: Correction | None = None
        self._format = FORMAT
        begun = (folder / JOURNAL).exists() and len(list(folder.iterdir())) > 1
        if saved or begun or (folder / MEASUREMENT).exists():
            journal = self._read_journal()
            self._format, self._instruments = journal["format"], journal["instruments"]
            self._correction = journal["correction"] if saved else None
        self.traces: dict[str, Trace] = {
            name: (read_waveform if path.suffix == ".csv" else read_sweep)(path)
            for name, path in saved.items()
        }

    @property
    def remaining(self) -> list[Step]:
        return [step for step in self.setup.steps() if step.name not in self.traces]

    def begin(
        self, identities: Mapping[str, str], correction: Correction | None, resumes_old: bool
    ) -> None:
        """Note the instruments, which must be those that took any earlier traces, as they were."""
        if self.traces and identities != self._instruments:
            raise InputError(
                f"The traces in {self.folder} came from {' and '.join(self._instruments.values())},"
                f" and do not mix with another instrument's. {_ELSEWHERE}"
            )
        if self.traces and self._format == 1 and not resumes_old:
            raise InputError(
                f"The traces in {self.folder} were taken through the analyser's factory "
                f"correction, and do not mix with the raw ones that are now taken. {_ELSEWHERE}"
            )
        self._check_correction(correction)
        self._instruments = identities
        self._write_journal()

    def keep(self, step: Step, trace: Trace, correction: Correction | None) -> None:
        """Save a trace. `correction` is the state of the analyser's own, if the data use it."""
        self._check_correction(correction)
        first = next(iter(self.traces.values()), None)
        if isinstance(first, Sweep) and isinstance(trace, Sweep) and not _same_grid(first, trace):
            raise InputError(
                "The analyser's sweep is not that of the earlier traces. Put it back as it was."
            )
        if correction:
            self._correction = max(self._correction or "on", correction, key=_STATES.index)
            self._write_journal()
        write_files(self.folder, dict([trace_file(step, trace)]))
        self.traces[step.name] = trace

    def recorded(self) -> dict[str, object]:
        """Return what the measurement's file is to say of the instrument, by dotted key."""
        return {"instrument.correction": self._correction} if self._correction else {}

    def finish(self, setup: Setup) -> Path:
        """Write the file that `invert` takes, unless it is there and may have been edited."""
        if not (self.folder / MEASUREMENT).exists():
            text = measurement_files(Measurement(setup, self.traces))[MEASUREMENT]
            write_files(self.folder, {MEASUREMENT: text})
        return self.folder / MEASUREMENT

    def _check_correction(self, correction: Correction | None) -> None:
        if self._correction and (correction == "off") != (self._correction == "off"):
            now, then = ("off", "on") if correction == "off" else ("on", "off")
            raise InputError(
                f"The analyser's own correction is {now}, but was {then} for the earlier "
                "traces. Put it back as it was."
            )

    def _file(self, step: Step) -> Path | None:
        paths = (self.folder / f"{step.name}.{suffix}" for suffix in (f"s{step.ports}p", "csv"))
        return next((path for path in paths if path.exists()), None)

    def _write_journal(self) -> None:
        journal = {
            "format": FORMAT,
            "setup": self._tables,
            "instruments": self._instruments,
            "correction": self._correction,
        }
        write_files(self.folder, {JOURNAL: json.dumps(journal, indent=1) + "\n"})

    def _read_journal(self) -> dict[str, Any]:
        path = self.folder / JOURNAL
        if not path.exists():
            raise InputError(f"{self.folder} already holds another measurement. {_ELSEWHERE}")
        text = read_text(path)
        try:
            journal: dict[str, Any] = json.loads(text)
            if journal["format"] == 1:  # which knew only on and off
                journal["correction"] = {True: "on", False: "off"}.get(journal["corrected"])
            known = journal["format"] in (1, FORMAT) and isinstance(journal["instruments"], dict)
            known = known and journal["correction"] in (None, *_STATES)
            tables = dict(journal["setup"])
        except (KeyError, RecursionError, TypeError, ValueError):
            known = False
        if not known:
            raise InputError(f"{path} is damaged, or from a newer epsmu. {_ELSEWHERE}")
        for key in sorted(tables.keys() | self._tables.keys()):
            if tables.get(key) != self._tables.get(key):
                raise InputError(
                    f"{self.folder} was begun with another [{key}], which {path} records. "
                    f"Restore that to resume. Otherwise: {_ELSEWHERE}"
                )
        return journal


def _same_grid(first: Sweep, second: Sweep) -> bool:
    one, other = first.frequency, second.frequency
    return one.shape == other.shape and np.allclose(one, other, rtol=1e-7, atol=1)
