"""What the procedure asks of an instrument, real or emulated."""

import re
from collections.abc import Iterator, Sequence
from typing import ClassVar

from sim_instruments.drivers.session import NoReply, Session
from twin.lab.analysers import Correction
from twin.lab.setup import Setup
from twin.lab.steps import Step
from twin.lab.trace import Trace

MOST_ERRORS = 200  # an instrument whose queue never empties must not hang the procedure
# Errors that come of a reply that was never read or never given, and not of a wrong command.
_QUERY_ERROR = re.compile("unterminated|interrupted|nothing to say", re.IGNORECASE)


class Driver:
    """The client of one instrument. It raises `InstrumentError` where another attempt may help.

    `inspect`, `read_state` and `remember` only ask. Nothing changes until `configure`. Then in
    each step every driver is asked to `prepare`, and to `record`. At the end `undo` is sent.

    Attributes
    ----------
    recognised
        A regular expression that finds the model in its identity.
    identity_query
        The query for that identity. An instrument that has none is taken on trust.
    hazard
        What to tell the user if it cannot be put back.
    saved
        What `read_state` gave before the first change, or None until then.
    correction
        The state of the instrument's own correction, where the data depend on it.
    settings
        The instrument's own settings that were used in place of the bench's, by dotted key.
    notes
        What the user should know before agreeing.
    accepts_uncorrected
        Whether to go on with a correction that is needed and is not in order.
    """

    recognised: ClassVar[str]
    identity_query: str = "*IDN?"
    hazard: ClassVar[str] = ""

    def __init__(self, session: Session, setup: Setup) -> None:
        self.session = session
        self.setup = setup
        self.identity = ""
        self.saved: list[str] | None = None
        self.correction: Correction | None = None
        self.settings: dict[str, object] = {}
        self.notes: list[str] = []
        self.accepts_uncorrected = False
        self._unsupported: set[str] = set()

    @classmethod
    def ask_identity(cls, session: Session) -> str:
        """Return what the instrument calls itself."""
        return session.query(cls.identity_query)

    def inspect(self) -> None:
        """Raise `InputError`, with the remedy, if it cannot make this measurement as it is."""

    def changes(self) -> list[str]:
        """Return what will be changed, in sentences for the user."""
        return ["Its settings are changed, and its driver does not say which or put them back."]

    def read_state(self) -> list[str]:
        """Return the commands that would bring back, as it is now, all that the driver changes."""
        return []

    def remember(self) -> None:
        """Save its state, just before the first change."""
        self.saved = self.read_state()

    def configure(self) -> None:
        """Set it up for the measurement: before the first step, and again after any failure."""
        self.preset()

    def preset(self) -> None:
        """Set it up, in a driver that was written before there was `configure`."""

    def removals(self) -> list[str]:
        """Return the commands that remove what `configure` adds, such as traces."""
        return []

    def undo(self) -> Sequence[str | bytes]:
        """Return the commands that put it back. They need no reply, and may be sent twice."""
        return [*self.removals(), *(self.saved or ())]

    def send(self, *commands: str | bytes) -> None:
        """Send commands that set something."""
        self.session.write(*commands)

    def left_running(self) -> list[str]:
        """Return what is still hot or switched on, once it has been put back."""
        return []

    def instruction(self, step: Step) -> str:
        """Return what the person at the bench must do before `prepare`, besides mounting."""
        return ""

    def prepare(self, step: Step) -> None:
        """Bring about what the step needs, such as a temperature."""

    def delay(self, step: Step) -> str:
        """Return what to tell the person at the bench, if `prepare` will take long."""
        return ""

    def record(self, step: Step) -> Trace | None:
        """Return the step's trace, if this is the instrument that records it."""
        return None

    def reverses(self, step: Step) -> bool:
        """Say whether the step is recorded a second time, turned end for end."""
        return False

    def resumes_first_format(self) -> bool:
        """Say whether its traces go with those of a folder whose journal is in format 1."""
        return True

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

    def optional(self, query: str) -> str | None:
        """Return the reply to a query, or None if this member of the family does not have it."""
        if query not in self._unsupported:
            try:
                return self.session.query(query)
            except NoReply:
                if all(_QUERY_ERROR.search(error) for error in list(self.errors())):
                    raise
                self._unsupported.add(query)
        return None

    def present(self, *headers: str) -> list[str]:
        """Return the commands that set each header to the value that it now has."""
        return [f"{header} {self.session.query(header + '?')}" for header in headers]
