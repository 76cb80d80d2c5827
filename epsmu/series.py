"""A temperature series: one material's eps at one temperature after another."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from epsmu.outcome import (
    Outcome,
    real_outcome,
    virtual_outcome,
    with_uncertainty,
    without_empty_flags,
)
from sim_instruments.client.procedure import Procedure
from sim_instruments.laboratory import Laboratory
from sim_instruments.models.furnace import ControllerDriver
from solvers.files.result_files import COLUMNS, csv_text, json_text, versions
from twin.base.exceptions import InputError, located
from twin.base.io.output import write_files
from twin.base.units import TEMPERATURE, parse_quantity
from twin.fixtures.probe.setup import ProbeSetup
from twin.lab.measurement import Measurement
from twin.lab.trace import Trace
from twin.truth.bench import Bench

FORMAT = 1
USUAL_TEMPERATURES = "23,45,75,100"
MOST_TEMPERATURES = 100


@dataclass(frozen=True, eq=False)
class Series:
    """The outcome at each temperature, in the order measured."""

    outcomes: Sequence[Outcome]
    furnace_log: Sequence[float] = ()  # its reading at each poll

    @property
    def name(self) -> str:
        return ", ".join(dict.fromkeys(outcome.bench.name for outcome in self.outcomes))

    @property
    def temperatures(self) -> list[float]:
        return [float(outcome.bench.setup.sample.temperature) for outcome in self.outcomes]

    def heading(self) -> str:
        return f"{len(self.outcomes)} temperatures; {self.outcomes[0].heading()}"

    def summary(self) -> tuple[list[str], list[list[str]]]:
        """Return a table's header and rows: the medians over the band at each temperature."""
        rows = []
        for temperature, outcome in zip(self.temperatures, self.outcomes, strict=True):
            result = outcome.result
            kept = ~result.flagged if not result.flagged.all() else np.isfinite(result.eps)
            pairs = (result.eps_real, result.u_eps_real), (result.eps_loss, result.u_eps_loss)
            cells = [
                with_uncertainty(np.median(v[kept]), np.median(u[kept])) if kept.any() else ""
                for v, u in pairs
            ]
            if outcome.truth:
                cells.append(f"{np.median(outcome.truth.eps.real[kept]):.5g}" if kept.any() else "")
            flags = (f"{flag.name} ({where.sum()})" for flag, where in result.raised.items())
            rows.append([f"{temperature:g}", *cells, ", ".join(flags)])
        truth = ["true ε′"] if self.outcomes[0].truth else []
        header = ["°C", "median ε′", "median ε″", *truth, "flagged points"]
        return without_empty_flags(header, rows)

    def warnings(self) -> list[str]:
        return list(dict.fromkeys(w for outcome in self.outcomes for w in outcome.result.warnings))

    def save(self, folder: Path) -> None:
        """Write the series' folder: all of it, or none."""
        from epsmu.report.series import series_page

        rows = []
        for temperature, outcome in zip(self.temperatures, self.outcomes, strict=True):
            numbers = np.column_stack([getattr(outcome.result, name) for name in COLUMNS[:-1]])
            points = zip(numbers.tolist(), outcome.result.flags, strict=True)
            rows += [[temperature, *row, flags] for row, flags in points]
        record = {
            "format": FORMAT,
            "method": self.outcomes[0].result.method,
            "seed": self.outcomes[0].seed,
            "versions": versions(),
            "inputs": [outcome.bench.document for outcome in self.outcomes],
            "warnings": self.warnings(),
        }
        files = {
            "series.csv": csv_text(("temperature_degc", *COLUMNS), rows),
            "series.json": json_text(record),
            "report.html": series_page(self),
        }
        write_files(folder, files)


def series_of(
    benches: Sequence[Bench], temperatures: str | None, recalibrate: bool, seed: int
) -> Series:
    """Return the series of one virtual bench, or of saved data at several temperatures."""
    if all(bench.data for bench in benches):
        if temperatures or recalibrate:
            raise InputError(
                "Saved data have their own sample.temperature and standards. Leave out "
                "--temperatures and --recalibrate."
            )
        return Series([real_outcome(bench) for bench in benches])
    if len(benches) > 1:
        raise InputError("Give one virtual bench, or only benches with [data].")
    bench = benches[0]
    if not isinstance(bench.setup, ProbeSetup):
        raise InputError(f"{bench.name}: Only a probe goes into the furnace. Try probe-spring.")
    changes: dict[str, object] = {"furnace": bench.document.get("furnace", {})}
    if recalibrate:
        changes["calibration.temperature"] = None
    spread = getattr(bench.setup.sample.temperature, "uncertainty", 0)
    stages = [
        bench.with_values({**changes, "sample.temperature": f"{each!r} ± {spread!r} degC"})
        for each in _parse(USUAL_TEMPERATURES if temperatures is None else temperatures)
    ]
    return _measure(stages, seed)


def _parse(written: str) -> list[float]:
    parts = [part.strip() for part in written.split(",")]
    if len(parts) > MOST_TEMPERATURES:
        raise InputError(f"--temperatures takes at most {MOST_TEMPERATURES}.")
    with located("--temperatures"):
        with_units = (part if part[-1:].isalpha() or not part else f"{part} degC" for part in parts)
        return [float(parse_quantity(part, TEMPERATURE)) for part in with_units]


def _measure(stages: Sequence[Bench], seed: int) -> Series:
    """Take one laboratory through the stages. A standard is recorded once at each temperature."""
    from sim_instruments.transport.backend import resource_manager

    lab, outcomes, log = Laboratory(stages[0], seed), [], []
    recorded: dict[tuple[str, float | None], Trace] = {}
    with closing(resource_manager(lab)) as manager:
        for bench in stages:
            setup, traces = bench.setup, {}
            procedure = Procedure(setup, manager, lab.addresses, attempts=1)
            furnace = procedure.drivers["furnace"]
            assert isinstance(setup, ProbeSetup)
            assert isinstance(furnace, ControllerDriver)
            procedure.connect()
            for step in setup.steps():
                key = step.name, None if step.standard else setup.temperature(step.key)
                if step.key == "sample" or key not in recorded:
                    recorded[key] = procedure.record(step)
                traces[step.name] = recorded[key]
            log += furnace.log
            outcomes.append(virtual_outcome(bench, seed, Measurement(setup, traces)))
    return Series(outcomes, log)
