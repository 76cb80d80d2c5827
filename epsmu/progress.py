"""A measurement in progress: the folder that ``epsmu measure`` fills, and resumes from."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from solvers.files import read_sweep, read_waveform
from solvers.files.saved import MEASUREMENT, measurement_files, trace_file
from twin.base.exceptions import InputError
from twin.base.io.output import write_files
from twin.base.io.text import read_text
from twin.lab.measurement import Measurement
from twin.lab.setup import Setup
from twin.lab.steps import Step
from twin.lab.trace import Trace

FORMAT = 1
JOURNAL = "measuring.json"
_AFTERWARDS = ("format", "solver", "uncertainty")  # tables that have no bearing on the traces
_ELSEWHERE = "Choose another --out."


class Progress:
    """The traces saved so far. A step is done if its file is there, and none is ever replaced.

    The journal says which setup and which instruments the files belong to, and whether the
    analyser's own correction was on.
    """

    def __init__(self, folder: Path, setup: Setup) -> None:
        self.folder = folder
        self.setup = setup
        tables = {key: table for key, table in setup.document.items() if key not in _AFTERWARDS}
        self._tables = json.loads(json.dumps(tables, default=str))
        saved = {step.name: path for step in setup.steps() if (path := self._file(step))}
        self._instruments: Mapping[str, str] = {}
        self._corrected: bool | None = None
        begun = (folder / JOURNAL).exists() and len(list(folder.iterdir())) > 1
        if saved or begun or (folder / MEASUREMENT).exists():
            journal = self._read_journal()
            self._instruments, self._corrected = journal["instruments"], journal.get("corrected")
        read = read_sweep if setup.uses_analyser else read_waveform
        self.traces: dict[str, Trace] = {name: read(path) for name, path in saved.items()}

    @property
    def remaining(self) -> list[Step]:
        return [step for step in self.setup.steps() if step.name not in self.traces]

    def begin(self, identities: Mapping[str, str]) -> None:
        """Note the instruments, which must be those that took any earlier traces."""
        if self.traces and identities != self._instruments:
            raise InputError(
                f"The traces in {self.folder} came from {' and '.join(self._instruments.values())},"
                f" and do not mix with another instrument's. {_ELSEWHERE}"
            )
        self._instruments = identities
        self._write_journal()

    def keep(self, step: Step, trace: Trace, corrected: bool | None) -> None:
        """Save a trace. `corrected` is the state of the analyser's own correction, if known."""
        if corrected != self._corrected:
            if self.traces:
                now, then = ("on", "off") if corrected else ("off", "on")
                raise InputError(
                    f"The analyser's own correction is {now}, but was {then} for the earlier "
                    "traces. Put it back as it was."
                )
            self._corrected = corrected
            self._write_journal()
        write_files(self.folder, dict([trace_file(step, trace)]))
        self.traces[step.name] = trace

    def finish(self) -> Path:
        """Write the file that `invert` takes, unless it is there and may have been edited."""
        if not (self.folder / MEASUREMENT).exists():
            text = measurement_files(Measurement(self.setup, self.traces))[MEASUREMENT]
            write_files(self.folder, {MEASUREMENT: text})
        return self.folder / MEASUREMENT

    def _file(self, step: Step) -> Path | None:
        suffix = f"s{step.ports}p" if self.setup.uses_analyser else "csv"
        path = self.folder / f"{step.name}.{suffix}"
        return path if path.exists() else None

    def _write_journal(self) -> None:
        journal = {
            "format": FORMAT,
            "setup": self._tables,
            "instruments": self._instruments,
            "corrected": self._corrected,
        }
        write_files(self.folder, {JOURNAL: json.dumps(journal, indent=1) + "\n"})

    def _read_journal(self) -> dict[str, Any]:
        path = self.folder / JOURNAL
        if not path.exists():
            raise InputError(f"{self.folder} already holds another measurement. {_ELSEWHERE}")
        text = read_text(path)
        try:
            journal: dict[str, Any] = json.loads(text)
            known = journal["format"] == FORMAT and isinstance(journal["instruments"], dict)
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
