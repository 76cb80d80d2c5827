"""A channel: one sweep's settings, its traces, and what it last recorded."""

from dataclasses import dataclass, field

import numpy as np

from sim_instruments.core.status import CommandError, Error
from sim_instruments.vna.traces import Trace
from twin.base.arrays import ComplexArray, RealArray
from twin.lab.analysers import Correction


@dataclass(frozen=True, eq=False)
class Calibration:
    """The settings at which a channel was calibrated. With one port, only S11 is corrected."""

    stimulus: tuple[object, ...]
    frequency: RealArray
    if_bandwidth: float
    ports: int


@dataclass(eq=False)
class Record:
    """One sweep. The twin is asked for its numbers only when they are needed."""

    frequency: RealArray
    if_bandwidth: float
    power: float
    averages: int
    source_on: bool
    overloaded: bool = False
    triggered: bool = True  # False for what a free-running channel holds when it is stopped
    current: bool = True  # False once the bench has changed
    data: dict[str, ComplexArray] = field(default_factory=dict)


@dataclass(eq=False)
class Channel:
    """Start, stop, centre and span move each other, within the analyser's `band`."""

    band: tuple[float, float]
    if_bandwidth: float
    power: float
    points: int = 201
    spacing: str = "LIN"  # or LOG, LIST, or any other word for a fixed frequency
    listed: tuple[float, ...] = ()
    averaging: bool = False
    averages: int = 1
    average_mode: str = "SWE"  # or POIN, which needs only one sweep
    accumulated: int = 0  # sweeps in the running average
    corrected: bool = False
    calibration: Calibration | None = None
    port_delays: dict[int, float] = field(default_factory=dict)
    continuous: bool = True
    armed: int = 0  # triggers that it will still accept, when not continuous
    group: int = 1
    trigger_source: str = "IMM"
    traces: list[Trace] = field(default_factory=list)
    selection: Trace | None = None
    record: Record | None = None

    def __post_init__(self) -> None:
        self._start, self._stop = self.band
        self.fixed = self.centre

    @property
    def start(self) -> float:
        return self._start

    @start.setter
    def start(self, hertz: float) -> None:
        self._start, self._stop = hertz, max(hertz, self._stop)

    @property
    def stop(self) -> float:
        return self._stop

    @stop.setter
    def stop(self, hertz: float) -> None:
        self._start, self._stop = min(hertz, self._start), hertz

    @property
    def centre(self) -> float:
        return (self._start + self._stop) / 2

    @centre.setter
    def centre(self, hertz: float) -> None:
        half = min(self.span / 2, hertz - self.band[0], self.band[1] - hertz)
        self._place(hertz - half, 2 * half)

    @property
    def span(self) -> float:
        return self._stop - self._start

    @span.setter
    def span(self, hertz: float) -> None:
        self._place(min(self.centre - hertz / 2, self.band[1] - hertz), hertz)

    @property
    def frequency(self) -> RealArray:
        if self.spacing == "LIST":
            return np.array(self.listed)
        if self.spacing in ("LIN", "LOG"):
            spaced = np.linspace if self.spacing == "LIN" else np.geomspace
            return np.asarray(spaced(self._start, self._stop, self.points), dtype=float)
        return np.full(self.points, self.fixed)

    @property
    def stimulus(self) -> tuple[object, ...]:
        """The settings that fix its frequencies."""
        if self.spacing in ("LIN", "LOG"):
            return self.spacing, self._start, self._stop, self.points
        return self.listed if self.spacing == "LIST" else (self.fixed, self.points)

    @property
    def calibration_state(self) -> Correction:
        """How well its calibration suits its present settings, whether or not it is applied."""
        if (calibration := self.calibration) is None:
            return "off"
        moved = calibration.stimulus != self.stimulus
        if moved:
            now, then = self.frequency, calibration.frequency
            if now[0] < then[0] or now[-1] > then[-1]:
                return "extrapolated"
        if calibration.if_bandwidth != self.if_bandwidth:
            return "questionable"
        return "interpolated" if moved else "on"

    @property
    def sweep_time(self) -> float:
        return self.points / self.if_bandwidth

    @property
    def free_running(self) -> bool:
        return self.continuous and self.trigger_source == "IMM"

    @property
    def selected(self) -> Trace:
        if self.selection is None:
            raise CommandError(Error.SETTINGS_CONFLICT, "no trace is selected")
        return self.selection

    def _place(self, start: float, span: float) -> None:
        self._start = max(start, self.band[0])
        self._stop = min(self._start + span, self.band[1])
