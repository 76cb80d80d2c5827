"""The virtual bench at work: mount something, and record it."""

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from twin.base.arrays import ComplexArray, RealArray, two_port
from twin.base.exceptions import InputError, located, suggestion
from twin.base.notices import Notice
from twin.lab.measurement import Measurement
from twin.lab.setup import Instrument
from twin.lab.steps import Step, plan
from twin.lab.trace import Sweep, Trace, Waveform
from twin.physics.error_terms import Direction, corrected, unswitched
from twin.truth.bench import Bench
from twin.truth.random_streams import RandomStreams
from twin.truth.realisation import Realisation
from twin.truth.resonator import narrowed
from twin.truth.standards import mounted

CONNECTOR_STAGE = 20  # error sources from this stage on belong to the instrument's side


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
    return notes + error_warnings(realisation) + _model_warnings(realisation)


def error_warnings(realisation: Realisation[Any]) -> list[str]:
    """Return what the error sources say of their own effect on this bench."""
    errors = realisation.errors.values()
    return [warning for error in errors for warning in error.warnings(realisation.declared)]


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
    signal = mounted(step, realisation)
    forward_only = step.ports == 2 and realisation.declared.calibration.forward_only
    if step.ports == 2 and not forward_only and _is_one_path(realisation):
        return Sweep(realisation.frequency, _both_ways_round(signal, step, realisation))
    for error in realisation.errors.values():
        signal = error.disturb(signal, step, realisation)
    if isinstance(signal, Waveform):
        return signal
    if step.switch_terms:
        signal = signal * (1 - np.eye(2))  # nothing is recorded in the place of S11 and S22
    return Sweep(realisation.frequency, signal * [1, 0] if forward_only else signal)


def _is_one_path(realisation: Realisation[Any]) -> bool:
    instrument = realisation.declared.instrument
    return isinstance(instrument, Instrument) and instrument.analyser.one_path


def _both_ways_round(signal: Any, step: Step, realisation: Realisation[Any]) -> ComplexArray:
    """Return the raw two-port of a one-path analyser, whose S22 and S12 are forward readings.

    Reversing the device remakes its connectors, and the second sweep has its own noise.
    """
    turned = replace(step, name=f"{step.name} reversed", connection=f"{step.connection} reversed")
    errors = realisation.errors.values()
    for error in errors:
        if error.stage < CONNECTOR_STAGE:
            signal = error.disturb(signal, step, realisation)
    forward, reverse = signal, signal[..., ::-1, ::-1]
    for error in errors:
        if error.stage >= CONNECTOR_STAGE:
            forward = error.disturb(forward, step, realisation)
            reverse = error.disturb(reverse, turned, realisation)
    return two_port(forward[..., 0, 0], forward[..., 1, 0], reverse[..., 1, 0], reverse[..., 0, 0])


def measure(realisation: Realisation[Any]) -> Measurement:
    """Return a whole measurement without instruments: the direct path, which takes batches."""
    setup = realisation.declared
    traces = {step.name: record(step, as_swept(step, realisation)) for step in setup.steps()}
    return Measurement(setup, traces)


def as_swept(step: Step, realisation: Realisation[Any]) -> Realisation[Any]:
    """Return the realisation at the frequencies on which a step is recorded."""
    return narrowed(step, realisation) if realisation.declared.narrows_sweep else realisation


class Rig:
    """A bench with something mounted on it, as emulated instruments see it.

    The first record of each step, at the bench's own settings, equals the direct path's.
    """

    def __init__(self, bench: Bench, seed: int = 0) -> None:
        self.bench = bench
        self.steps = bench.setup.steps()
        self.mounted = next((s for s in self.steps if s.key == "sample"), self.steps[-1])
        self.reversed = False  # whether it is turned end for end, for a one-path analyser
        self.conditions: dict[str, float] = {}  # such as the temperature that a furnace holds
        self._realisation = realise(bench, RandomStreams(seed))
        self._takes: Counter[tuple[str, bool]] = Counter()

    def mount(self, name: str) -> None:
        """Mount a step by its name. The key alone means its first repeat."""
        for step in self.steps:
            if name.strip().lower() in (step.name, step.key):
                self.mounted, self.reversed = step, False
                return
        names = [step.name for step in self.steps]
        raise InputError(f"There is no step {name!r} to mount. {suggestion(name, names)}")

    def reverse(self) -> None:
        """Turn what is mounted end for end."""
        if self.mounted.ports != 2 or not _is_one_path(self._realisation):
            raise InputError("Only a two-port on a one-path analyser is reversed.")
        self.reversed = not self.reversed

    def record(self, frequency: RealArray | None = None, instrument: Any = None) -> Trace:
        """Record what is mounted, at the bench's settings unless others are given."""
        return self._record(self.mounted, self._view(frequency, instrument))

    def sweep(self, frequency: RealArray, instrument: Instrument) -> ComplexArray:
        """Return the raw S of what is mounted."""
        realisation, step = self._view(frequency, instrument), self.mounted
        if step.switch_terms:  # which leaves the thru in place
            step = next(other for other in self.steps if other.connection == step.connection)
        raw = _s(self._record(step, realisation))
        return raw[..., ::-1, ::-1] if self.reversed else raw

    def corrected_sweep(
        self, frequency: RealArray, instrument: Instrument, calibrated_at: RealArray
    ) -> ComplexArray:
        """Return S through a SOL or SOLT of the analyser's own, made with the bench's errors.

        Between the calibrated frequencies each error term is interpolated in magnitude and
        phase. Beyond them it keeps its last value.
        """
        raw = self.sweep(frequency, instrument)
        terms = _error_terms(self.mounted.ports, self._view(calibrated_at, instrument))
        if not np.array_equal(frequency, calibrated_at):
            terms = tuple(
                Direction(*(_interpolated(term, calibrated_at, frequency) for term in direction))
                for direction in terms
            )
        return corrected(terms, raw)

    def factory_corrected_sweep(self, frequency: RealArray, instrument: Instrument) -> ComplexArray:
        """Return S with the switch terms removed, as a factory calibration removes them.

        The twin's other error terms stand for the cables, which no factory has seen.
        """
        raw, realisation = self.sweep(frequency, instrument), self._view(frequency, instrument)
        if self.mounted.ports == 1:
            return raw
        systematic = {name: e for name, e in realisation.errors.items() if name == "analyser"}
        switch = _s(record(self._switch_step(), replace(realisation, errors=systematic)))
        return unswitched(raw, switch[..., 1, 0], switch[..., 0, 1])

    def switch_terms(self, frequency: RealArray, instrument: Instrument) -> ComplexArray:
        """Return a2/b2 as S21 and a1/b1 as S12. They do not depend on what is mounted."""
        return _s(self._record(self._switch_step(), self._view(frequency, instrument)))

    def _switch_step(self) -> Step:
        if self.mounted.switch_terms:
            return self.mounted
        return replace(
            self.mounted, key="switch_terms", name="switch_terms", standard=True, ports=2
        )

    def _record(self, step: Step, realisation: Realisation[Any]) -> Trace:
        key = step.name, self.reversed
        self._takes[key] += 1
        return record(step, replace(realisation, take=self._takes[key] - 1))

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


def _error_terms(ports: int, realisation: Realisation[Any]) -> tuple[Direction, ...]:
    kit, method = realisation.declared.calibration, "sol" if ports == 1 else "solt"
    own = realisation.declared.model_copy(
        update={"calibration": kit.model_copy(update={"method": method, "forward_only": False})}
    )
    realisation = replace(realisation, declared=own)
    steps = plan(kit.steps(method), [], {}, recalibrate=False)
    seen = {step.key: _s(record(step, realisation)) for step in steps}
    terms: tuple[Direction, ...] = kit.error_terms(realisation.frequency, seen, own.port_line)
    return terms


def _interpolated(term: Any, known: RealArray, wanted: RealArray) -> ComplexArray:
    term = np.broadcast_to(term, known.shape)
    phase = np.interp(wanted, known, np.unwrap(np.angle(term)))
    return np.asarray(np.interp(wanted, known, np.abs(term)) * np.exp(1j * phase))
