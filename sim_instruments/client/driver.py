"""What the procedure asks of an instrument, real or emulated."""

import re
from collections.abc import Iterator
from typing import ClassVar

from sim_instruments.client.session import Session
from twin.lab.setup import Setup
from twin.lab.steps import Step
from twin.lab.trace import Trace

MOST_ERRORS = 200  # an instrument whose queue never empties must not hang the procedure


class Driver:
    """The client of one instrument. It raises `InstrumentError` where another attempt may help.

    In each step every driver is asked to `prepare`, and then to `record`.
    """

    recognised: ClassVar[str]  # a regular expression that finds the model in its identity
    identity_query: ClassVar[str] = "*IDN?"

    def __init__(self, session: Session, setup: Setup) -> None:
        self.session = session
        self.setup = setup
        # Whether the last trace had the instrument's own correction, where that was asked.
        self.corrected: bool | None = None

    def preset(self) -> None:
        """Bring it to a known state: once connected, and again after any failure."""

    def prepare(self, step: Step) -> None:
        """Bring about what the step needs, such as a temperature."""

    def delay(self, step: Step) -> str:
        """Return what to tell the person at the bench, if `prepare` will take long."""
        return ""

    def record(self, step: Step) -> Trace | None:
        """Return the step's trace, if this is the instrument that records it."""
        return None

    def errors(self) -> Iterator[str]:
        """Empty the error queue."""
        return self.queued("SYST:ERR?")

    def check(self) -> None:
        """Raise what is in the error queue."""
        if errors := list(dict.fromkeys(self.errors())):
            raise self.session.failure(f"reports {' and '.join(errors[:3])}")

    def queued(self, query: str) -> Iterator[str]:
        """Yield the replies to `query` until one begins with the number 0."""
        for _ in range(MOST_ERRORS):
            reply = self.session.query(query)
            if re.match(r"[+-]?0+\b(?!\.)", reply):
                return
            yield reply
