"""The choice of a fixture, in tables, sentences and files."""

from collections.abc import Sequence
from dataclasses import dataclass

import tomli_w

from epsmu.report.names import source_name
from epsmu.report.page import Listing, Notes, Table, page
from solvers.files.result_files import csv_text
from twin.base.units import hertz
from verification.core.limits import Limit
from verification.studies.budget import percent
from verification.studies.choice import FIGURES, Choice
from verification.studies.sizing import Need

TITLES = {"eps_real": "ε′", "eps_loss": "tan δ", "mu": "µ"}
COVERS = 1.03  # a band's edge may be rounded by this factor
BASIS = (
    "Each error is bias plus 2u: the median over the band, for the material that fares worst. "
    "Each fixture has the tolerances and the error sources of its ready-made bench, so put your "
    "own in its file and run epsmu budget on that."
)

Rows = tuple[list[str], list[list[str]]]


@dataclass(frozen=True, eq=False)
class Ranking:
    """The fixtures for one need, the best first."""

    need: Need
    limits: Sequence[Limit]
    choices: Sequence[Choice]

    @property
    def serving(self) -> list[Choice]:
        return [choice for choice in self.choices if not choice.refusal]

    @property
    def met(self) -> bool:
        """Whether some fixture serves, within the limits."""
        return any(not choice.misses for choice in self.serving)

    def heading(self) -> str:
        return f"Fixtures for a {self.need.form}, from {_band(self.need.band)}."

    def tables(self) -> dict[str, Rows]:
        """Return the tables by caption."""
        names = [name for name in FIGURES if name != "mu" or self.need.magnetic]
        titles, verdict = [TITLES[name] for name in names], ["Limits"] * bool(self.limits)
        errors = [
            [x.kind, _band(x.band), *(_error(x, name) for name in names)]
            + ["missed" if x.misses else "met"] * bool(self.limits)
            for x in self.serving
        ]
        causes = [
            [x.kind, x.sample, *(source_name(x.limited_by[name]) for name in names)]
            for x in self.serving
        ]
        refused = [[x.kind, x.refusal] for x in self.choices if x.refusal]
        tables = {
            "Their errors, the best first:": (["Fixture", "Band", *titles, *verdict], errors),
            "Their samples, and what limits each error:": (["Fixture", "Sample", *titles], causes),
            "These cannot serve:": (["Fixture", "Why"], refused),
        }
        return {caption: table for caption, table in tables.items() if table[1]}

    def findings(self) -> list[str]:
        if not self.serving:
            return ["No fixture can serve. Try another band, or another form of sample."]
        good = [each for each in self.serving if not each.misses]
        # Once the limits are met, more of the band is worth more than a smaller error.
        best = [*filter(self._covers, good if self.limits else ()), *good, *self.serving][0]
        lines = [f"Build the {best.kind}. Its bench is {best.kind}.toml."]
        if not self.met:
            lines = [f"No fixture meets the limits. The nearest is the {best.kind}.", *best.misses]
        if not self._covers(best):
            whole = next(filter(self._covers, self.serving), None)
            other = "None covers the whole band."
            if whole:
                verdict = ", which misses the limits" * bool(whole.misses)
                other = f"The best that covers the whole band is the {whole.kind}{verdict}."
            lines.append(f"It answers only at {_band(best.band)}. {other}")
        return [*lines, BASIS]

    def files(self) -> dict[str, str]:
        """Return the ranking, and each fixture's bench."""
        header = ["kind", "start_hz", "stop_hz", *(f"error_{name}" for name in FIGURES)]
        header += [*(f"limit_{name}" for name in FIGURES), "flagged", "sample", "misses", "refusal"]
        rows = (
            [x.kind, *x.band, *(x.errors.get(name, "") for name in FIGURES)]
            + [x.limited_by.get(name, "") for name in FIGURES]
            + [x.flagged, x.sample, " ".join(x.misses), x.refusal]
            for x in self.choices
        )
        files = {"fixtures.csv": csv_text(header, rows)}
        for choice in self.choices:
            if bench := choice.bench:
                if bench.material and bench.material.inline:  # its file is not beside the copy
                    bench = bench.with_values({"sample.material": bench.material.inline})
                files[f"{choice.kind}.toml"] = tomli_w.dumps(bench.document)
        return files

    def page(self) -> str:
        """Return ``report.html``."""
        tables = {caption.rstrip(":"): [Table(*rows)] for caption, rows in self.tables().items()}
        benches = [Listing(choice.bench.document) for choice in self.choices[:1] if choice.bench]
        sections = {"Advice": [Notes(self.findings())], **tables, "The best bench": benches}
        return page("Which fixture?", self.heading(), sections)  # type: ignore[arg-type]

    def _covers(self, choice: Choice) -> bool:
        low, high = self.need.band
        return choice.band[0] <= low * COVERS and choice.band[1] >= high / COVERS


def _band(band: tuple[float, float]) -> str:
    return " to ".join(dict.fromkeys(hertz(float(f"{end:.3g}")) for end in band))


def _error(choice: Choice, name: str) -> str:
    return f"{choice.errors[name]:.1e}" if name == "eps_loss" else percent(choice.errors[name])
