"""The errors that the ``[uncertainty]`` table states, as changes of S at the reference planes."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from solvers.core.combination import Combination, Pattern
from solvers.core.readings import Effect, Entry
from twin.base.arrays import Complex, ComplexArray, RealArray
from twin.lab.input_uncertainties import InputUncertainties, growth
from twin.lab.kit import JOINING, LINES
from twin.lab.steps import Step
from twin.lab.trace import Sweep
from twin.physics.networks import adapter_derivatives


@dataclass(frozen=True, eq=False)
class Planes:
    """Each step's S at the reference planes, standards included, and what is stated of them."""

    steps: Sequence[Step]
    s: Mapping[str, ComplexArray]
    frequency: RealArray
    stated: InputUncertainties
    _patterns: dict[tuple[str, int], list[Pattern]] = field(default_factory=dict)

    def effects(self, calibrated_elsewhere: bool) -> Iterator[Effect]:
        yield from self._connectors()
        yield from self._drift()
        yield from self._flex()
        yield from self._leakage()
        yield from self._residual() if calibrated_elsewhere else self._standards()

    def _connectors(self) -> Iterator[Effect]:
        mismatch, phase = self.stated.connector_reflection, self.stated.connector_phase
        reflection, turn = (1j * size * growth(self.frequency) for size in (mismatch, -phase))
        for connection, steps in self._grouped(lambda step: step.connection).items():
            for port in range(steps[0].ports):
                name = f"{connection.partition('/')[0]}, port {port + 1}"
                if mismatch:
                    changes = self._behind(steps, port, reflection, 0, reflection)
                    yield Effect("connector", f"reflection: {name}", changes, size=mismatch)
                if phase:
                    changes = self._behind(steps, port, 0, turn, 0)
                    yield Effect("connector", f"phase: {name}", changes, size=phase)

    def _drift(self) -> Iterator[Effect]:
        stated = self.stated
        parts = (
            ("gain", stated.drift_gain, 0, 1),
            ("phase", stated.drift_phase, 0, -1j * growth(self.frequency)),
            ("directivity", stated.drift_directivity, 1, 0),
        )
        for session in self._grouped(lambda step: str(step.session)).values():
            steps = [step for step in session if step.age]
            for port in range(steps[0].ports):
                for name, size, outward, transmission in parts:
                    if size:
                        terms = []
                        for step in steps:
                            crept = step.age * size
                            terms += self._terms(
                                step, port, (crept * outward, crept * transmission, 0)
                            )
                        label, changes = f"{name}: port {port + 1}", Combination(terms)
                        yield Effect("drift", label, changes, bool(outward), size=size)

    def _flex(self) -> Iterator[Effect]:
        if not (size := self.stated.cable_flex):
            return
        turn = -1j * size * growth(self.frequency)
        for steps in self._grouped(lambda step: f"{step.key}/{step.session}").values():
            for port in range(steps[0].ports) if steps[0].repeated else ():
                changes = self._behind(steps, port, 0, turn, 0)
                yield Effect("cable_flex", f"{steps[0].name}, port {port + 1}", changes, size=size)

    def _leakage(self) -> Iterator[Effect]:
        """Yield what passes round the sample, whose phase is not known at any frequency."""
        size = self.stated.isolation
        for step in self.steps if size else ():
            if step.ports == 2 and not step.standard:
                leak = np.full(self.frequency.shape, size)
                changes: dict[Entry, Complex] = {(step.name, 1, 0): leak, (step.name, 0, 1): leak}
                yield Effect("isolation", step.name, changes, circular=True, size=size)

    def _standards(self) -> Iterator[Effect]:
        turn = -1j * self.stated.standard_phase * growth(self.frequency)
        for key, steps in self._grouped(lambda step: step.key).items():
            if not steps[0].standard or key == "thru":
                continue
            if key in LINES:
                transmissions = {step.name: self.s[step.name][..., 1, 0] for step in steps}
                changes: dict[Entry, Complex] = {
                    (name, port, port): self.stated.line * (1 - transmission**2)
                    for name, transmission in transmissions.items()
                    for port in (0, 1)
                }
                yield Effect("standards", key, changes, size=self.stated.line)
                continue
            for port in range(steps[0].ports):
                changes = {
                    (step.name, port, port): self.stated.load
                    if key == "load"
                    else turn * self.s[step.name][..., port, port]
                    for step in steps
                }
                size = self.stated.load if key == "load" else self.stated.standard_phase
                label = f"{key}: port {port + 1}"
                yield Effect("standards", label, changes, key == "load", size=size)

    def _residual(self) -> Iterator[Effect]:
        stated = self.stated
        parts = (
            ("directivity", (stated.residual_directivity, 0, 0)),
            ("tracking", (0, stated.residual_tracking / 2, 0)),
            ("match", (0, 0, stated.residual_match)),
        )
        for port in range(self.steps[0].ports):
            for name, adapter in parts:
                if any(adapter):
                    changes = self._behind(self.steps, port, *adapter)
                    yield Effect("calibration", f"{name}: port {port + 1}", changes, True)

    def _behind(self, steps: Sequence[Step], port: int, *adapter: Complex) -> Combination:
        """Return the changes behind an adapter, whose terms are as `adapter_effect` takes them."""
        return Combination([term for step in steps for term in self._terms(step, port, adapter)])

    def _terms(
        self, step: Step, port: int, adapter: Sequence[Complex]
    ) -> list[tuple[Pattern, Complex]]:
        if (patterns := self._patterns.get((step.name, port))) is None:
            s, first = self.s[step.name], 0
            if step.standard and step.key not in JOINING:
                s, first = s[..., port : port + 1, port : port + 1], port
            patterns = [
                Pattern({(step.name, first + i, first + j): x for (i, j), x in each.items()})
                for each in adapter_derivatives(s, port - first)
            ]
            if not step.standard:  # which only its connectors concern
                self._patterns[step.name, port] = patterns
        pairs = zip(patterns, adapter, strict=True)
        return [(pattern, size) for pattern, size in pairs if isinstance(size, np.ndarray) or size]

    def _grouped(self, by: Callable[[Step], str]) -> dict[str, list[Step]]:
        groups = defaultdict(list)
        for step in self.steps:
            groups[by(step)].append(step)
        return groups


def unexplained(
    steps: Sequence[Step], frequency: RealArray, stated: InputUncertainties
) -> Iterator[Effect]:
    """Yield the error that checks have shown and nothing explains. A sample's repeats share it."""
    if not stated.unexplained:
        return
    size = stated.unexplained(frequency)
    for key in dict.fromkeys(step.key for step in steps if step.repeated):
        alike = [step for step in steps if step.key == key]
        for i, j in zip(*np.tril_indices(alike[0].ports), strict=True):
            places = {(int(i), int(j)), (int(j), int(i))}
            changes: dict[Entry, Complex] = {(x.name, *at): size for x in alike for at in places}
            yield Effect("unexplained", f"S{i + 1}{j + 1}: {alike[0].name}", changes, True)


def from_file(name: str, sweep: Sweep) -> Iterator[Effect]:
    """Yield the uncertainties that came with a calibrated file.

    A file does not say how they are correlated. S21 and S12 are taken to err together, since
    they share their cables, and taking them apart would understate the result's uncertainty.
    """
    ports = sweep.s.shape[-1]
    groups = [[(port, port)] for port in range(ports)] + [[(1, 0), (0, 1)]] * (ports - 1)
    u_magnitude, u_phase = (0 if u is None else u for u in (sweep.u_magnitude, sweep.u_phase))
    along = np.exp(1j * np.angle(sweep.s)) * u_magnitude
    for part, change in (("magnitude", along), ("phase", 1j * sweep.s * u_phase)):
        for group in groups:
            label = " and ".join(f"S{i + 1}{j + 1}" for i, j in group)
            changes = {(name, i, j): change[..., i, j] for i, j in group}
            yield Effect("file", f"{part} of {label}: {name}", changes, shared=False)
