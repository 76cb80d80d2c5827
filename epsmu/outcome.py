"""An inverted measurement with all that its result folder and its report need."""

import json
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from epsmu.api import measurement_of
from solvers.core.result import QUANTITIES, Result
from solvers.core.solved import Solved
from solvers.files.result_files import result_files, truth_text
from solvers.files.saved import MEASUREMENT
from solvers.inversion import solve
from twin.base.exceptions import located
from twin.base.io.output import write_files
from twin.lab.measurement import Measurement
from twin.truth.bench import Bench
from twin.truth.random_streams import RandomStreams
from twin.truth.rig import realise, truth_warnings
from verification.core.comparison import Comparison, stacked

SUMMARY_POINTS = 7
USUAL_COVERAGE = 0.9
MU_IGNORED = (
    "The true sample is magnetic, but the solver holds mu at 1, so eps is biased. "
    "Set sample.magnetic = true if the fixture can find mu."
)
SYMBOLS = dict(zip(QUANTITIES, ("ε′", "ε″", "µ′", "µ″"), strict=True))


@dataclass(frozen=True, eq=False)
class Outcome:
    """What `run` or `invert` found. Only a virtual measurement has a seed and a truth."""

    bench: Bench
    solved: Solved
    result: Result
    seed: int | None = None
    truth: Comparison | None = None

    @property
    def quantities(self) -> tuple[str, ...]:
        """The quantities that were measured: mu is left out where it was held at 1."""
        return QUANTITIES[:2] if np.all(self.result.mu == 1) else QUANTITIES

    def heading(self) -> str:
        seed = "" if self.seed is None else f", seed {self.seed}"
        kind, points = self.bench.setup.kind, len(self.result.frequency)
        count = f"{points} point{'s' * (points != 1)}"
        return f"{kind} fixture, method {self.result.method}, {count}{seed}"

    def summary(self) -> tuple[list[str], list[list[str]]]:
        """Return a short table's header and rows: a few frequencies, and the unflagged median."""
        result, flags = self.result, self.result.flags
        pairs = [(getattr(result, q), getattr(result, f"u_{q}")) for q in self.quantities]
        picks = np.linspace(0, len(flags) - 1, SUMMARY_POINTS).round().astype(int)
        rows = [
            [
                f"{result.frequency[n] / 1e9:.4g}",
                *(with_uncertainty(v[n], u[n]) for v, u in pairs),
                flags[n].replace(";", ", "),
            ]
            for n in np.unique(picks)
        ]
        if (kept := ~result.flagged).any():
            medians = (with_uncertainty(np.median(v[kept]), np.median(u[kept])) for v, u in pairs)
            rows.append(["median", *medians, ""])
            if self.truth:
                true = stacked(self.truth.eps, self.truth.mu)[: len(pairs), kept]
                rows.append(["truth", *(f"{np.median(part):.5g}" for part in true), ""])
        header = ["GHz", *(SYMBOLS[name] for name in self.quantities), "flags"]
        return without_empty_flags(header, rows)

    def findings(self) -> list[str]:
        """Return how it compares with the truth and what is flagged, in sentences."""
        result, lines = self.result, ["Each ± is one standard uncertainty, u."]
        if not result.flagged.all():
            which = "The median, and the truth's, are" if self.truth else "The median is"
            lines[0] += f" {which} over the unflagged points."
        if self.truth and (kept := ~result.flagged).any():
            errors = {"ε": result.eps / self.truth.eps - 1, "µ": result.mu / self.truth.mu - 1}
            lines += [
                f"{symbol} is off by {_percent(np.median(size))} (median) "
                f"and {_percent(size.max())} (worst)."
                for symbol, error in errors.items()
                if (size := np.abs(error[kept])).any()
            ]
            if (coverage := self.truth.coverage()) is not None:
                lines.append(self._coverage(coverage))
        return lines + [
            f"{where.sum()} of {where.size} points are flagged {flag.name}. {flag.meaning}"
            for flag, where in result.raised.items()
        ]

    def _coverage(self, share: float) -> str:
        line = f"{share * 100:.0f} % of the unflagged values are within 2u of the truth."
        if share >= USUAL_COVERAGE or MU_IGNORED in self.result.warnings:
            return line
        line += " One sweep can fall short of 95 %, since its points share their errors."
        if biases := [name for name, error in self.bench.errors.items() if not error.random]:
            line += f" And u is not told of these biases: {', '.join(biases)}."
        return line

    def save(self, folder: Path) -> None:
        """Write the result folder: all of it, or none."""
        from epsmu.report.result import result_page

        files = result_files(self.result, self.bench.document, self.seed)
        if self.truth:
            files["truth.csv"] = truth_text(self.result.frequency, self.truth.eps, self.truth.mu)
        stale = not self.truth and _holds_a_run(folder)
        write_files(folder, {**files, "report.html": result_page(self)})
        if stale:  # it belongs to the result just replaced, and would pass for this one's
            (folder / "truth.csv").unlink(missing_ok=True)


def _holds_a_run(folder: Path) -> bool:
    """Return whether a folder's truth.csv is from `run`, and not part of a saved measurement."""
    try:
        seed = json.loads((folder / "result.json").read_bytes())["seed"]
    except (OSError, KeyError, RecursionError, TypeError, ValueError):
        return False
    return seed is not None and not (folder / MEASUREMENT).exists()


def real_outcome(bench: Bench) -> Outcome:
    """Invert a bench's ``[data]``."""
    measurement = measurement_of(bench)
    with located(bench.name):
        solved = solve(measurement)
    return Outcome(bench, solved, solved.result())


def virtual_outcome(bench: Bench, seed: int, measurement: Measurement) -> Outcome:
    """Invert a virtual measurement, and only then look at the truth behind it."""
    with located(bench.name):
        solved = solve(measurement)
    result = solved.result()
    realisation = replace(realise(bench, RandomStreams(seed)), frequency=result.frequency)
    warnings = [*result.warnings, *truth_warnings(realisation)]
    if np.all(result.mu == 1) and np.any(realisation.truth[1] != 1):
        warnings.append(MU_IGNORED)
    if bench.data is not None:
        warnings.append("This is the twin's measurement. For the files in [data], use invert.")
    result = replace(result, warnings=tuple(warnings))
    return Outcome(bench, solved, result, seed, Comparison(result, *realisation.truth))


def without_empty_flags(
    header: list[str], rows: list[list[str]]
) -> tuple[list[str], list[list[str]]]:
    """Return a table less its last column, of flags, if none is raised."""
    if any(row[-1] for row in rows):
        return header, rows
    return header[:-1], [row[:-1] for row in rows]


def _percent(share: float) -> str:
    return f"{share * 100:.2g} %" if share < 0.1 else f"{share * 100:.0f} %"


def with_uncertainty(value: float, u: float) -> str:
    """Return ``value ± u``, rounded to the second digit of `u`."""
    if not (np.isfinite(u) and u > 1e-9):
        return f"{round(value, 9) + 0:.7g}"
    places = max(0, 1 - int(np.floor(np.log10(u))))
    return f"{value:z.{places}f} ± {u:.{places}f}"
