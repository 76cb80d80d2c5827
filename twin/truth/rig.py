"""The virtual bench at work: mount something, and record it."""

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from twin.base.arrays import ComplexArray, RealArray
from twin.base.exceptions import InputError, located, suggestion
from twin.base.notices import Notice
from twin.lab.kit import STANDARDS
from twin.lab.measurement import Measurement
from twin.lab.setup import Instrument
from twin.lab.steps import Step, plan
from twin.lab.trace import Sweep, Trace, Waveform
from twin.physics.error_terms import corrected
from twin.truth.bench import Bench
from twin.truth.random_streams import RandomStreams
from twin.truth.realisation import RESPONSES, Realisation
from twin.truth.standards import standard


def realise(bench: Bench, streams: RandomStreams) -> Realisation[Any]:
    """Return what is really there on a virtual bench, at the frequencies that it sweeps."""
    with located(bench.name):
        if bench.material is None:
            raise InputError("The twin needs the truth. Add sample.eps or sample.material.")
        bench.setup.check_instrument()
        bench.setup.check_band(bench.setup.frequency)
    frequency = bench.setup.frequency
    return Realisation(
        bench.setup, bench.material, bench.errors, streams, frequency, model=bench.model
    )


def on_fields(realisation: Realisation[Any]) -> bool:
    """Return whether the twin solves a realisation by finite elements."""
    setup = realisation.declared
    return realisation.uses_fields and setup.body(realisation.frequency, 1, 1) is not None


def truth_warnings(realisation: Realisation[Any]) -> list[str]:
    """Return what only the twin can know to be doubtful."""
    outside = realisation.material.outside(
        realisation.frequency, realisation.declared.sample.temperature
    )
    notes = list(getattr(realisation.material, "notes", ()))  # what was inferred of its table
    notes += [f"{outside} The truth is extrapolated."] if outside else []
    return notes + _model_warnings(realisation)


def _model_warnings(realisation: Realisation[Any]) -> list[str]:
    """Return a warning if ``twin.model`` leaves out part of the bench, or cannot be followed."""
    setup = realisation.declared
    errors = [f"errors.{name}" for name, error in realisation.errors.items() if error.needs_fields]
    if realisation.model == "fast" and (left_out := [*setup.shapes(), *errors]):
        return [
            Notice(
                "shape-left-out",
                f'With twin.model = "fast" the twin leaves out or only approximates '
                f'{", ".join(left_out)}. Use "auto" to solve the fields.',
            )
        ]
    if realisation.model == "fields" and not on_fields(realisation):
        return [
            Notice(
                "no-field-model",
                "The finite elements need a body of revolution with all its sizes. This "
                "fixture is none, so the twin uses its analytic model despite twin.model.",
            )
        ]
    return []


def record(step: Step, realisation: Realisation[Any]) -> Trace:
    """Return what the instrument records of one step, through every error that is on."""
    signal = (
        standard(step, realisation)
        if step.standard
        else RESPONSES[realisation.declared.kind](step, realisation)
    )
    for error in realisation.errors.values():
        signal = error.disturb(signal, step, realisation)
    if isinstance(signal, Waveform):
        return signal
    if step.switch_terms:
        signal = signal * (1 - np.eye(2))  # nothing is recorded in the place of S11 and S22
    return Sweep(realisation.frequency, signal)


def measure(realisation: Realisation[Any]) -> Measurement:
    """Return a whole measurement without instruments: the direct path, which takes batches."""
    setup = realisation.declared
    return Measurement(setup, {step.name: record(step, realisation) for step in setup.steps()})


class Rig:
    """A bench with something mounted on it, as emulated instruments see it.

    The first record of each step, at the bench's own settings, equals the direct path's.
    """

    def __init__(self, bench: Bench, seed: int = 0) -> None:
        self.bench = bench
        self.steps = bench.setup.steps()
        self.mounted = next((s for s in self.steps if s.key == "sample"), self.steps[-1])
        self.conditions: dict[str, float] = {}  # such as the temperature that a furnace holds
        self._realisation = realise(bench, RandomStreams(seed))
        self._takes: Counter[str] = Counter()

    def mount(self, name: str) -> None:
        """Mount a step by its name. The key alone means its first repeat."""
        for step in self.steps:
            if name.strip().lower() in (step.name, step.key):
                self.mounted = step
                return
        names = [step.name for step in self.steps]
        raise InputError(f"There is no step {name!r} to mount. {suggestion(name, names)}")

    def record(self, frequency: RealArray | None = None, instrument: Any = None) -> Trace:
        """Record what is mounted, at the bench's settings unless others are given."""
        return self._record(self.mounted, self._view(frequency, instrument))

    def sweep(
        self, frequency: RealArray, instrument: Instrument, corrected: bool = False
    ) -> ComplexArray:
        """Return S of what is mounted: raw, or through the analyser's own calibration."""
        realisation, step = self._view(frequency, instrument), self.mounted
        if step.switch_terms:  # which leaves the thru in place
            step = next(other for other in self.steps if other.connection == step.connection)
        raw = _s(self._record(step, realisation))
        return _own_calibration(raw, step, realisation) if corrected else raw

    def switch_terms(self, frequency: RealArray, instrument: Instrument) -> ComplexArray:
        """Return a2/b2 as S21 and a1/b1 as S12. They do not depend on what is mounted."""
        step = self.mounted
        if not step.switch_terms:
            step = replace(step, key="switch_terms", name="switch_terms", standard=True, ports=2)
        return _s(self._record(step, self._view(frequency, instrument)))

    def _record(self, step: Step, realisation: Realisation[Any]) -> Trace:
        self._takes[step.name] += 1
        return record(step, replace(realisation, take=self._takes[step.name] - 1))

    def _view(self, frequency: RealArray | None, instrument: Any) -> Realisation[Any]:
        realisation, setup = self._realisation, self.bench.setup
        frequency = setup.frequency if frequency is None else frequency
        if (
            not np.array_equal(frequency, realisation.frequency)
            or self.conditions != realisation.conditions
        ):
            realisation = replace(
                realisation, frequency=frequency, conditions={**self.conditions}, memory={}
            )
            self._realisation = realisation
        if instrument is not None:
            setup = setup.model_copy(update={"instrument": instrument})
        return replace(realisation, declared=setup)


def _s(trace: Trace) -> ComplexArray:
    if not isinstance(trace, Sweep):
        raise InputError("This bench records waveforms, so a network analyser cannot sweep it.")
    return trace.s


def _own_calibration(raw: ComplexArray, step: Step, realisation: Realisation[Any]) -> ComplexArray:
    """Return `raw` corrected by a SOL or SOLT of the analyser's own, with the bench's errors."""
    kit, method = realisation.declared.calibration, "sol" if step.ports == 1 else "solt"
    own = realisation.declared.model_copy(
        update={"calibration": kit.model_copy(update={"method": method})}
    )
    realisation = replace(realisation, declared=own)
    steps = plan(STANDARDS[method], [], {}, recalibrate=False)
    seen = {step.key: _s(record(step, realisation)) for step in steps}
    return corrected(kit.error_terms(realisation.frequency, seen), raw)
