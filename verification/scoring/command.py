"""A solver in any language: a command that reads a folder of files, and writes one table.

The command is run as a list of arguments, never through a shell.
"""

import csv
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Thread
from time import perf_counter
from typing import IO, Any, Self

import numpy as np

from solvers.core.result import QUANTITIES
from solvers.files.result_files import json_text
from solvers.files.saved import measurement_files
from solvers.files.touchstone import sweep_text
from twin.base.arrays import RealArray
from twin.base.exceptions import InputError, suggestion
from twin.base.schema import leaves
from twin.lab.measurement import Measurement
from twin.lab.trace import Sweep
from verification.scoring.answer import UNCERTAINTIES, Answer, SolverFailure, SolverLost, answer_of
from verification.scoring.inputs import Inputs, offered

FORMAT = 1
OUTPUT = "result.csv"
COLUMNS = ("frequency_hz", *QUANTITIES, *UNCERTAINTIES, "flagged")
BYTES_A_ROW = 1_000  # far more than any table of these columns needs
SHOWN = 300  # characters of what a failed command last printed
BATCH_FILES = (".bat", ".cmd")  # Windows runs these through its shell, whatever it is asked


@dataclass(frozen=True)
class Command:
    """A program and its arguments, in which ``{input}`` and ``{output}`` stand for two paths."""

    words: tuple[str, ...]
    timeout: float

    @classmethod
    def parse(cls, given: str | Sequence[str | os.PathLike[str]], timeout: float) -> Self:
        """Return the command, or refuse one whose program cannot be found."""
        words = _split(given) if isinstance(given, str) else [os.fspath(word) for word in given]
        if not words:
            raise InputError('The command is empty. Write it like "octave solve.m".')
        if (program := shutil.which(words[0])) is None:
            raise InputError(
                f"Cannot run {words[0]!r}: no such program is on the path, or it is not "
                'executable. Name the interpreter first, as in "octave solve.m".'
            )
        if sys.platform == "win32" and program.lower().endswith(BATCH_FILES):
            raise InputError(f"{program} would run in a shell. Name the program that it starts.")
        if not any("{input}" in word or "{output}" in word for word in words):
            words += ["{input}", "{output}"]
        return cls((program, *words[1:]), timeout)

    def solve(self, inputs: Inputs, frequency: RealArray) -> tuple[Answer, float]:
        """Return the answer at these frequencies, and the seconds that the command ran."""
        with TemporaryDirectory(prefix="epsmu-", ignore_cleanup_errors=True) as name:
            folder, output = Path(name), Path(name, OUTPUT)
            write_inputs(inputs, folder)
            words = [
                word.replace("{input}", str(folder)).replace("{output}", str(output))
                for word in self.words
            ]
            start = perf_counter()
            printed = _run(words, self.timeout)
            seconds = perf_counter() - start
            if not output.is_file():
                raise SolverFailure(f"It ended without writing its output file.{printed}")
            return read_output(output, frequency), seconds


def write_inputs(inputs: Inputs, folder: Path) -> None:
    """Write what a function could ask for: as Touchstone and JSON, and as one MATLAB file."""
    from scipy.io import savemat

    setup, frequency, readings = inputs.setup, inputs.frequency, inputs.readings
    given = dict(leaves(setup.known()))
    values = {k: _plain(v) for k, v in given.items() if isinstance(v, str | int | float | complex)}
    spreads = {k: float(v.uncertainty) for k, v in given.items() if hasattr(v, "uncertainty")}
    by_name = {_matlab_name(key): s for key, s in readings.items()}
    arrays: dict[str, Any] = {"frequency": frequency, "readings": by_name}
    sweeps = {f"readings/{key}": s for key, s in readings.items()}
    if "s" in offered(setup):
        arrays |= {"s": inputs.s, "u_s": inputs.u_s}
        sweeps["sample"] = arrays["s"]
    known = {"format": FORMAT, "cutoff": inputs.cutoff}
    tables = {"setup": _nested(values), "tolerances": _nested(spreads)}
    files = {"setup.json": json_text(known | tables)}
    raw = Measurement(setup, inputs.measurement.traces)  # without the twin's own keys
    files |= {f"raw/{name}": text for name, text in measurement_files(raw).items()}
    for stem, s in sweeps.items():
        files[f"{stem}.s{s.shape[-1]}p"] = sweep_text(Sweep(frequency, s))
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
    savemat(folder / "input.mat", known | tables | arrays, long_field_names=True, oned_as="column")


def read_output(path: Path, frequency: RealArray) -> Answer:
    """Return the answer in a command's table, or say what is wrong with it."""
    if (size := path.stat().st_size) > BYTES_A_ROW * (len(frequency) + 10):
        raise SolverFailure(f"It wrote {size:,} bytes, far too many for {len(frequency)} rows.")
    try:
        lines = path.read_text("utf-8-sig").splitlines()
        rows = [row for row in csv.reader(lines) if any(map(str.strip, row))]
    except (csv.Error, OSError, UnicodeError):
        raise SolverFailure("Its output is not a table of comma-separated text.") from None
    if not rows:
        raise SolverFailure("Its output file is empty.")
    header = [name.strip().lstrip("#% ").lower() for name in rows[0]]
    for name in header:
        if name not in COLUMNS:
            raise SolverFailure(
                f"Its output's first line must name the columns, and has {name[:40]!r}. "
                f"{suggestion(name[:40], COLUMNS)}"
            )
    for name in header:
        if header.count(name) > 1:
            raise SolverFailure(f"Its output has the column {name} twice.")
    magnetic = "mu_real" in header or "mu_loss" in header
    for name in QUANTITIES[: 4 if magnetic else 2]:
        if name not in header:
            raise SolverFailure(f"Its output has no column {name}.")
    if len(rows) - 1 != len(frequency):
        raise SolverFailure(f"It wrote {len(rows) - 1} rows for {len(frequency)} frequencies.")
    numbers = [_numbers(row, header, number) for number, row in enumerate(rows[1:], 1)]
    columns = dict(zip(header, np.array(numbers).T, strict=True))
    if not np.allclose(columns.get("frequency_hz", frequency), frequency, rtol=1e-4, atol=0):
        raise SolverFailure("Its frequency_hz is not the sweep that it was given, in Hz.")
    parts: dict[str, Any] = {name: columns[name] for name in UNCERTAINTIES if name in columns}
    with np.errstate(invalid="ignore"):
        for name in ("eps", "mu")[: 1 + magnetic]:
            parts[name] = columns[f"{name}_real"] - 1j * columns[f"{name}_loss"]
    return answer_of(parts | {"flagged": columns.get("flagged", 0) != 0}, len(frequency))


def _numbers(row: Sequence[str], header: Sequence[str], number: int) -> list[float]:
    if len(row) != len(header):
        raise SolverFailure(f"Its row {number} has {len(row)} values for {len(header)} columns.")
    values = []
    for name, cell in zip(header, row, strict=True):
        word = cell.strip().lower()
        try:
            values.append(float({"": "nan", "true": 1, "false": 0}.get(word, word)))  # type: ignore[arg-type]
        except ValueError:
            raise SolverFailure(
                f"Its row {number} has {cell[:40]!r} as {name}, which is not a real number."
            ) from None
    return values


def _split(line: str) -> list[str]:
    """Split a line at spaces outside quotes. A backslash is kept, as Windows paths need."""
    lexer = shlex.shlex(line, posix=True)
    lexer.whitespace_split, lexer.commenters, lexer.escape = True, "", ""
    try:
        return list(lexer)
    except ValueError:
        raise InputError(f"The command {line!r} has a quotation mark that is not closed.") from None


def _run(words: Sequence[str], timeout: float) -> str:
    """Run a command to its end, and return a sentence with what it last printed."""
    try:
        child = subprocess.Popen(
            words,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        )
    except (OSError, ValueError) as fault:
        raise SolverLost(f"It could not be started: {fault}.") from None
    tail: deque[bytes] = deque(maxlen=16)
    reader = Thread(target=_drain, args=(child.stdout, tail), daemon=True)
    reader.start()
    try:
        status = child.wait(timeout)
    except subprocess.TimeoutExpired:
        status = None
    finally:
        end_process_group(child)
    reader.join(1)
    text = " ".join(b"".join(list(tail)).decode(errors="replace").split())[-SHOWN:]
    printed = f" It last printed: {''.join(filter(str.isprintable, text))}" if text else ""
    if status is None:
        raise SolverLost(f"It did not finish within {timeout:g} s.{printed}")
    if status < 0:
        raise SolverFailure(f"It crashed: {signal.strsignal(-status)} (signal {-status}).{printed}")
    if status:
        raise SolverFailure(f"It exited with status {status}.{printed}")
    return printed


def end_process_group(child: "subprocess.Popen[bytes]") -> None:
    """End a child that leads its own session, and whatever it has started."""
    with suppress(ProcessLookupError, PermissionError):
        if sys.platform != "win32":
            os.killpg(child.pid, signal.SIGKILL)
    child.kill()
    child.wait()


def _drain(stream: IO[bytes], tail: deque[bytes]) -> None:
    with stream:
        while piece := os.read(stream.fileno(), 65_536):
            tail.append(piece)


def _plain(value: Any) -> Any:
    if isinstance(value, complex):
        return {"real": float(value.real), "imag": float(value.imag)}
    # MATLAB's integers round whatever they are multiplied with.
    return value if isinstance(value, str | bool) else float(value)


def _nested(values: dict[str, Any]) -> dict[str, Any]:
    """Return dotted keys as tables and lists."""
    tables: dict[str, Any] = {}
    for key, value in values.items():
        *path, name = key.split(".")
        table = tables
        for part in path:
            table = table.setdefault(part, {})
        table[name] = value
    return {name: _with_lists(table) for name, table in tables.items()}


def _with_lists(node: Any) -> Any:
    if not isinstance(node, dict):
        return node
    children = {name: _with_lists(child) for name, child in node.items()}
    return list(children.values()) if all(map(str.isdecimal, children)) else children


def _matlab_name(key: str) -> str:
    name = re.sub(r"\W", "_", key, flags=re.ASCII)
    return name if name[0].isalpha() else f"x{name}"
