"""One bad point in the sample's sweep."""

import numpy as np

from twin.base.arrays import BoolArray, ComplexArray, RealArray
from twin.base.schema import Angle, Frequency, default
from twin.lab.setup import Setup
from twin.lab.steps import Step
from twin.truth.realisation import ErrorSource, Realisation, error_source


@error_source("bad_point")
class BadPoint(ErrorSource):
    """A point of the sample's sweep at which the analyser lost its phase lock."""

    random = False
    stage = 45

    at: Frequency | None = None  # the nearest point is spoiled; None: a third of the way along
    phase: Angle = default("180 deg")

    def spoiled(self, frequency: RealArray) -> BoolArray:
        at = frequency[len(frequency) // 3] if self.at is None else self.at
        return np.asarray(np.arange(len(frequency)) == np.argmin(np.abs(frequency - at)))

    def disturb(
        self, signal: ComplexArray, step: Step, realisation: Realisation[Setup]
    ) -> ComplexArray:
        if step.key != "sample":
            return signal
        turn = np.exp(-1j * self.phase * self.spoiled(realisation.frequency))
        return np.asarray(signal * turn[:, None, None])
