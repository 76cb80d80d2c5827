"""A temperature series: one material's eps at one temperature after another."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass

import numpy as np

from epsmu.outcome import (
    Outcome,
    real_outcome,
    virtual_outcome,
    with_uncertainty,
    without_empty_flags,
)
from sim_instruments.client.procedure import virtual_procedure
from sim_instruments.drivers.furnace import FurnaceDriver, takes_furnace
from sim_instruments.laboratory import Laboratory
from sim_instruments.transport.backend import resource_manager
from twin.base.exceptions import InputError, located
from twin.base.units import TEMPERATURE, parse_quantity
from twin.lab.measurement import Measurement
from twin.lab.trace import Trace
from twin.truth.bench import Bench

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
                with_uncertainty(float(np.median(v[kept])), float(np.median(u[kept])))
                if kept.any()
                else ""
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
    if not takes_furnace(bench.setup):
        raise InputError(f"{bench.name}: Only a probe goes into the furnace. Try probe-spring.")
    changes: dict[str, object] = {"furnace": bench.document.get("furnace", {})}
    changes["furnace.controller"] = None  # a real one's commands are nothing to the twin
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
    lab, outcomes, log = Laboratory(stages[0], seed), [], []
    recorded: dict[tuple[str, float | None], Trace] = {}
    with closing(resource_manager(lab)) as manager:
        for bench in stages:
            setup, traces = bench.setup, {}
            procedure = virtual_procedure(setup, manager, lab)
            furnace = procedure.drivers["furnace"]
            assert isinstance(furnace, FurnaceDriver)
            for step in setup.steps():
                key = step.name, furnace.targets.get(step.name)
                if step.key == "sample" or key not in recorded:
                    recorded[key] = procedure.record(step)
                traces[step.name] = recorded[key]
            procedure.restore()
            log += furnace.log
            outcomes.append(virtual_outcome(bench, seed, Measurement(setup, traces)))
    return Series(outcomes, log)
