"""The driver of the LibreVNA, through the SCPI server of its desktop program."""

import re
import time
from collections.abc import Iterator, Sequence

import numpy as np

from sim_instruments.drivers.analyser import (
    BLIND_TO_EXTRAPOLATION,
    AnalyserDriver,
    ChannelSettings,
    Limits,
)
from sim_instruments.vna.traces import Parameter, s_parameters
from twin.base.arrays import ComplexArray, RealArray
from twin.base.exceptions import InputError
from twin.lab.analysers import Correction

POLL = 0.05  # seconds
ERROR_EVENTS = 0b111000  # the command, execution and device errors of the event register
SWEEP = ("FREQ:START", "FREQ:STOP", "ACQ:POINTS", "ACQ:IFBW", "ACQ:AVG")
SIX_DIGITS = 1e-5  # the rounding of the frequencies that it sends


class LibreVnaDriver(AnalyserDriver):
    """It reads the user's own traces, since the program has no command to delete one."""

    recognised = r"^LibreVNA"
    own_changes = "It is put in single sweeps."
    raw_changes = "Its sweep, IF bandwidth, power and averaging are changed, for single sweeps."

    _names: dict[str, str]  # of the traces, by parameter
    _sent = np.zeros(0)  # the frequencies that came with the last trace

    def errors(self) -> Iterator[str]:
        if round(self.session.number("*ESR?")) & ERROR_EVENTS:
            yield "an error in its event register"

    def locate(self) -> None:
        ask = self.session.query
        if ask("DEV:CONN?").lower() == "not connected" or ask("DEV:MODE?") != "VNA":
            raise InputError("Connect the LibreVNA in its program, and choose the VNA mode.")
        self._names = {
            ask(f"VNA:TRAC:PARAM? {name}"): name
            for name in reversed(ask("VNA:TRAC:LIST?").split(","))
            if re.fullmatch(r"\w+", name)
            and ask(f"VNA:TRAC:PAUSED? {name}") == "FALSE"
            and ask(f"VNA:TRAC:TYPE? {name}") == "OVERWRITE"
        }
        if missing := [p.name for p in s_parameters(self.ports) if p.name not in self._names]:
            raise InputError(f"The LibreVNA has no live trace of {missing[0]}. Add one to it.")
        self.require_frequency_sweep(ask("VNA:SWEEP?"), ["FREQ"])

    def inspect(self) -> None:
        super().inspect()
        if self.own and self.correction != "off":
            self.notes.append(BLIND_TO_EXTRAPOLATION)
        elif self.read_correction() != "off":
            raise InputError(
                "The LibreVNA's calibration is on, and a program could only delete it. Switch it "
                'off in its window, or use it with calibration.method = "none".'
            )

    def read_limits(self) -> Limits:
        frequency, if_bandwidth, power = (
            (self._limit(f"MIN{name}"), self._limit(f"MAX{name}")) for name in ("F", "IFBW", "POW")
        )
        points = 2, round(self._limit("MAXP"))
        return Limits(points, frequency, if_bandwidth, power, switch_terms=False)

    def read_correction(self) -> Correction:
        kind, _, ports = self.session.query("VNA:CAL:ACTIVE?").upper().partition("_")
        if kind in ("", "NONE"):
            return "off"
        full = kind in ("SOLT", "TRL") and {"1", str(self.ports)} <= set(ports or "12")
        return "on" if full else "partial"

    def read_channel(self) -> ChannelSettings:
        start, stop, points, if_bandwidth, averages = (
            self.session.number(f"VNA:{header}?") for header in SWEEP
        )
        return ChannelSettings(start, stop, round(points), if_bandwidth, round(averages), 1)

    def read_state(self) -> list[str]:
        headers = () if self.own else (*SWEEP, "SWEEPTYPE", "STIM:LVL")
        state = self.present(*(f"VNA:{header}" for header in (*headers, "ACQ:SINGLE")))
        running = self.session.query("VNA:ACQ:RUN?") == "TRUE" and state[-1].endswith("FALSE")
        return [*state, "VNA:ACQ:RUN" if running else "VNA:ACQ:STOP"]

    def set_sweep(self, frequency: RealArray) -> None:
        receiver = self.setup.instrument
        values = *frequency[[0, -1]], len(frequency), receiver.if_bandwidth, receiver.averages
        self.session.write(
            *(f"VNA:{header} {value:.17g}" for header, value in zip(SWEEP, values, strict=True)),
            f"VNA:SWEEPTYPE {self.spacing}",
            f"VNA:STIM:LVL {receiver.power:.17g}",
        )

    def measure(self, parameters: Sequence[Parameter]) -> list[ComplexArray]:
        self.complete("VNA:ACQ:SINGLE TRUE;*OPC?")
        deadline = time.monotonic() + self.session.timeout + self.sweep_seconds()
        while self.session.query("VNA:ACQ:FIN?") != "TRUE" and not self.session.muted:
            if time.monotonic() > deadline:
                raise self.session.failure("did not finish its sweep")
            time.sleep(POLL)
        if self.session.query("DEV:STA:ADCOVER?") == "TRUE":
            raise self.session.failure("reports a receiver overload")
        self.note_correction()
        return [self._fetch(self._names[parameter.name]) for parameter in parameters]

    def read_frequency(self) -> RealArray:
        """Return the sweep as it is set, which has more digits than come with a trace."""
        channel, kind = self.read_channel(), self.session.query("VNA:SWEEPTYPE?")
        spaced = np.geomspace if kind == "LOG" else np.linspace
        frequency = np.asarray(spaced(channel.start, channel.stop, channel.points))
        same = frequency.shape == self._sent.shape
        if not self.session.muted and not (same and np.allclose(frequency, self._sent, SIX_DIGITS)):
            raise self.session.failure("sent a trace that is not of its frequency sweep")
        return frequency

    def _limit(self, name: str) -> float:
        return self.session.number(f"DEV:INF:LIM:{name}?")

    def _fetch(self, name: str) -> ComplexArray:
        reply = self.session.query(f"VNA:TRAC:DATA? {name}")
        if self.session.muted:
            return np.zeros(0, complex)
        try:
            points = np.array(re.sub(r"[][]", "", reply).split(","), float).reshape(-1, 3)
        except ValueError:
            points = np.full((1, 3), np.nan)
        if not reply.endswith("]") or not np.isfinite(points).all():
            raise self.session.failure(f"sent too few bytes of {name}, or values that are no trace")
        self._sent = points[:, 0]
        return np.asarray(points[:, 1] + 1j * points[:, 2])
