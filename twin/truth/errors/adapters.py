"""Line between the calibrated planes and the holder, which the laboratory does not know of."""

import numpy as np

from twin.base.arrays import ComplexArray
from twin.base.schema import Gap, default
from twin.lab.setup import Setup
from twin.lab.steps import Step
from twin.truth.realisation import ErrorSource, Realisation, error_source


@error_source("adapters")
class Adapters(ErrorSource):
    """The same length of matched, empty line at each connector. The empty holder shows it."""

    kinds = ("airline", "waveguide")
    random = False
    stage = 15

    length: Gap = default("6 mm")

    def disturb(
        self, signal: ComplexArray, step: Step, realisation: Realisation[Setup]
    ) -> ComplexArray:
        if step.standard:
            return signal
        gamma = realisation.declared.port_line(realisation.frequency).empty
        return np.asarray(signal * np.exp(-2 * gamma * self.length)[..., None, None])
