"""The analyser's calibration of a whole measurement, with the errors that it passes on."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from solvers.calibration.effects import Planes, from_file
from solvers.calibration.noise import receiver_noise
from solvers.calibration.session import Session
from solvers.core.flags import CALIBRATION
from solvers.core.readings import Calibrated, Effect, Entry, Influences
from twin.base.arrays import Complex, ComplexArray, RealArray
from twin.base.exceptions import InputError
from twin.base.units import hertz
from twin.lab.kit import JOINING
from twin.lab.measurement import Measurement
from twin.lab.steps import Step
from twin.lab.trace import Sweep
from twin.physics.error_terms import correction_derivatives, reading_derivatives

Place = tuple[int, int]  # a row and a column of S


def calibrate(measurement: Measurement) -> Calibrated:
    """Return the fixture's steps at its reference planes. Without standards they already are."""
    chain = _Chain(measurement, checked_sweeps(measurement))
    doubtful = np.zeros(1, bool)
    for session in chain.sessions.values():
        if "thru" in session.raw and not session.raw["thru"][..., 0, 1].any():
            raise InputError(
                "The thru's S12 is zero, and SOLT and TRL need both directions. Calibrate "
                "one-path data in the analyser, and name only the sample under [data]."
            )
        doubtful = doubtful | session.doubtful()
    if np.all(doubtful):
        raise InputError(
            "The calibration standards cannot be told apart at any frequency. Check that each "
            "file holds its own standard, and that TRL's line is 20 to 160 degrees long."
        )
    flags = {CALIBRATION: doubtful}
    stated = {
        name: sweep.u_magnitude**2
        + np.abs(sweep.s * (0 if sweep.u_phase is None else sweep.u_phase)) ** 2
        for name, sweep in chain.sweeps.items()
        if sweep.u_magnitude is not None and not chain.sessions
    }
    known = chain.frequency, chain.s, chain.own_noise, chain.effects, flags
    return Calibrated(*known, influences=chain.influences, file_variance=stated)


def checked_sweeps(measurement: Measurement) -> dict[str, Sweep]:
    """Return every step's sweep, once they are known to be whole and on one grid."""
    sweeps: dict[str, Sweep] = {}
    for step in measurement.setup.steps():
        trace, origin = measurement.traces.get(step.name), measurement.origin(step.name)
        if not isinstance(trace, Sweep):
            raise InputError(f"The measurement has no sweep for the step {step.name!r}.")
        if trace.s.shape[-1] != step.ports:
            raise InputError(
                f"{origin} holds a {trace.s.shape[-1]}-port, and {step.key} of the "
                f"{measurement.setup.kind} fixture is a {step.ports}-port measurement."
            )
        first = next(iter(sweeps), step.name)
        grid = sweeps.setdefault(step.name, trace).frequency, sweeps[first].frequency
        if grid[0] is not grid[1] and not (
            grid[0].shape == grid[1].shape and np.allclose(*grid, rtol=1e-7, atol=1)
        ):
            raise InputError(
                f"The traces are on different frequency grids: {origin} has {_grid(grid[0])}, and "
                f"{measurement.origin(first)} has {_grid(grid[1])}. Measure them with one sweep."
            )
    return sweeps


def _grid(frequency: RealArray) -> str:
    ends = hertz(frequency[0]), hertz(frequency[-1]), hertz(frequency[len(frequency) // 2])
    return "{} points from {} to {} (the middle one at {})".format(len(frequency), *ends)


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
        kit = self.measurement.setup.calibration
        return {number: Session(kit, self.frequency, seen) for number, seen in raw.items()}

    @cached_property
    def s(self) -> dict[str, ComplexArray]:
        raw = {step: self.sweeps[step.name].s for step in self.own}
        if not self.sessions:
            return {step.name: s for step, s in raw.items()}
        return {step.name: self.sessions[step.session].correct(s) for step, s in raw.items()}

    def at_planes(self, step: Step) -> ComplexArray:
        return (
            self.sessions[step.session].standards[step.key] if step.standard else self.s[step.name]
        )

    @cached_property
    def raw_noise(self) -> Callable[[Step], RealArray]:
        sweeps, stated = self.sweeps, self.measurement.setup.uncertainty
        return cache(lambda step: receiver_noise(sweeps[step.name], stated))

    @cached_property
    def own_noise(self) -> dict[str, RealArray]:
        noise = {step: self.raw_noise(step) for step in self.own}
        for step in noise if self.sessions else ():
            noise[step] = noise[step] * self.sessions[step.session].magnification(self.s[step.name])
        return {step.name: each for step, each in noise.items()}

    def effects(self) -> Iterator[Effect]:
        steps = [step for step in self.steps if not step.switch_terms]
        if not self.sessions:
            # A file's own uncertainties already cover all that the table would.
            for step in self.own:
                if self.sweeps[step.name].u_magnitude is not None:
                    steps.remove(step)
                    yield from from_file(step.name, self.sweeps[step.name])
        if steps:
            s = {step.name: self.at_planes(step) for step in steps}
            planes = Planes(steps, s, self.frequency, self.measurement.setup.uncertainty)
            yield from self._noise_effects(steps)
            for step in self.steps:
                if step.switch_terms:
                    yield from self._switch_noise_effects(step, steps)
            yield from planes.effects(calibrated_elsewhere=not self.sessions)

    def _noise_effects(self, steps: list[Step]) -> Iterator[Effect]:
        for step in steps:
            if not (noise := self.raw_noise(step)).any():
                continue
            for (i, j), slopes in self._reading_slopes(step).items():
                size = noise[..., i, j]
                changes = {(step.name, *entry): slope * size for entry, slope in slopes.items()}
                name = f"S{i + 1}{j + 1}: {step.name}"
                yield Effect("noise", name, changes, True, shared=False, size=size)

    def _reading_slopes(self, step: Step) -> Mapping[Place, Mapping[Place, Complex]]:
        """Return how each raw entry that is used changes the entries at the planes."""
        if not self.sessions:
            return {(i, j): {(i, j): 1} for i, j in np.ndindex(step.ports, step.ports)}
        terms, s = self.sessions[step.session].terms, self.at_planes(step)
        if step.ports == 2 and (not step.standard or step.key in JOINING):
            return reading_derivatives(terms, self.sweeps[step.name].s, s)
        apart = {(port, port): way for port, way in enumerate(terms)}
        return {
            at: {at: (1 - way.source_match * s[..., *at]) ** 2 / way.tracking}
            for at, way in apart.items()
        }

    def _switch_noise_effects(self, switch: Step, steps: list[Step]) -> Iterator[Effect]:
        """Yield the effect of a misread switch term: a wrong load in each step of its session."""
        noise, terms = self.raw_noise(switch), self.sessions[switch.session].terms
        for port in (0, 1) if noise.any() else ():
            size, idle = noise[..., 1 - port, port], 1 - port
            changes: dict[Entry, Complex] = {}
            for step in steps:
                if step.session == switch.session and step.key != "reflect":
                    s = self.at_planes(step)
                    returned = s[..., idle, port] * terms[idle].tracking * size
                    changes |= {
                        (step.name, row, port): returned * s[..., row, idle] for row in (0, 1)
                    }
            name = f"S{idle + 1}{port + 1}: {switch.name}"
            yield Effect("noise", name, changes, True, shared=False, size=size)

    def influences(self) -> Influences:
        """Return how each standard reaches the error terms, and they the corrected steps."""
        influences: dict[Entry, dict[Entry, Complex]] = {}
        term_slopes = {number: session.term_slopes() for number, session in self.sessions.items()}
        for step in self.steps:
            terms = f"error terms {step.session}"
            if step.standard:
                for (key, i, j), slopes in term_slopes[step.session].items():
                    if key == step.key:
                        influences[step.name, i, j] = {
                            (terms, port, term): slope
                            for port, direction in enumerate(slopes)
                            for term, slope in enumerate(direction)
                            if np.ndim(slope) or slope
                        }
            elif self.sessions:
                for port in range(step.ports):
                    for term, slopes_of in enumerate(
                        correction_derivatives(self.s[step.name], port)
                    ):
                        reached = {(step.name, i, j): slope for (i, j), slope in slopes_of.items()}
                        influences.setdefault((terms, port, term), {}).update(reached)
        return influences
