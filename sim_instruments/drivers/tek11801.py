"""The driver of Tektronix's 11801 sampling oscilloscope."""

import re
from collections.abc import Iterator

import numpy as np

from sim_instruments.core import tektronix
from sim_instruments.drivers.driver import MOST_ERRORS, Driver
from twin.base.arrays import RealArray
from twin.base.exceptions import InputError
from twin.fixtures.pulse_line.setup import DIVISIONS, Scope
from twin.lab.setup import Setup
from twin.lab.steps import Step
from twin.lab.trace import Waveform

NO_EVENT = 400  # from here to 499 the scope tells of things that are no errors
SLOWEST_TRIGGER = 5e3  # Hz; each sample takes one trigger
LONGEST_HEADER = 64
# The scope answers each with the command that would set it so.
STATE = (
    *("TBMAIN? LENGTH,TIME", "MAINPOS?", "CHM1? SENSITIVITY,OFFSET", "TRIGGER? SOURCE,LEVEL"),
    *("NAVG?", "ENCDG? WAVFRM", "BYT.OR?", "CONDACQ? TYPE", "LONGFORM?"),
)


def scope_of(setup: Setup) -> Scope:
    """Return the settings of a setup's scope."""
    scope: object = setup.instrument
    if not isinstance(scope, Scope):
        raise InputError("The tek11801 needs an [instrument] table like the pulse line's.")
    return scope


class Tek11801Driver(Driver):
    recognised = r"TEK/11801"
    identity_query = "ID?"

    _has_trace = True

    def inspect(self) -> None:
        self.setup.check_instrument()
        self.notes = self.setup.check_band(self.setup.frequency)

    def changes(self) -> list[str]:
        return ["Its time base, channel M1, trigger, averaging, trace 1 and format are changed."]

    def read_state(self) -> list[str]:
        trace = self.optional("TRACE1? DESCRIPTION")
        self._has_trace = trace is not None
        shown = [trace, self.session.query("OUTPUT?")] if trace else []
        return [*shown, *map(self.session.query, STATE)]

    def removals(self) -> list[str]:
        return [] if self._has_trace else ["REMOVE TRACE1"]

    def configure(self) -> None:
        self.session.write("LONGFORM ON;ENCDG WAVFRM:BINARY;BYT.OR LSB")

    def errors(self) -> Iterator[str]:
        for _ in range(MOST_ERRORS):
            reply = self.session.query("EVENT?")
            code = int(found[0]) if (found := re.search(r"-?\d{1,9}", reply)) else -1
            if code in (0, NO_EVENT):
                return
            if not NO_EVENT < code < NO_EVENT + 100:
                yield reply

    def record(self, step: Step) -> Waveform:
        scope = scope_of(self.setup)
        averaged = scope.averages > 1
        self.session.write(
            f"TRACE1 DESCRIPTION:'{'AVG(M1)' if averaged else 'M1'}';NAVG {max(scope.averages, 2)}",
            f"TBMAIN LENGTH:{scope.record_length},TIME:{scope.window / DIVISIONS:.15G}",
            f"MAINPOS {scope.start:.15G};CHM1 SENSITIVITY:{scope.scale:.15G},OFFSET:0",
            f"TRIGGER SOURCE:EXTERNAL,LEVEL:{scope.trigger_level:.15G}",
            f"OUTPUT TRACE1;CONDACQ TYPE:{'AVG' if averaged else 'RECORD'};CONDACQ WAIT",
        )
        longest = scope.record_length * scope.averages / SLOWEST_TRIGGER
        reply = self.session.query("WFMPRE? XZERO,XINCR,YZERO,YMULT", seconds=longest)
        if self.session.muted:
            self.check()
            self.session.write("CURVE?")
            return Waveform(np.zeros(0), np.zeros(0))
        try:
            links = tektronix.links_in(reply)
            start, interval, zero, word = (
                float(links[name]) for name in ("XZERO", "XINCR", "YZERO", "YMULT")
            )
        except (KeyError, ValueError):
            raise self.session.failure(f"answered WFMPRE? with {reply[:60]!r}") from None
        self.check()  # without an acquisition, no curve would come
        words = self._curve()
        if len(words) != scope.record_length:
            raise self.session.failure(f"did not send the {scope.record_length} points asked for")
        return Waveform(start + interval * np.arange(len(words), dtype=float), zero + word * words)

    def _curve(self) -> RealArray:
        self.session.write("CURVE?")
        if not any(self.session.read(1) == b"%" for _ in range(LONGEST_HEADER)):
            raise self.session.failure("answered CURVE? without a binary block")
        count = self.session.read(2)
        data = self.session.read(int.from_bytes(count, "big") + 1)[:-1]
        if len(data) % 2 == 0 or tektronix.checksum(count + data[:-1]) != data[-1:]:
            raise self.session.failure("sent a curve whose checksum is wrong")
        return np.frombuffer(data[:-1], "<i2").astype(float)
