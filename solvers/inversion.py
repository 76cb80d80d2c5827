"""From a measurement to a result: calibrate, solve, test the fit, propagate, and flag."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from solvers.calibration.analyser import calibrate
from solvers.calibration.comparison import checks_apart
from solvers.calibration.verdict import checked
from solvers.core.adjustment import Refit
from solvers.core.assumptions import assess, costly
from solvers.core.checks import Checks, Finding, Suspect
from solvers.core.diagnosis import Diagnosis
from solvers.core.features import reduced
from solvers.core.fitted import fit_values
from solvers.core.flags import GAIN, MISFIT, merged
from solvers.core.gating import GatedReadings, audit, gated
from solvers.core.method import Method, Solution, find_method
from solvers.core.readings import Calibrated, Readings
from solvers.core.residuals import Residuals
from solvers.core.result import Result
from solvers.core.solved import Solved
from solvers.core.uncertainty import Component
from solvers.plausibility import implausible_values, opposite_convention
from twin.base.exceptions import InputError
from twin.base.notices import Notice, code_of, coded
from twin.lab.measurement import Measurement
from twin.lab.setup import Setup


@dataclass(frozen=True, eq=False)
class Checked(Solved):
    """A solved measurement whose result is tested against its bench, whatever the data's origin.

    The tests run only when a result or its components are asked for, so trials stay cheap.
    """

    fitted: Sequence[Finding] = ()

    @property
    def checks(self) -> Checks:
        """How the method lets its solution be tested."""
        return self.parts[0][1].checks or Checks()

    @cached_property
    def diagnosis(self) -> Diagnosis | None:
        """The test of fit, if the method gives its residuals."""
        if not self.checks.evidence:
            return None
        own = Residuals(self.calibrated.frequency, [solution for _, solution in self.parts])
        return Diagnosis(self.measurement.setup, own, self.refit, self.checks.suspects)

    @property
    def refit(self) -> Refit:
        """What gives the residuals of the same readings under another setup."""
        # A bound method would tie this to its diagnosis in a circle, and keep their arrays alive.
        return partial(_refit, self.method, self.parts)

    def components(self) -> Iterator[Component]:
        """Yield the change of eps and mu for each independent input's standard uncertainty."""
        return self._tested.components()

    def result(self) -> Result:
        """Return the answer with its uncertainty, flags, warnings and unchecked assumptions."""
        result, diagnosis, single = self._tested.result(), self.diagnosis, self.eps.ndim == 1
        if diagnosis and GAIN in result.raised:
            raised = merged(result.raised, {MISFIT: diagnosis.impossible(result.raised[GAIN])})
            where = np.broadcast_to(raised[MISFIT], result.eps.shape)
            result = replace(result, raised={**raised, MISFIT: where}) if where.any() else result
        with np.errstate(all="ignore"):
            notices = [*opposite_convention(self, diagnosis, result, self._solve)] if single else []
            notices += self._diagnosed()
            notices += implausible_values(result)
            assumptions = assess(self.checks.assumptions(), result)
            findings = (*self.fitted, *(diagnosis.findings() if diagnosis else ()))
        notices += costly(assumptions) if not result.flagged.all() else ()
        warnings = (*result.warnings, *notices)
        return replace(result, warnings=warnings, assumptions=assumptions, findings=findings)

    def _diagnosed(self) -> list[Notice]:
        """Return the warnings of the test of fit. A faulty calibration takes the blame first."""
        if not (diagnosis := self.diagnosis):
            return []
        blamed = [each for each in self.calibrated.warnings if code_of(each) == "thru-misfit"]
        try:
            notices = list(diagnosis.warnings())
        except InputError as refusal:
            raise InputError(blamed[0]) if blamed else refusal from None
        if blamed and diagnosis.single and diagnosis.gross.all():
            raise InputError(blamed[0])
        return notices

    @cached_property
    def _tested(self) -> Solved:
        """The same solution, with what its test of fit and the audit of its gate add."""
        parts, warnings, added = self.parts, self.warnings, []
        with np.errstate(all="ignore"):
            if self.diagnosis:
                added.append((self.diagnosis.flags(), self.diagnosis.extra()))
            if isinstance(self.calibrated, GatedReadings):
                found = audit(self, self._from(self.calibrated.ungated).result())
                added.append((found.flags, found.extra))
                warnings = (*warnings, *found.warnings)
        for flags, extra in added:
            parts = [
                (readings, replace(s, flags=merged(s.flags, flags), extra={**s.extra, **extra}))
                for readings, s in parts
            ]
        return Solved(self.measurement, self.method, self.calibrated, parts, warnings)

    def _from(self, calibrated: Calibrated) -> "Checked":
        """Return the same measurement, solved from other readings."""
        groups = [replace(readings, calibrated=calibrated) for readings, _ in self.parts]
        parts = [(each, self.method.solve(each, self.measurement.setup)) for each in groups]
        return replace(self, calibrated=calibrated, parts=parts)

    def _solve(self, measurement: Measurement) -> tuple[Solved, Diagnosis | None]:
        other = solve(measurement, self.method.name)
        return other, other.diagnosis


def _refit(
    method: Method, parts: Sequence[tuple[Readings, Solution]], setup: Setup, suspect: Suspect
) -> Residuals:
    def again(readings: Readings, solution: Solution) -> Solution:
        cheap = suspect.refit if len(parts) == 1 else None
        cheap = cheap or (solution.checks or Checks()).refit
        return cheap(setup) if cheap else method.solve(readings, setup)

    return Residuals(parts[0][0].frequency, [again(*part) for part in parts])


def solve(measurement: Measurement, method: str | None = None) -> Checked:
    """Calibrate and invert, by the setup's method unless another is named."""
    setup = measurement.setup
    chosen = find_method(setup.kind, (method or setup.solver.method).lower())
    return solve_by(chosen, measurement, method)


def solve_by(chosen: Method, measurement: Measurement, named: str | None = None) -> Checked:
    """Calibrate and invert by any method. The measurement's checks take the one that is `named`."""
    # Singular points give NaN, which is flagged.
    with np.errstate(all="ignore"):
        measurement = chosen.prepare(measurement) if chosen.prepare else measurement
        measurement = checked(measurement, lambda check: solve(check, named))
        setup, calibrated = measurement.setup, read(measurement, chosen)
        warnings = [coded(warning, "data") for warning in measurement.warnings]
        warnings += [coded(warning, "calibration") for warning in calibrated.warnings]
        swept = (calibrated.sweep or calibrated).frequency
        warnings += [coded(warning, "band") for warning in setup.check_band(swept)]
        groups = _groups(measurement, calibrated, chosen.pooled)
        parts = [
            (readings, _on_its_grid(chosen.solve(readings, setup), readings)) for readings in groups
        ]
        solved = Checked(measurement, chosen, calibrated, parts, ())
        if setup.solver.fit:
            solved = _with_fitted_values(solved)
    warnings += [coded(each, "other") for _, part in solved.parts for each in part.warnings]
    return replace(solved, warnings=tuple(dict.fromkeys(warnings)))


def read(measurement: Measurement, method: Method | None = None) -> Calibrated:
    """Return what a method solves from: the calibrated sweeps, or its features of them."""
    measurement = checks_apart(measurement)[0]
    calibrated = (method.read if method and method.read else calibrate)(measurement)
    calibrated = gated(calibrated, measurement.setup, method)
    if method and method.features:
        return reduced(calibrated, method.features, measurement.setup)
    return calibrated


def invert(measurement: Measurement, method: str | None = None) -> Result:
    """Return eps and mu with their standard uncertainties and flags."""
    return solve(measurement, method).result()


def _on_its_grid(solution: Solution, readings: Readings) -> Solution:
    """Return the solution with a value at each of the readings' frequencies."""
    points, count = np.broadcast(solution.eps, solution.mu, [0]).shape[-1], len(readings.frequency)
    if points not in (1, count):
        raise InputError(
            f"The method gives {points} values for {count} frequencies. A result with frequencies "
            "of its own comes from features=, which reduces each sweep before the method reads it."
        )
    return solution if points == count else replace(solution, eps=solution.eps * np.ones(count))


def _with_fitted_values(solved: Checked) -> Checked:
    if not (test := solved.diagnosis):
        raise InputError(
            f"solver.fit: The method {solved.method.name} cannot fit a bench's values."
        )

    def solutions_for(setup: Setup) -> list[Solution]:
        return [solved.method.solve(readings, setup) for readings, _ in solved.parts]

    setup, solutions, fitted = fit_values(test, solutions_for)
    parts = [(part[0], solution) for part, solution in zip(solved.parts, solutions, strict=True)]
    measurement = replace(solved.measurement, setup=setup)
    return replace(solved, measurement=measurement, parts=parts, fitted=fitted)


def _groups(measurement: Measurement, calibrated: Calibrated, pooled: bool) -> list[Readings]:
    keys = {step.name: step.key for step in measurement.setup.steps()}
    names: dict[str, tuple[str, ...]] = {}
    for name in calibrated.s:
        key = keys.get(name, name)
        names[key] = (*names.get(key, ()), name)
    rounds = max(map(len, names.values()))
    if pooled or rounds == 1:
        return [Readings(calibrated, names)]
    return [
        Readings(
            calibrated,
            {key: (each[n],) if len(each) == rounds else each for key, each in names.items()},
        )
        for n in range(rounds)
    ]
