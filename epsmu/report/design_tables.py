"""A design study in tables, sentences and files."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import tomli_w

from solvers.files.result_files import csv_text, json_text, versions
from twin.base.units import hertz
from verification.studies.budget import percent
from verification.studies.design import Design
from verification.studies.merit import BOTH, Candidate
from verification.studies.tolerance import Tolerance

FORMAT = 1
MOST_ROWS = 8
FIGURES = ("error", "scatter", "bias", "flagged")
ROOM_TO_IMPROVE = 1.5  # scatter over the bound
BELOW_BOUND = 0.9

Rows = tuple[list[str], list[list[str]]]


@dataclass(frozen=True, eq=False)
class Study:
    """All that ``epsmu design`` found."""

    designs: Sequence[Design]  # one for each bench, the best first
    tolerances: Sequence[Tolerance]
    misses: Sequence[str]

    def heading(self) -> str:
        goal = self.designs[0].goal
        quantity = "eps and mu" if goal.quantity == BOTH else goal.quantity
        band = "the sweep" if np.isinf(goal.band[1]) else " to ".join(map(hertz, goal.band))
        return f"The relative error of {quantity}, averaged over {band}."

    def tables(self) -> dict[str, Rows]:
        """Return the tables by caption."""
        tables = {}
        if len(self.designs) > 1:
            rows = [[d.bench.name, _band(d), *_figures(d.best, True)] for d in self.designs]
            tables["The fixtures, on one material:"] = _header("Bench", "Sweep", bound=True), rows
        for design in self.designs:
            if design.variables:
                keys = [variable.key for variable in design.variables]
                rows = [[*map(str, c.values.values()), *_figures(c)] for c in _shown(design)]
                some = "the" if len(rows) == len(design.tried) else "some of the"
                tables[f"{design.bench.name}, {some} designs tried:"] = _header(*keys), rows
            rows = [
                [name if name == c.method else f"{name} ({c.method})", *_figures(c, True)]
                for name, c in design.methods.items()
                if not c.refusal
            ]
            tables[f"{design.bench.name}, by method:"] = _header("Method", bound=True), rows
        return tables

    def findings(self) -> list[str]:
        design = self.designs[0]
        best, lines = design.best, []
        if len(self.designs) > 1:
            lines.append(f"{design.bench.name} has the least error, {percent(best.error)}.")
        if design.variables:
            before = (
                "" if design.given.refusal else f", against {percent(design.given.error)} as given"
            )
            lines.append(f"Best: {_values(best)}. Its error is {percent(best.error)}{before}.")
        if best.bias > best.scatter:
            lines.append("Bias outweighs scatter here; epsmu budget shows where it comes from.")
            steady = min(design.tried, key=lambda candidate: candidate.unbiased)
            if steady.values != best.values:
                lines.append(f"Without the bias, the best of those tried is {_values(steady)}.")
        elif best.scatter > ROOM_TO_IMPROVE * best.bound:
            lines.append(
                f"The scatter of {best.method} is {best.scatter / best.bound:.1f} times the "
                "Cramér-Rao bound, so a better method might gain."
            )
        elif best.scatter < BELOW_BOUND * best.bound:
            lines.append(
                f"The scatter of {best.method} is below the Cramér-Rao bound, which holds only for "
                "methods that solve each frequency by itself."
            )
        elif best.scatter:
            lines.append(
                f"The scatter of {best.method} is near the Cramér-Rao bound, so to gain much, "
                "change the fixture or the instrument."
            )
        return lines + [str(found) for found in self.tolerances if found.loosest is not None]

    def warnings(self) -> list[str]:
        lines = []
        for design in self.designs:
            if refused := [candidate for candidate in design.tried if candidate.refusal]:
                lines.append(
                    f"{len(refused)} of {len(design.tried)} designs could not be measured, such "
                    f"as {_values(refused[0])}: {refused[0].refusal}"
                )
            lines += [
                f"The best {v.key} is at the end of its range, so a wider range may do better."
                for v in design.variables
                if v.range and design.best.values[v.key] in (v.range.at(0), v.range.at(1))
            ]
            if design.best.flagged == 1:
                lines.append(f"{design.bench.name}: The best design is flagged at every point.")
            lines += [f"{design.bench.name}: {warning}" for warning in design.best.warnings]
        return lines

    def files(self) -> dict[str, str]:
        """Return every design tried, the record of the study, and the best bench."""
        first = self.designs[0]
        header = ["bench", *(variable.key for variable in first.variables), *FIGURES, "refusal"]
        rows = (
            [c.bench, *c.values.values(), *(getattr(c, name) for name in FIGURES), c.refusal]
            for design in self.designs
            for c in design.tried
        )
        record = {
            "format": FORMAT,
            "versions": versions(),
            "goal": vars(first.goal),
            "designs": [
                {
                    "bench": design.bench.name,
                    "best": _record(design.best),
                    "methods": {name: _record(c) for name, c in design.methods.items()},
                    "inputs": design.bench.document,
                }
                for design in self.designs
            ],
            "tolerances": [vars(found) for found in self.tolerances],
            "warnings": self.warnings(),
            "misses": self.misses,
        }
        bench = first.bench
        if bench.material and bench.material.inline:  # its file is not beside the copy
            bench = bench.with_values({"sample.material": bench.material.inline})
        return {
            "design.csv": csv_text(header, rows),
            "design.json": json_text(record),
            "best.toml": tomli_w.dumps(bench.document),
        }


def _shown(design: Design) -> list[Candidate]:
    """Return the best design, and others evenly from there to the worst."""
    ranked = sorted((c for c in design.tried if not c.refusal), key=lambda c: c.error)
    return [ranked[n] for n in np.unique(np.linspace(0, len(ranked) - 1, MOST_ROWS).astype(int))]


def _header(*first: str, bound: bool = False) -> list[str]:
    return [*first, *map(str.capitalize, FIGURES), *["Cramér-Rao bound"] * bound]


def _figures(candidate: Candidate, bound: bool = False) -> list[str]:
    shares = (getattr(candidate, name) for name in (*FIGURES, *["bound"] * bound))
    return [percent(round(share, 9)) for share in shares]


def _values(candidate: Candidate) -> str:
    return ", ".join(f"{key} = {value}" for key, value in candidate.values.items())


def _band(design: Design) -> str:
    return " to ".join(map(hertz, design.best.curves["frequency"][[0, -1]]))


def _record(candidate: Candidate) -> Mapping[str, object]:
    names = "values", "method", *FIGURES, "bound", "refusal"
    return {name: getattr(candidate, name) for name in names}
