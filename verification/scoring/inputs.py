"""What a solver may ask for, by naming it as a parameter. None of it holds the true sample."""

from collections.abc import Callable, Mapping
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from solvers.core.method import methods_of
from solvers.core.readings import Entry, Readings
from solvers.files import to_network
from solvers.inversion import read
from twin.base.arrays import ComplexArray, RealArray
from twin.base.constants import C0
from twin.base.registry import Registry
from twin.lab.measurement import Measurement
from twin.lab.setup import Setup
from twin.lab.trace import Sweep
from verification.studies.nominal import pooled

if TYPE_CHECKING:
    import skrf

MEANINGS = {
    "frequency": "the sweep in Hz",
    "s": "the sample's calibrated S-parameters, shaped (frequency, port, port)",
    "u_s": "the standard uncertainty of the real or the imaginary part of each entry of s",
    "network": "s as a scikit-rf Network",
    "readings": "each step's S by its key, through the analyser's calibration only",
    "measurement": "the raw traces, for a solver that calibrates by itself",
    "setup": "the bench's nominal values in SI units, such as setup.sample.length",
    "cutoff": "the empty line's cut-off in Hz, which is 0 for a coaxial line",
}
OF_THE_SAMPLE = ("s", "u_s", "network")
DATA = ("s", "network", "readings", "measurement")
STEP = 1e-7

# From the readings by key to the sample's S. It is holomorphic, and holds near those readings.
ToSample = Callable[[Mapping[str, ComplexArray]], ComplexArray]
Calibration = Callable[[Readings, Any], ToSample]

CALIBRATIONS: Registry[Calibration] = Registry("calibration", "verification.fixtures.*.cases")


def own_calibration(kind: str) -> Callable[[Calibration], Calibration]:
    """Register how a kind with standards of its own gets from its readings to its sample."""
    return lambda calibration: CALIBRATIONS.add(kind, calibration)


def offered(setup: Setup) -> dict[str, str]:
    """Return the meaning of each input that this fixture has."""
    has_sample = any(step.key == "sample" for step in setup.steps())
    return {
        name: text for name, text in MEANINGS.items() if has_sample or name not in OF_THE_SAMPLE
    }


@dataclass(frozen=True, eq=False)
class Inputs:
    """One attribute for each of MEANINGS, worked out only if it is asked for."""

    _measurement: Measurement
    # The bench's own setup. The first release let a scored solver read the twin's keys from it.
    setup: Setup

    @property
    def measurement(self) -> Measurement:
        measurement = copy(self._measurement)
        object.__setattr__(measurement, "setup", self.setup)
        return measurement

    @property
    def frequency(self) -> RealArray:
        return self._readings.frequency if self.setup.narrows_sweep else self.setup.frequency

    @property
    def cutoff(self) -> float:
        return float(self.setup.port_line(self.frequency).kc * C0 / (2 * np.pi))

    @property
    def readings(self) -> dict[str, ComplexArray]:
        return {key: s.copy() for key, s in self._readings.s.items()}

    @property
    def s(self) -> ComplexArray:
        return self._to_sample(self._readings.s).copy()

    @property
    def network(self) -> "skrf.Network":
        return to_network(Sweep(self.frequency, self.s))

    @property
    def u_s(self) -> RealArray:
        readings, centre = self._readings, self.s
        derivatives: dict[Entry, ComplexArray] = {}
        for key, s in readings.s.items():
            for i, j in np.ndindex(s.shape[-2:]):
                moved = s.copy()
                moved[..., i, j] += STEP
                changed = self._to_sample({**readings.s, key: moved})
                derivatives[key, i, j] = (changed - centre) / STEP
        variance = np.zeros(centre.shape)
        for effect in readings.effects():
            changes = effect.changes.items()
            change = sum(
                derivatives[entry] * np.asarray(by)[..., None, None] for entry, by in changes
            )
            variance += np.abs(change) ** 2 * (1 if effect.circular else 0.5)
        return np.sqrt(variance)

    @cached_property
    @np.errstate(all="ignore")  # singular points give NaN, which the solver then sees
    def _readings(self) -> Readings:
        method = methods_of(self.setup.kind).get(self.setup.solver.method)
        calibrated = read(self._measurement, method and replace(method, features=None))
        return pooled(calibrated, self.setup)

    @cached_property
    @np.errstate(all="ignore")
    def _to_sample(self) -> ToSample:
        if calibration := CALIBRATIONS.all().get(self.setup.kind):
            return calibration(self._readings, self.setup)
        return lambda s: s["sample"]
