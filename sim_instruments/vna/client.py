"""How a step is recorded on any network analyser."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from sim_instruments.client.driver import Driver
from sim_instruments.client.session import Session
from sim_instruments.vna.emulator import Analyser, logarithmic
from sim_instruments.vna.traces import SWITCH_TERMS, Parameter, s_parameters
from twin.base.arrays import ComplexArray, RealArray
from twin.base.exceptions import InputError
from twin.lab.setup import Setup
from twin.lab.steps import Step
from twin.lab.trace import Sweep

GRID_TOLERANCE = 1e-6  # relative; analysers round their frequencies
NOT_A_NUMBER = 9e37  # SCPI sends 9.9E37 for infinity, and 9.91E37 for no value


class AnalyserDriver(Driver, ABC):
    """A model's driver says how to set a sweep, and how to take and fetch one."""

    emulator: ClassVar[type[Analyser]]  # which knows the model's limits
    dtype: ClassVar[str]

    def __init__(self, session: Session, setup: Setup) -> None:
        super().__init__(session, setup)
        model, receiver = self.emulator, setup.instrument
        for key, (low, high), unit in [
            ("if_bandwidth", model.bandwidth_limits, " Hz"),
            ("power", model.power_limits, " dBm"),
            ("averages", (1, model.most_averages), ""),
        ]:
            if not low <= getattr(receiver, key) <= high:
                raise InputError(
                    f"instrument.{key}: The {model.model} takes {low:g} to {high:g}{unit}."
                )
        # Without standards of our own there is no preset, which would undo the analyser's.
        self.calibrates = setup.calibration_method != "none"
        self.spacing = "LOG" if logarithmic(setup) and model.sweeps_log else "LIN"

    @abstractmethod
    def set_sweep(self, frequency: RealArray) -> None:
        """Set the first and last frequency, the points, and the bench's receiver settings."""

    @abstractmethod
    def measure(self, parameters: Sequence[Parameter]) -> list[ComplexArray]:
        """Take a fresh, fully averaged sweep of the parameters, and fetch them."""

    @abstractmethod
    def read_frequency(self) -> RealArray:
        """Return the frequencies that the analyser says it swept."""

    def correction(self) -> bool | None:
        """Say whether the analyser's own correction is on, if it can be asked."""
        return None

    def most_points(self) -> int:
        """Return how many points one sweep may have."""
        return self.emulator.point_limits[1]

    def record(self, step: Step) -> Sweep:
        frequency = self.setup.frequency
        parameters = SWITCH_TERMS if step.switch_terms else s_parameters(step.ports)
        # Any two frequencies are evenly spaced, so pairs make a log sweep on any analyser.
        in_pairs = logarithmic(self.setup) and self.spacing == "LIN"
        segments = np.array_split(
            frequency, -(-len(frequency) // (2 if in_pairs else self.most_points()))
        )
        rows = np.hstack([self._segment(segment, parameters) for segment in segments])
        s = np.zeros((len(frequency), step.ports, step.ports), complex)
        for parameter, row in zip(parameters, rows, strict=True):
            s[:, parameter.receiver - 1, parameter.source - 1] = row
        self.corrected = None if self.calibrates else self.correction()
        return Sweep(frequency, s)

    def complete(self, message: str) -> None:
        """Send a message that is answered when its sweep is done, and check the error queue."""
        receiver = self.setup.instrument
        samples = len(self.setup.frequency) * receiver.averages
        # Two directions, and as long again for retuning the source.
        self.session.number(message, seconds=4 * samples / float(receiver.if_bandwidth))
        self.check()

    def read_trace(self, message: str) -> ComplexArray:
        """Send a message and return the complex trace that answers it."""
        values = self.session.block(message, self.dtype)
        if len(values) % 2 or not np.all(np.abs(values) < NOT_A_NUMBER):
            raise self.session.failure(f"answered {message} with values that are not a trace")
        return values.view(complex)

    def _segment(self, wanted: RealArray, parameters: Sequence[Parameter]) -> ComplexArray:
        frequency = np.resize(wanted, max(len(wanted), self.emulator.point_limits[0]))
        self.set_sweep(frequency)
        rows = self.measure(parameters)
        swept = self.read_frequency()
        if any(len(row) != len(frequency) for row in (*rows, swept)):
            raise self.session.failure(f"did not send the {len(frequency)} points asked for")
        if not np.allclose(swept, frequency, rtol=GRID_TOLERANCE, atol=0):
            span = f"{swept[0]:.9g} to {swept[-1]:.9g} Hz"
            raise self.session.failure(f"swept {span}, not the frequencies asked for")
        return np.array(rows)[:, : len(wanted)]
