"""From a measurement to a result: calibrate, solve, propagate, and flag."""

from dataclasses import replace

import numpy as np

from solvers.calibration.analyser import calibrate
from solvers.core.features import reduced
from solvers.core.method import Method, Solution, find_method
from solvers.core.readings import Calibrated, Readings
from solvers.core.result import Result
from solvers.core.solved import Solved
from solvers.plausibility import doubts
from twin.base.exceptions import InputError
from twin.lab.measurement import Measurement


def solve(measurement: Measurement, method: str | None = None) -> Solved:
    """Calibrate and invert, by the setup's method unless another is named."""
    setup = measurement.setup
    chosen = find_method(setup.kind, (method or setup.solver.method).lower())
    # Singular points give NaN, which is flagged.
    with np.errstate(all="ignore"):
        calibrated = read(measurement, chosen)
        warnings = [*measurement.warnings, *calibrated.warnings]
        warnings += setup.check_band((calibrated.sweep or calibrated).frequency)
        groups = _groups(measurement, calibrated, chosen.pooled)
        parts = [
            (readings, _on_its_grid(chosen.solve(readings, setup), readings)) for readings in groups
        ]
    warnings += [warning for _, solution in parts for warning in solution.warnings]
    solved = Solved(measurement, chosen, calibrated, parts, tuple(dict.fromkeys(warnings)))
    if not measurement.files:  # only saved data can disagree with their bench
        return solved
    found = doubts(solved, lambda other: solve(other, method))
    return replace(solved, warnings=(*solved.warnings, *found))


def read(measurement: Measurement, method: Method | None = None) -> Calibrated:
    """Return what a method solves from: the calibrated sweeps, or its features of them."""
    calibrated = (method.read if method and method.read else calibrate)(measurement)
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
