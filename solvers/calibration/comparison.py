"""A check's result beside its known value, with all that is expected to come between them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from solvers.calibration.analyser import calibrate
from solvers.core.readings import Readings
from solvers.core.solved import Solved
from solvers.core.uncertainty import Linearised
from twin.base.arrays import BoolArray, ComplexArray, RealArray
from twin.base.exceptions import InputError, located
from twin.base.notices import Notice
from twin.base.schema import replaced
from twin.lab.check import Check
from twin.lab.definitions import LARGEST_GAP_ERROR
from twin.lab.input_uncertainties import Profile
from twin.lab.measurement import Measurement

TRACE = 1e-9  # an unexplained error of no account, whose effect gives the sensitivity to one

Solve = Callable[[Measurement], Solved]


class Column(NamedTuple):
    """What one independent input does to a check's error, at its standard uncertainty."""

    source: str
    name: str
    change: RealArray
    shared: bool


@dataclass(frozen=True, eq=False)
class Comparison:
    """Arrays are shaped ``(part, frequency)``: real, then imaginary, of eps and mu or of S."""

    check: Check
    frequency: RealArray
    error: RealArray
    known: ComplexArray  # (quantity, frequency)
    columns: list[Column]
    usable: BoolArray
    sensitivity: RealArray  # to an unexplained error of 1 in each part of S
    warnings: tuple[Notice, ...] = ()

    @cached_property
    def reference(self) -> RealArray:
        """The standard uncertainty of the known values."""
        size = np.ones(self.known.shape)
        if self.check.material:  # whose mu is exact if it is 1
            size = np.abs(self.known) * np.any(self.known != 1, axis=-1, keepdims=True)
        return np.tile(self.check.known_to * size, (2, 1))

    @cached_property
    def variance(self) -> RealArray:
        """The mean square that is expected of the error."""
        return np.asarray(sum((each.change**2 for each in self.columns), self.reference**2))


def checks_apart(measurement: Measurement) -> tuple[Measurement, list[tuple[Check, Measurement]]]:
    """Return the measurement without its checks, and one for each with it as the sample."""
    setup = measurement.setup
    if not setup.calibration.checks:
        return measurement, []
    steps, apart = setup.steps(), []
    fitted = tuple(key for key in setup.solver.fit if not key.startswith("sample."))
    for number, check in enumerate(setup.calibration.checks, 1):
        own = [replace(step, key="sample", check=0) for step in steps if step.check == number]
        own = [step for step in steps if not (step.repeated or step.standard)] + own
        sessions = {step.session for step in own}
        standards = [step for step in steps if step.standard and step.session in sessions]
        alone = replaced(setup.with_check(check), "solver.fit", fitted).following(standards + own)
        apart.append((check, replace(measurement, setup=alone, warnings=())))
    return replace(measurement, setup=setup.following([x for x in steps if not x.check])), apart


def compared(check: Check, measurement: Measurement, solve: Solve) -> Comparison:
    """Return how a check, which is this measurement's sample, differs from what is known of it."""
    stated = measurement.setup.uncertainty.unexplained or Profile((0,), (0,))
    traced = Profile(stated.frequency, tuple(size + TRACE for size in stated.size))
    measurement = replace(
        measurement, setup=replaced(measurement.setup, "uncertainty.unexplained", traced)
    )
    with located(f"The check on {check.name}"):
        found = (
            _of_device(check, measurement)
            if check.device
            else _of_material(check, solve(measurement))
        )
    frequency, value, known, columns, sound, valid, why = found
    unexplained = (each.change**2 for each in columns if each.source == "unexplained")
    error = _parts(value - known)
    sensitivity = np.sqrt(sum(unexplained, np.zeros(error.shape))) / traced(frequency)
    finite = valid & np.isfinite(error + sum(each.change for each in columns)).all(axis=0)
    # A check that is flagged throughout still shows that something is wrong.
    usable = finite & sound if np.any(finite & sound) else finite
    left = "Its other points are used." if valid.any() else "So that check is not used."
    warnings = () if valid.all() else (Notice("check-range", f"The check {why} {left}"),)
    return Comparison(check, frequency, error, known, columns, usable, sensitivity, warnings)


def _of_material(check: Check, solved: Solved) -> Any:
    setup, frequency, material = (
        solved.measurement.setup,
        solved.calibrated.frequency,
        check.material,
    )
    assert material
    count, temperature = 1 + setup.sample.magnetic, setup.sample.temperature
    known = np.array([material.eps(frequency, temperature), material.mu(frequency, temperature)])
    columns = [
        Column(each.source, each.name, _parts(each.change[:count]), each.shared)
        for each in Linearised(setup, solved.parts).components(correlated=True)
    ]
    low, high = material.frequencies
    valid = (frequency >= low * (1 - 1e-9)) & (frequency <= high * (1 + 1e-9))
    valid &= not material.outside(np.clip(frequency, low, high), temperature)
    sound = ~np.any([*solved.flags.values()], axis=0)
    value, why = np.array([solved.eps, solved.mu]), material.outside(frequency, temperature)
    return frequency, value[:count], known[:count], columns, sound, valid, why


def _of_device(check: Check, measurement: Measurement) -> Any:
    assert check.device
    calibrated = calibrate(measurement)
    names = tuple(step.name for step in measurement.setup.steps() if step.key == "sample")
    readings, frequency = Readings(calibrated, {"sample": names}), calibrated.frequency
    known, gap = check.device.at(frequency)
    if known.shape != readings["sample"].shape:
        raise InputError(f"Its certificate must hold a {readings['sample'].shape[-1]}-port.")
    entries = [at for at in np.ndindex(known.shape[1:]) if readings["sample"][:, *at].any()]

    def columns() -> Iterator[Column]:
        for effect in readings.effects():
            zero = np.zeros(len(frequency), complex)
            change = np.array([zero + effect.changes.get(("sample", *at), 0) for at in entries])
            for turn in (1, 1j)[: 1 + effect.circular]:
                yield Column(effect.source, effect.name, _parts(turn * change), effect.shared)

    value, known = (np.array([s[:, *at] for at in entries]) for s in (readings["sample"], known))
    valid = gap.max(axis=(1, 2)) < LARGEST_GAP_ERROR
    sound = ~np.any(np.broadcast_arrays(~valid, *calibrated.flags.values()), axis=0)
    why = f"{check.name} is not certified at {np.sum(~valid)} of the {len(valid)} frequencies."
    return frequency, value, known, list(columns()), sound, valid, why


def _parts(values: ComplexArray) -> RealArray:
    return np.concatenate([values.real, values.imag])
