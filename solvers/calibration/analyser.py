"""The analyser's calibration of a whole measurement, with the errors that it passes on."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from solvers.calibration.effects import Planes, from_file, unexplained
from solvers.calibration.empty_holder import referred_to_empty
from solvers.calibration.grids import Regridded, checked_sweeps
from solvers.calibration.isolation import ACROSS, isolating, without_crosstalk
from solvers.calibration.noise import receiver_noise
from solvers.calibration.one_path import OnePath, corrected_forward, forward_only, mirrored
from solvers.calibration.self_calibration import ThruReflectLine, UnknownThru
from solvers.calibration.session import Session
from solvers.calibration.thru_test import thru_misfit
from solvers.core.combination import Combination, Pattern
from solvers.core.flags import CALIBRATION
from solvers.core.readings import Calibrated, Effect, Entry, Influences
from twin.base.arrays import Complex, ComplexArray, Real, RealArray
from twin.base.exceptions import InputError
from twin.lab.kit import JOINING, REFLECTS
from twin.lab.measurement import Measurement
from twin.lab.setup import Setup
from twin.lab.steps import Step
from twin.lab.trace import Sweep
from twin.physics.error_terms import correction_derivatives, reading_factors

__all__ = ["calibrate", "checked_sweeps", "session_for"]

Place = tuple[int, int]  # a row and a column of S


def calibrate(measurement: Measurement) -> Calibrated:
    """Return the fixture's steps at its reference planes. Without standards they already are."""
    setup = measurement.setup
    chain = _Chain(measurement, without_crosstalk(setup, checked_sweeps(measurement)))
    doubtful = np.zeros(1, bool)
    for session in chain.sessions.values():
        doubtful = doubtful | session.doubtful()
    if np.all(doubtful):
        raise InputError(
            "The calibration standards cannot be told apart at any frequency. Check that each "
            "file holds its own standard, and that TRL's line is 20 to 160 degrees long."
            + " An unknown thru needs a sweep fine enough to follow its phase, or a rough "
            "calibration.thru_delay." * (setup.calibration_method == "solr")
        )
    warnings: list[str] = []
    for sweep in chain.sweeps.values():
        if isinstance(sweep, Regridded) and sweep.notice:
            doubtful, warnings = doubtful | sweep.unsafe, [*warnings, sweep.notice]
    if chain.tests_thru and (misfit := thru_misfit(chain.sessions[0], setup.uncertainty)):
        doubtful, warnings = doubtful | misfit[1], [*warnings, misfit[0]]
    stated = {
        name: sweep.u_magnitude**2
        + np.abs(sweep.s * (0 if sweep.u_phase is None else sweep.u_phase)) ** 2
        for name, sweep in chain.sweeps.items()
        if sweep.u_magnitude is not None and not chain.sessions
    }
    s = {name: x * [1, 0] if name in chain.forward else x for name, x in chain.s.items()}
    known = chain.frequency, s, chain.own_noise, chain.effects, {CALIBRATION: doubtful}
    found = Calibrated(*known, tuple(warnings), chain.influences, file_variance=stated)
    return referred_to_empty(found, setup) if setup.calibration.empty_holder else found


def session_for(setup: Setup, frequency: RealArray, raw: Mapping[str, ComplexArray]) -> Session:
    """Return the calibration that a setup asks for, from its raw standards."""
    method, sort = setup.calibration_method, Session
    if "thru" in raw and forward_only(raw["thru"]):
        if method != "solt":
            raise InputError(
                f"The thru's S12 is zero, and {method.upper()} needs both directions. A one-path "
                "analyser is calibrated on a short, an open, a load and a known thru."
            )
        sort = OnePath
    sort = {"trl": ThruReflectLine, "solr": UnknownThru}.get(method, sort)
    return sort(setup.calibration, frequency, raw, setup.port_line)


@dataclass(frozen=True, eq=False)
class _Chain:
    measurement: Measurement
    sweeps: Mapping[str, Sweep]

    @property
    def frequency(self) -> RealArray:
        return next(iter(self.sweeps.values())).frequency

    @cached_property
    def steps(self) -> tuple[Step, ...]:
        return self.measurement.setup.steps()

    @cached_property
    def own(self) -> list[Step]:
        return [step for step in self.steps if not step.standard]

    @cached_property
    def sessions(self) -> dict[int, Session]:
        raw: dict[int, dict[str, ComplexArray]] = {}
        for step in self.steps:
            if step.standard:
                raw.setdefault(step.session, {})[step.key] = self.sweeps[step.name].s
        setup = self.measurement.setup
        return {number: session_for(setup, self.frequency, seen) for number, seen in raw.items()}

    @property
    def tests_thru(self) -> bool:
        """Whether it is one SOLT in both directions. A batch of trials is spared the test."""
        setup, session = self.measurement.setup, self.sessions.get(0)
        if type(session) is not Session or "thru" not in session.raw:
            return False
        single = all(each.ndim == 3 for each in session.raw.values())
        return single and not setup.instrument.analyser.one_path

    @cached_property
    def forward(self) -> set[str]:
        """The raw steps of the fixture that hold only S11 and S21."""
        steps = self.own if self.sessions else ()
        return {step.name for step in steps if forward_only(self.sweeps[step.name].s)}

    @cached_property
    def s(self) -> dict[str, ComplexArray]:
        """The fixture's steps at the planes, with any direction that had to be inferred."""
        if not self.sessions:
            return {step.name: self.sweeps[step.name].s for step in self.own}
        return {step.name: self._corrected(step) for step in self.own}

    def _corrected(self, step: Step) -> ComplexArray:
        session, raw = self.sessions[step.session], self.sweeps[step.name].s
        if step.name not in self.forward:
            return session.correct(raw)
        setup = self.measurement.setup
        symmetry = 1 if step.key == "empty" else setup.reflection_ratio(self.frequency)
        return corrected_forward(session.terms[0], raw, symmetry)

    def at_planes(self, step: Step) -> ComplexArray:
        return (
            self.sessions[step.session].standards[step.key] if step.standard else self.s[step.name]
        )

    @cached_property
    def raw_noise(self) -> Callable[[Step], RealArray]:
        sweeps, stated = self.sweeps, self.measurement.setup.uncertainty

        def noise(step: Step) -> RealArray:
            own = receiver_noise(sweep := sweeps[step.name], stated)
            return np.hypot(own, sweep.error) if isinstance(sweep, Regridded) else own

        return cache(noise)

    @cached_property
    def own_noise(self) -> dict[str, RealArray]:
        noise = {step: self.raw_noise(step) for step in self.own}
        apart = isolating(self.measurement.setup, self.steps)
        for step in noise if self.sessions else ():
            if apart:
                noise[step] = np.hypot(noise[step], self.raw_noise(apart[step.session]) * ACROSS)
            noise[step] = noise[step] * self.sessions[step.session].magnification(self.s[step.name])
        return {step.name: each for step, each in noise.items()}

    def effects(self) -> Iterator[Effect]:
        for effect in self._effects():
            if self.forward:  # whose second column is not read
                kept = {
                    at: x
                    for at, x in effect.changes.items()
                    if not at[2] or at[0] not in self.forward
                }
                yield replace(effect, changes=kept)
            else:
                yield effect

    def _effects(self) -> Iterator[Effect]:
        steps = [step for step in self.steps if not step.switch_terms]
        if not self.sessions:
            # A file's own uncertainties already cover all that the table would.
            for step in self.own:
                if self.sweeps[step.name].u_magnitude is not None:
                    steps.remove(step)
                    yield from from_file(step.name, self.sweeps[step.name])
        stated = self.measurement.setup.uncertainty
        yield from unexplained(self.own, self.frequency, stated)
        if steps:
            s = {step.name: self.at_planes(step) for step in steps}
            planes = Planes(steps, s, self.frequency, stated)
            yield from self._noise_effects(steps)
            yield from self._isolation_effects(steps)
            for step in self.steps:
                if step.standard:
                    yield from self._switch_effects(step, steps)
                    yield from self._definition_effects(step)
            yield from planes.effects(calibrated_elsewhere=not self.sessions)

    def _noise_effects(self, steps: list[Step]) -> Iterator[Effect]:
        for step in steps:
            if not np.count_nonzero(noise := self.raw_noise(step)):
                continue
            for (i, j), terms in self._by_reading(step).items():
                size, name = noise[..., i, j], f"S{i + 1}{j + 1}: {step.name}"
                changes = Combination([(pattern, factor * size) for pattern, factor in terms])
                yield Effect("noise", name, changes, True, shared=False, size=size)

    def _isolation_effects(self, steps: list[Step]) -> Iterator[Effect]:
        """Yield the noise in the measured crosstalk, which every step of its session shares."""
        for session, apart in isolating(self.measurement.setup, self.steps).items():
            reached = [self._by_reading(step) for step in steps if step.session == session]
            for i, j in ((1, 0), (0, 1)):
                size, name = self.raw_noise(apart)[..., i, j], f"S{i + 1}{j + 1}: {apart.name}"
                terms = [term for by_reading in reached for term in by_reading.get((i, j), ())]
                changes = Combination([(pattern, -factor * size) for pattern, factor in terms])
                yield Effect("noise", name, changes, True, shared=False, size=size)

    def _by_reading(self, step: Step) -> Mapping[Place, list[tuple[Pattern, Complex]]]:
        """Return the patterns in which each raw entry that is used changes S, and their factors."""

        def alone(at: Place, factor: Complex) -> list[tuple[Pattern, Complex]]:
            return [(Pattern({(step.name, *at): 1}), factor)]

        if not self.sessions:
            ports = range(step.ports)
            return {(i, j): alone((i, j), 1) for i in ports for j in ports}
        terms, s = self.sessions[step.session].terms, self.at_planes(step)
        if step.ports == 1 or (step.standard and step.key not in JOINING):
            return {
                (p, p): alone((p, p), (1 - way.source_match * s[..., p, p]) ** 2 / way.tracking)
                for p, way in enumerate(terms)
            }
        one_path = forward_only(raw := self.sweeps[step.name].s)
        columns, inverse = reading_factors(terms, mirrored(raw) if one_path else raw, s)
        rows = [
            [Pattern({(step.name, k, m): row[m] for m in (0, 1)}) for k in (0, 1)]
            for row in inverse
        ]
        return {
            (i, j): list(zip(rows[j], column, strict=True))
            for (i, j), column in columns.items()
            if not (one_path and j)
        }

    def _switch_effects(self, standard: Step, steps: list[Step]) -> Iterator[Effect]:
        """Yield the effect of a wrong switch term: a wrong load in each step of its session."""
        session = self.sessions[standard.session]
        sizes: tuple[Real, Real] | None
        if misread := standard.switch_terms:
            noise = self.raw_noise(standard)
            sizes = (noise[..., 0, 1], noise[..., 1, 0]) if noise.any() else None
        else:
            sizes = session.unknown_switch_terms() if standard.key == "thru" else None
        for port in (0, 1) if sizes else ():
            assert sizes
            idle = 1 - port
            load = sizes[idle] * session.terms[idle].tracking if misread else sizes[idle]
            changes: dict[Entry, Complex] = {}
            for step in steps:
                if step.session == standard.session and (step.key in JOINING or not step.standard):
                    s = self.at_planes(step)
                    returned = s[..., idle, port] * load
                    changes |= {
                        (step.name, row, port): returned * s[..., row, idle] for row in (0, 1)
                    }
            source = "noise" if misread else "switch_terms"
            name = f"S{idle + 1}{port + 1}: {standard.name}"
            yield Effect(source, name, changes, True, shared=not misread, size=sizes[idle])

    def _definition_effects(self, step: Step) -> Iterator[Effect]:
        """Yield the error of reading a standard's file between its rows."""
        kit = self.measurement.setup.calibration
        for port in range(step.ports) if step.key in (*REFLECTS, "thru") else ():
            if (defined := kit.definition(step.key, port)) and defined.file:
                error = defined.file.at(self.frequency)[1].max(axis=(1, 2))
                rows = range(2) if step.key == "thru" else [port]
                changes: dict[Entry, Complex] = {(step.name, row, port): error for row in rows}
                name = f"file of {step.name}: port {port + 1}"
                yield Effect("standards", name, changes, True, shared=False, size=error)

    def influences(self) -> Influences:
        """Return how each standard reaches the error terms, and they the corrected steps."""
        influences: dict[Entry, dict[Entry, Complex]] = {}
        term_derivatives = {
            number: session.term_derivatives() for number, session in self.sessions.items()
        }
        for step in self.steps:
            terms = f"error terms {step.session}"
            if step.standard:
                for (key, i, j), derivatives in term_derivatives[step.session].items():
                    if key == step.key:
                        influences[step.name, i, j] = {
                            (terms, port, term): derivative
                            for port, direction in enumerate(derivatives)
                            for term, derivative in enumerate(direction)
                            if isinstance(derivative, np.ndarray) or derivative
                        }
            elif self.sessions:
                for port in range(1 if step.name in self.forward else step.ports):
                    for term, by_entry in enumerate(
                        correction_derivatives(self.s[step.name], port)
                    ):
                        reached = {
                            (step.name, i, j): derivative for (i, j), derivative in by_entry.items()
                        }
                        influences.setdefault((terms, port, term), {}).update(reached)
        return influences
