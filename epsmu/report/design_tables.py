"""A design study in tables, sentences and files."""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass

import numpy as np
import tomli_w

from epsmu.report import ranking
from solvers.files.result_files import csv_text, json_text, versions
from twin.base.exceptions import InputError
from twin.base.units import hertz
from twin.truth.bench import Bench
from verification.studies.budget import percent
from verification.studies.design import Design
from verification.studies.merit import BOTH, Candidate
from verification.studies.requirement import Requirement
from verification.studies.ties import in_si
from verification.studies.tolerance import Allocation, Tolerance
from verification.studies.variables import value_of

FORMAT = 2  # version 1 has no conditions of a tolerance, ties or worst cases
FIGURES = ("error", "scatter", "bias", "flagged")
ROOM_TO_IMPROVE = 1.5  # scatter over the bound
BELOW_BOUND = 0.9

Rows = tuple[list[str], list[list[str]]]


@dataclass(frozen=True, eq=False)
class Study:
    """All that ``epsmu design`` found."""

    designs: Sequence[Design]  # one for each bench, the best first
    allocations: Sequence[Allocation]  # one, unless the keys were loosened alone
    misses: Sequence[str]
    requirement: Requirement

    @property
    def tolerances(self) -> list[Tolerance]:
        return [each for found in self.allocations for each in found.tolerances.values()]

    @property
    def toleranced(self) -> Bench | None:
        """The best bench with the tolerances found, if they hold together."""
        return self.allocations[0].bench if len(self.allocations) == 1 else None

    def heading(self) -> str:
        goal = self.designs[0].goal
        quantity = "eps and mu" if goal.quantity == BOTH else goal.quantity
        band = "the sweep" if np.isinf(goal.band[1]) else " to ".join(map(hertz, goal.band))
        worst = f", in the worst of {len(goal.over)} cases" if goal.over else ""
        return f"The relative error of {quantity}, averaged over {band}{worst}."

    def tables(self) -> dict[str, Rows]:
        """Return the tables by caption."""
        tables = {}
        if len(self.designs) > 1:
            rows = [[d.bench.name, _band(d), *_figures(d.best, True)] for d in self.designs]
            tables["The fixtures, on one material:"] = _header("Bench", "Sweep", bound=True), rows
        for design in self.designs:
            if design.variables:
                shown = ranking.leaders(design)
                rows = [[*map(str, c.values.values()), *_figures(c)] for c in shown]
                some = "the" if len(rows) == len(design.tried) else "the best of the"
                caption = (
                    f"{design.bench.name}, {some} {len(design.tried)} designs tried, in order:"
                )
                tables[caption] = _header(*design.best.values), rows
            rows = [
                [name if name == c.method else f"{name} ({c.method})", *_figures(c, True)]
                for name, c in design.methods.items()
                if not c.refusal
            ]
            tables[f"{design.bench.name}, by method:"] = _header("Method", bound=True), rows
        if found := [each for each in self.tolerances if each.loosest is not None]:
            how = "each alone" if len(self.allocations) > 1 else "all at once"
            header = ["Key", "Now", "Loosest", "As a workshop's limit", "Set by"]
            tables[f"Tolerances for {self.requirement}, {how}:"] = header, [*map(_tolerance, found)]
        return tables

    def findings(self) -> list[str]:
        design = self.designs[0]
        best, lines = design.best, []
        if len(self.designs) > 1:
            lines.append(f"{design.bench.name} has the least error, {percent(best.error)}.")
            level = [d.bench.name for d in self.designs[1:] if ranking.is_tied(d.best, best)]
            lines += [f"It ties with {', '.join(level)}."] * bool(level)
        if best.values:
            before = (
                "" if design.given.refusal else f", against {percent(design.given.error)} as given"
            )
            lines.append(f"Best: {_values(best)}. Its error is {percent(best.error)}{before}.")
            lines += ranking.ties(design)
            if best.impedances:
                lines.append(
                    f"Its impedance is {' and '.join(f'{z:.1f}' for z in best.impedances)} ohm."
                )
        if best.worst_case:
            lines.append(f"Its worst case is {_listed(best.worst_case)}.")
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
        return lines + [str(found) for found in self.allocations if found.bench is not None]

    def warnings(self) -> list[str]:
        lines = []
        for design in self.designs:
            if refused := [candidate for candidate in design.tried if candidate.refusal]:
                lines.append(
                    f"{len(refused)} of {len(design.tried)} designs could not be measured, such "
                    f"as {_values(refused[0])}: {refused[0].refusal}"
                )
            lines += ranking.doubts(design)
            if design.best.flagged == 1:
                lines.append(f"{design.bench.name}: The best design is flagged at every point.")
            elif design.best.flagged > 0 and not self.requirement.share:
                lines.append(
                    f"{design.bench.name}: {percent(design.best.flagged)} of the band is flagged, "
                    "where no limit is judged. To demand a share of it, add --require band=90%."
                )
            lines += [f"{design.bench.name}: {warning}" for warning in design.best.warnings]
        return lines

    def files(self) -> dict[str, str]:
        """Return every design tried, the record of the study, and the best bench."""
        first = self.designs[0]
        keys = list(first.best.values)
        units = [getattr(value_of(first.bench, key), "unit", "") for key in keys]
        lines = range(max(len(c.impedances) for design in self.designs for c in design.tried))
        header = ["bench", *keys, *FIGURES, "refusal", "rank"]
        header += [f"{key} ({unit or 'number'})" for key, unit in zip(keys, units, strict=True)]
        header += [*(f"impedance_{line + 1}_ohm" for line in lines), "worst_case"]
        tried = [(design, c) for design in self.designs for c in design.tried]
        order = sorted(c.rank for _, c in tried)
        rows = (
            [
                *(c.bench, *c.values.values(), *(getattr(c, name) for name in FIGURES), c.refusal),
                "" if c.refusal else bisect_left(order, c.rank) + 1,
                *(_number(design.bench, key, value) for key, value in c.values.items()),
                *(c.impedances[line] if line < len(c.impedances) else "" for line in lines),
                _listed(c.worst_case),
            ]
            for design, c in tried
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
            "tolerances": [asdict(found) for found in self.tolerances],
            "together": len(self.allocations) == 1,
            "ties": [asdict(tie) for tie in first.ties],
            "warnings": self.warnings(),
            "misses": self.misses,
        }
        files = {"design.csv": csv_text(header, rows), "design.json": json_text(record)}
        for name, bench in (("best.toml", first.bench), ("toleranced.toml", self.toleranced)):
            if bench is not None:
                files[name] = _bench_text(bench)
        return files


def _bench_text(bench: Bench) -> str:
    if bench.material and bench.material.inline:  # its file is not beside the copy
        bench = bench.with_values({"sample.material": bench.material.inline})
    return tomli_w.dumps(bench.document)


def _tolerance(found: Tolerance) -> list[str]:
    """Return a row. A size that is uniform within ±a has a standard uncertainty of a / √3."""
    assert found.loosest is not None
    limit = found.shown(np.sqrt(3) * found.loosest) if found.is_spread else ""
    cause = "the limits" if found.binding else "the search's end"
    return [found.key, found.shown(found.now), found.shown(found.loosest), limit, cause]


def _number(bench: Bench, key: str, value: object) -> float | str:
    """Return a varied value in SI, or nothing if it is no real number."""
    try:
        return in_si(value, value_of(bench, key))
    except InputError:
        return ""


def _header(*first: str, bound: bool = False) -> list[str]:
    return [*first, *map(str.capitalize, FIGURES), *["Cramér-Rao bound"] * bound]


def _figures(candidate: Candidate, bound: bool = False) -> list[str]:
    shares = (getattr(candidate, name) for name in (*FIGURES, *["bound"] * bound))
    return [percent(round(share, 9)) for share in shares]


def _values(candidate: Candidate) -> str:
    return _listed(candidate.values)


def _listed(values: Mapping[str, object]) -> str:
    return ", ".join(f"{key} = {value}" for key, value in values.items())


def _band(design: Design) -> str:
    return " to ".join(map(hertz, design.best.curves["frequency"][[0, -1]]))


def _record(candidate: Candidate) -> Mapping[str, object]:
    names = "values", "method", *FIGURES, "bound", "refusal", "impedances", "worst_case"
    return {name: getattr(candidate, name) for name in names}
