"""How a step is recorded on any network analyser, with its own calibration or with epsmu's."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, get_args

import numpy as np

from sim_instruments.drivers.driver import Driver
from sim_instruments.drivers.session import Session
from sim_instruments.vna.traces import SWITCH_TERMS, Parameter, s_parameters
from twin.base.arrays import ComplexArray, RealArray
from twin.base.exceptions import InputError
from twin.base.units import hertz
from twin.lab.analysers import CORRECTION_FAULTS, NO_SWITCH_TERMS, Correction
from twin.lab.setup import Setup
from twin.lab.steps import Step
from twin.lab.trace import Sweep

GRID_TOLERANCE = 1e-6  # relative; analysers round their frequencies
NOT_A_NUMBER = 9e37  # SCPI sends 9.9E37 for infinity, and 9.91E37 for no value
USABLE: tuple[Correction, ...] = ("on", "interpolated", "questionable")
BLIND_TO_EXTRAPOLATION = (
    "This analyser does not tell a program whether its sweep is within the calibrated band. "
    "Check on its screen that the correction is not extrapolated (C!)."
)

Range = tuple[float, float]


@dataclass(frozen=True)
class Limits:
    """What one analyser can do. None is not known, and is left for the analyser to refuse."""

    points: tuple[int, int]
    frequency: Range | None = None
    if_bandwidth: Range | None = None
    power: Range | None = None
    averages: Range | None = None
    ports: int = 2
    switch_terms: bool = True


@dataclass(frozen=True)
class ChannelSettings:
    """A sweep and its receiver. `sweeps` is how many must be taken to fill the average."""

    start: float
    stop: float
    points: int
    if_bandwidth: float
    averages: int
    sweeps: int

    def __str__(self) -> str:
        return f"{self.points} points from {hertz(self.start)} to {hertz(self.stop)}"


class AnalyserDriver(Driver, ABC):
    """A family's driver says how to ask for the settings, and how to set, take and fetch a sweep.

    Attributes
    ----------
    own
        Whether the user's channel is swept as it stands, which keeps its calibration valid.
        Otherwise the bench's sweep is set, and the data are raw.
    channel
        The settings of the sweep that is taken.
    """

    dtype: ClassVar[str]
    sweeps_log: ClassVar[bool] = True
    one_path: ClassVar[bool] = False
    seconds_per_point: ClassVar[float] = 1e-3  # to retune the source
    # What changes with the user's own sweep, and with the bench's.
    own_changes: ClassVar[str] = "Its triggering, its traces and its data format are changed."
    raw_changes: ClassVar[str] = (
        "Its correction is switched off. Its sweep, IF bandwidth, power, averaging, triggering, "
        "traces and data format are changed."
    )

    limits: Limits
    channel: ChannelSettings

    def __init__(self, session: Session, setup: Setup) -> None:
        super().__init__(session, setup)
        self.own = False
        self.ports = max(step.ports for step in setup.steps())
        self.needs_switch_terms = any(step.switch_terms for step in setup.steps())
        self._logarithmic = setup.sweep is not None and setup.sweep.spacing == "log"
        self._logarithmic &= not setup.narrows_sweep
        self.spacing = "LOG" if self._logarithmic and self.sweeps_log else "LIN"

    def locate(self) -> None:
        """Find the user's channel, and refuse an analyser that is in another mode."""

    @abstractmethod
    def read_limits(self) -> Limits:
        """Return its limits, from the analyser itself where it can tell them."""

    @abstractmethod
    def read_correction(self) -> Correction:
        """Return the state of the correction of the selected trace."""

    @abstractmethod
    def read_channel(self) -> ChannelSettings:
        """Return the settings of the user's channel."""

    @abstractmethod
    def set_sweep(self, frequency: RealArray) -> None:
        """Set the first and last frequency, the points, and the bench's receiver settings."""

    @abstractmethod
    def measure(self, parameters: Sequence[Parameter]) -> list[ComplexArray]:
        """Take a fresh, fully averaged sweep of the parameters, and fetch them."""

    @abstractmethod
    def read_frequency(self) -> RealArray:
        """Return the frequencies that the analyser says it swept."""

    def most_points(self) -> int:
        """Return how many points one sweep may have."""
        return self.limits.points[1]

    def grid(self, wanted: RealArray) -> RealArray:
        """Return the frequencies nearest to some evenly spaced ones that it can sweep."""
        return wanted

    def keeps_own_sweep(self) -> bool:
        """Say whether to take the user's sweep, where epsmu does not calibrate the analyser."""
        return self.correction != "off" or self.setup.sweep is None

    def inspect(self) -> None:
        self.notes, setup = [], self.setup
        self.locate()
        self.limits = self.read_limits()
        if self.ports > self.limits.ports:
            raise InputError(f"The {setup.instrument.model} measures one port, and this needs two.")
        if self.needs_switch_terms and not self.limits.switch_terms:
            raise InputError(f"calibration.method: The {setup.instrument.model} {NO_SWITCH_TERMS}")
        if setup.calibration_method == "none":
            self.correction = self.read_correction()
            self._check_correction()
            self.own = self.keeps_own_sweep() and not (setup.narrows_sweep and setup.sweep)
        if self.own:
            self._adopt(self.read_channel())
        else:
            self._check_limits()
            receiver, frequency = setup.instrument, setup.frequency
            ends, averages = frequency[[0, -1]].tolist(), receiver.averages
            self.channel = ChannelSettings(
                ends[0], ends[1], len(frequency), float(receiver.if_bandwidth), averages, averages
            )
            self.notes += setup.check_band(frequency)

    def changes(self) -> list[str]:
        if self.own:
            kept = "Its calibration, IF bandwidth, power and averaging stay as they are."
            return [f"It keeps its own sweep, of {self.channel}. {kept}", self.own_changes]
        then = " It searches there for each peak, and then narrows its sweep."
        return [f"It sweeps {self.channel}.{then * self.setup.narrows_sweep}", self.raw_changes]

    def reverses(self, step: Step) -> bool:
        return self.one_path and step.ports == 2 and not self.setup.calibration.forward_only

    def record(self, step: Step) -> Sweep:
        parameters = SWITCH_TERMS if step.switch_terms else s_parameters(step.ports)
        parameters = parameters[:2] if self.one_path else parameters

        def as_sweep(frequency: RealArray, rows: ComplexArray) -> Sweep:
            s = np.zeros((len(frequency), step.ports, step.ports), complex)
            for parameter, row in zip(parameters, rows, strict=True):
                s[:, parameter.receiver - 1, parameter.source - 1] = row
            return Sweep(frequency, s)

        if self.own:
            return as_sweep(*self._own_sweep(parameters))
        grids = [self.setup.frequency]
        if not self.session.muted:  # a dry run has no traces to search
            grids = self.setup.search(
                step, lambda grid: as_sweep(*self._sweep([grid], parameters)).s
            )
        return as_sweep(*self._sweep(grids, parameters))

    def sweep_seconds(self) -> float:
        """Return a generous time for one sweep in both directions, with all its averages."""
        channel = self.channel
        each = 4 / channel.if_bandwidth + 2 * self.seconds_per_point
        return min(channel.points, self.most_points()) * channel.averages * each

    def complete(self, message: str) -> None:
        """Send a message that is answered when its sweep is done, and check the error queue."""
        self.session.number(message, seconds=self.sweep_seconds())
        self.check()

    def read_trace(self, message: str) -> ComplexArray:
        """Send a message that selects a trace, and return the complex data that answer it."""
        values = self.session.block(message, self.dtype)
        if len(values) % 2 or not np.all(np.abs(values) < NOT_A_NUMBER):
            raise self.session.failure(f"answered {message} with values that are not a trace")
        self.note_correction()
        return values.view(complex)

    def note_correction(self) -> None:
        """Keep the worst state of the correction among the traces of a sweep."""
        if self.own:
            states = self.correction or "on", self.read_correction()
            if len({state == "off" for state in states}) == 2 and self.correction:
                states = "partial", "partial"
            self.correction = max(states, key=get_args(Correction).index)

    def require_frequency_sweep(self, kind: str, usable: Sequence[str]) -> None:
        """Refuse a channel whose `kind` of sweep is not one of those that are `usable`."""
        if not kind.strip("\"'").upper().startswith(tuple(usable)):
            raise InputError(
                f"The analyser's sweep is of the type {kind}, which epsmu cannot read. Calibrate "
                "it with a linear or logarithmic frequency sweep."
            )

    def _check_correction(self) -> None:
        state = self.correction or "on"
        if state == "on":
            return
        fault = f"The analyser's own correction is {CORRECTION_FAULTS[state]}."
        if not self.setup.needs_correction:
            self.notes.append(f"{fault} Only the fixture's own standards remove its errors.")
        elif state in USABLE or self.accepts_uncorrected:
            self.notes.append(f"{fault} The uncertainty excludes the errors that this leaves.")
        else:
            raise InputError(
                f'{fault} With calibration.method = "none", nothing else removes its errors. '
                "Calibrate the analyser over the whole sweep and switch its correction on, or "
                f'have epsmu calibrate it with calibration.method = "{self.setup.usual_calibration}'
                '". To save the data as they are, add --uncorrected.'
            )

    def _check_limits(self) -> None:
        name, frequency = self.setup.instrument.model, self.setup.frequency
        if (band := self.limits.frequency) and not _within(frequency[[0, -1]], band):
            covered = f"{hertz(band[0])} to {hertz(band[1])}"
            raise InputError(f"sweep: This {name} covers {covered}. Narrow the sweep.")
        for key, unit in [("if_bandwidth", " Hz"), ("power", " dBm"), ("averages", "")]:
            limits = getattr(self.limits, key)
            if limits and not limits[0] <= getattr(self.setup.instrument, key) <= limits[1]:
                taken = f"{limits[0]:g} to {limits[1]:g}{unit}"
                raise InputError(f"instrument.{key}: The {name} takes {taken}.")

    def _adopt(self, channel: ChannelSettings) -> None:
        """Take the user's sweep, which must hold the bench's band."""
        band, wanted = (channel.start, channel.stop), self.setup.sweep
        if wanted:
            ends = np.array([wanted.start, wanted.stop], float)
            if not _within(ends, band):
                raise InputError(
                    f"sweep: The bench asks for {hertz(ends[0])} to {hertz(ends[1])}, which is "
                    f"outside the analyser's calibrated sweep of {channel}. Remove [sweep] or "
                    "narrow it, or calibrate the analyser over that band."
                )
            if wanted.points != channel.points or not np.allclose(ends, band, GRID_TOLERANCE):
                self.notes.append(
                    "The bench's [sweep] is not the analyser's. The analyser's is saved whole, "
                    "and `epsmu invert` crops it to the bench's band."
                )
        self.notes += self.setup.check_band(ends if wanted else np.array(band))
        self.channel = channel
        self.settings = {"instrument.averages": channel.averages}
        if np.isfinite(channel.if_bandwidth):
            self.settings["instrument.if_bandwidth"] = f"{channel.if_bandwidth:.9g} Hz"

    def _own_sweep(self, parameters: Sequence[Parameter]) -> tuple[RealArray, ComplexArray]:
        self._adopt(self.read_channel())  # since the user may have touched it at a prompt
        self.correction = None
        rows = self.measure(parameters)
        frequency = self.read_frequency()
        if self.session.muted:
            return np.zeros(0), np.zeros((len(parameters), 0), complex)
        if any(len(row) != len(frequency) for row in rows):
            raise self.session.failure(f"did not send the {len(frequency)} points that it swept")
        if not np.all(np.diff(frequency) > 0):
            raise InputError("The analyser's frequencies do not rise. Calibrate a rising sweep.")
        self._check_correction()
        return frequency, np.array(rows)

    def _sweep(
        self, grids: Sequence[RealArray], parameters: Sequence[Parameter]
    ) -> tuple[RealArray, ComplexArray]:
        # Any two frequencies are evenly spaced, so pairs make any sweep on any analyser.
        segmented = self.setup.sweep is not None and bool(self.setup.sweep.breaks)
        uneven = segmented or (self._logarithmic and self.spacing == "LIN")
        longest = 2 if uneven else self.most_points()
        parts = (part for grid in grids for part in np.array_split(grid, -(-len(grid) // longest)))
        segments = [self.grid(part) for part in parts]
        rows = np.hstack([self._segment(segment, parameters) for segment in segments])
        return np.concatenate(segments), rows

    def _segment(self, wanted: RealArray, parameters: Sequence[Parameter]) -> ComplexArray:
        frequency = np.resize(wanted, max(len(wanted), self.limits.points[0]))
        if len(wanted) > self.channel.points:  # a search, which takes longer than the bench's sweep
            self.channel = replace(self.channel, points=len(wanted))
        self.set_sweep(frequency)
        rows = self.measure(parameters)
        swept = self.read_frequency()
        if self.session.muted:
            return np.zeros((len(parameters), len(wanted)), complex)
        if any(len(row) != len(frequency) for row in (*rows, swept)):
            raise self.session.failure(f"did not send the {len(frequency)} points asked for")
        if not np.allclose(swept, frequency, rtol=GRID_TOLERANCE, atol=0):
            span = f"{swept[0]:.9g} to {swept[-1]:.9g} Hz"
            raise self.session.failure(f"swept {span}, not the frequencies asked for")
        return np.array(rows)[:, : len(wanted)]


def _within(ends: RealArray, band: Range) -> bool:
    low, high = band[0] * (1 - GRID_TOLERANCE), band[1] * (1 + GRID_TOLERANCE)
    return bool(low <= ends[0] and ends[1] <= high)
