"""What a real bench's checks and repeats show, and no other source accounts for."""

from typing import Any

import numpy as np

from twin.base.arrays import ComplexArray
from twin.base.schema import default
from twin.lab.input_uncertainties import AnyProfile
from twin.lab.setup import Setup
from twin.lab.steps import Step
from twin.truth.realisation import ErrorSource, Realisation, error_source


@error_source("unexplained")
class Unexplained(ErrorSource):
    """An error in each entry of a sample's S, which its repeats share. S12 errs with S21."""

    stage = 25

    size: AnyProfile = default("-60 dB")

    def stated(self, setup: Setup) -> dict[str, Any]:
        return {"unexplained": self.size.written}

    def disturb(
        self, signal: ComplexArray, step: Step, realisation: Realisation[Setup]
    ) -> ComplexArray:
        if not step.repeated:
            return signal
        draws = realisation.streams.circular("unexplained", step.key, shape=(1, *signal.shape[-2:]))
        draws[..., 0, -1] = draws[..., -1, 0]
        return np.asarray(signal + self.size(realisation.frequency)[:, None, None] * draws)
