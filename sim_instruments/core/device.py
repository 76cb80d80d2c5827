"""An instrument: its state, and how it runs a message."""

import time
from typing import Any, ClassVar

from sim_instruments.core import syntax
from sim_instruments.core.blocks import BareBlock, Block
from sim_instruments.core.commands import Commands
from sim_instruments.core.faults import Faults
from sim_instruments.core.status import WAITING_FOR_TRIGGER, CommandError, Error, Event, Status
from twin.base.exceptions import InputError

MESSAGE_BYTES = 65_536
COMMANDS_PER_MESSAGE = 256
REPLY_BYTES = 32_000_000

# Every emulator has this word in its identity, so that nobody takes it for hardware.
MARK = "EPSMU"


class Device:
    """The state that all connections to one instrument share.

    A subclass gives a table and an identity, and sets its own state in `reset`. A handler
    returns its reply, or None, and raises `CommandError` to refuse.
    """

    commands: ClassVar[Commands]
    identity: ClassVar[str]
    integer_format: ClassVar[str] = "d"

    def __init__(self, faults: Faults) -> None:
        self.faults = faults
        self.status = Status()
        self.replies: list[bytes] = []  # so far, to the message being run
        self.refusal: InputError | None = None  # the twin's last reason for giving no data
        self.ready_at = 0.0  # when a slow sweep ends, on the monotonic clock
        self.reset()

    def reset(self) -> None:
        """Return to the preset state."""
        self.remembered: dict[tuple[str, tuple[int, ...]], Any] = {}
        self.completion_wanted = False

    def preset(self) -> None:
        """Act on `SYSTem:PRESet`, which on most instruments is the same as `*RST`."""
        self.reset()

    def trigger(self) -> None:
        """Act on `*TRG` or the bus's trigger."""
        raise CommandError(Error.TRIGGER_IGNORED)

    def waiting(self) -> bool:
        """Say whether an operation is pending. Sweeps take no time, but may wait for a trigger."""
        return False

    def ignores_trigger(self) -> bool:
        """Say whether the fault `stale` strikes the sweep that is due, and queue it if so."""
        if stale := self.faults.strikes("stale"):
            self.status.report(CommandError(Error.TRIGGER_IGNORED, "the data are stale"))
        return stale

    def overloads(self) -> bool:
        """Say whether the fault `overload` strikes this sweep, and queue it if so."""
        if overloaded := self.faults.strikes("overload"):
            self.status.report(CommandError(Error.DATA_QUESTIONABLE, "receiver overload"))
        return overloaded

    def settle(self) -> None:
        """Finish recording what has been triggered, because the bench is about to change."""

    def calibrate(self, ports: int = 2) -> None:
        """Calibrate at the present settings, as a user would at the front panel."""
        raise InputError("This instrument has no calibration of its own.")

    def occupy(self, seconds: float) -> None:
        """Hold the next reply back for so long. Only the pyvisa backend simulates the wait."""
        self.ready_at = max(self.ready_at, time.monotonic()) + seconds

    def ready_within(self, seconds: float) -> bool:
        """Let up to `seconds` pass without sleeping, and say whether it can then reply."""
        self.ready_at -= seconds
        return self.ready_at <= time.monotonic()

    def after_command(self) -> None:
        """Bring about what follows from a change of settings."""

    def language(self) -> syntax.Language:
        """Return the reader of this instrument's messages."""
        return syntax.scpi

    def execute(self, message: bytes) -> bytes:
        """Run one message, and return its whole reply, which may be empty."""
        self.replies = []
        try:
            self._run(message)
        except CommandError as error:
            self.status.report(error)
        replies, self.replies = self.replies, []
        if not replies:
            return b""
        reply = b";".join(replies) + (b"" if isinstance(replies[-1], BareBlock) else b"\n")
        return Block(reply) if any(isinstance(part, Block) for part in replies) else reply

    def note_completion(self) -> None:
        """Show whether a trigger is awaited. Once none is, set the bit that `*OPC` asked for."""
        waiting, operation = self.waiting(), self.status.operation
        if waiting != bool(operation.condition & WAITING_FOR_TRIGGER):
            operation.hold(WAITING_FOR_TRIGGER, waiting)
        if self.completion_wanted and not waiting:
            self.status.standard.event |= Event.OPERATION_COMPLETE
            self.completion_wanted = False

    def show(self, value: object) -> str:
        """Return the text of a handler's reply."""
        if isinstance(value, tuple):
            return ",".join(map(self.show, value))
        if isinstance(value, bool):
            return str(int(value))
        if isinstance(value, int):
            return format(value, self.integer_format)
        if isinstance(value, float):
            return repr(float(value)).upper().removesuffix(".0")
        return str(value)

    def _run(self, message: bytes) -> None:
        if not message.isascii():
            raise CommandError(Error.SYNTAX_ERROR, "a message must be ASCII")
        calls = self.language()(self.commands, message.decode())
        for count, (command, header, parameters) in enumerate(calls):
            if count == COMMANDS_PER_MESSAGE or sum(map(len, self.replies)) > REPLY_BYTES:
                raise CommandError(Error.TOO_MUCH_DATA, "send fewer commands in one message")
            try:
                reply = command.run(self, header, parameters)
            except InputError as problem:  # the twin cannot do what was asked
                self.refusal = problem
                self.status.report(CommandError(Error.SETTINGS_CONFLICT, str(problem)))
            except CommandError as error:
                if error.event == Event.COMMAND_ERROR:  # the rest cannot be trusted to parse
                    raise
                self.status.report(error)
            else:
                if reply is not None:
                    encoded = reply if isinstance(reply, bytes) else self.show(reply).encode()
                    self.replies.append(encoded)
            self.after_command()
            self.note_completion()
            self.status.update_request(bool(self.replies))
