"""From a measurement to a result: calibrate, solve, propagate, and flag."""

from dataclasses import replace

import numpy as np

from solvers.calibration.analyser import calibrate
from solvers.core.method import Method, find_method
from solvers.core.readings import Calibrated, Readings
from solvers.core.result import Result
from solvers.core.solved import Solved
from solvers.plausibility import doubts
from twin.lab.measurement import Measurement


def solve(measurement: Measurement, method: str | None = None) -> Solved:
    """Calibrate and invert, by the setup's method unless another is named."""
    setup = measurement.setup
    chosen = find_method(setup.kind, (method or setup.solver.method).lower())
    # Singular points give NaN, which is flagged.
    with np.errstate(all="ignore"):
        calibrated = read(measurement, chosen)
        warnings = [*measurement.warnings, *calibrated.warnings]
        warnings += setup.check_band(calibrated.frequency)
        groups = _groups(measurement, calibrated, chosen.pooled)
        parts = [(readings, chosen.solve(readings, setup)) for readings in groups]
    warnings += [warning for _, solution in parts for warning in solution.warnings]
    solved = Solved(measurement, chosen, calibrated, parts, tuple(dict.fromkeys(warnings)))
    if not measurement.files:  # only saved data can disagree with their bench
        return solved
    found = doubts(solved, lambda other: solve(other, method))
    return replace(solved, warnings=(*solved.warnings, *found))


def read(measurement: Measurement, method: Method | None = None) -> Calibrated:
    """Return the calibrated readings: a method's own, or else those of the analyser's standards."""
    return (method.read if method and method.read else calibrate)(measurement)


def invert(measurement: Measurement, method: str | None = None) -> Result:
    """Return eps and mu with their standard uncertainties and flags."""
    return solve(measurement, method).result()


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
