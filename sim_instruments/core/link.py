"""One client's connection to an instrument: bytes in and bytes out, for any transport."""

import re

from sim_instruments.core.blocks import Block
from sim_instruments.core.device import MESSAGE_BYTES, Device
from sim_instruments.core.status import CommandError, Error

# The operator's part of a message ends where a command starts from another root, or with a star.
_FOR_THE_OPERATOR = re.compile(
    rb"""\s*:?BENCH:(?:'[^']*'?|"[^"]*"?|[^;'"]|;(?!\s*(?:\*|:(?!BENCH:))))*""", re.IGNORECASE
)


class Dropped(ConnectionError):
    """The fault `drop` has struck, and this connection is finished."""


class Link:
    """The input and output buffers of one connection.

    The ``BENCH:`` commands that a message begins with are passed to the `operator`.
    """

    def __init__(self, device: Device, operator: Device | None = None) -> None:
        self.device = device
        self._operator = operator
        self._dropped = False
        self._input = b""
        self._overrun = False
        self._output = b""
        self._sent = 0

    @property
    def unread(self) -> int:
        """How many bytes of a reply are waiting."""
        return len(self._output) - self._sent

    def write(self, data: bytes, end: bool = True) -> None:
        """Take bytes. A line feed ends a message, and so does `end`, the bus's END signal."""
        self._check()
        *messages, self._input = (self._input + data + (b"\n" if end else b"")).split(b"\n")
        for message in messages:
            if self._overrun or len(message) > MESSAGE_BYTES:
                self._overrun = False
                limit = f"a message is limited to {MESSAGE_BYTES} bytes"
                self.device.status.report(CommandError(Error.INPUT_BUFFER_OVERRUN, limit))
            elif message.strip():
                self._answer(message)
        if len(self._input) > MESSAGE_BYTES:
            self._input, self._overrun = b"", True

    def read(self, count: int, terminator: int | None = None) -> bytes:
        """Return up to `count` bytes of the reply, and none beyond the `terminator`."""
        start = self._sent
        if start == len(self._output):
            self._check()
            self.device.status.report(CommandError(Error.QUERY_UNTERMINATED))
            return b""
        found = -1 if terminator is None else self._output.find(terminator, start, start + count)
        self._sent = found + 1 if found >= 0 else min(start + count, len(self._output))
        return self._output[start : self._sent]

    def clear(self) -> None:
        """Device clear: empty both buffers, and keep the settings and the error queue."""
        self._check()
        self._input, self._overrun = b"", False
        self._offer(b"")
        self.device.completion_wanted, self.device.ready_at = False, 0.0

    def trigger(self) -> None:
        """Send the bus's trigger."""
        self._check()
        try:
            self.device.trigger()
        except CommandError as error:
            self.device.status.report(error)
        self.device.note_completion()

    def serial_poll(self) -> int:
        """Return the status byte, without disturbing a reply that is waiting."""
        self._check()
        return self.device.status.serial_poll(self.unread > 0)

    def requests_service(self) -> bool:
        """Say whether the instrument is asserting the service request line."""
        self.device.status.update_request(self.unread > 0)
        return self.device.status.requesting_service

    def _answer(self, message: bytes) -> None:
        if self.unread:
            self.device.status.report(CommandError(Error.QUERY_INTERRUPTED))
        self._offer(b"")
        first = b""
        if self._operator and (part := _FOR_THE_OPERATOR.match(message)):
            first, message = self._operator.execute(part[0]), message[part.end() :]
        if reply := self.device.execute(message):
            reply = self._with_faults(reply)
        self._offer(first[:-1] + b";" + reply if first and reply else first or reply)

    def _with_faults(self, reply: bytes) -> bytes:
        faults = self.device.faults
        if faults.strikes("drop"):
            self._dropped = True
            self._check()
        if faults.strikes("timeout"):
            return b""
        if isinstance(reply, Block) and faults.strikes("truncate"):
            return reply[: len(reply) // 2]
        return reply

    def _offer(self, reply: bytes) -> None:
        self._output, self._sent = reply, 0
        self.device.status.update_request(bool(reply))

    def _check(self) -> None:
        if self._dropped:
            raise Dropped("The connection was dropped, as a fault on demand.")
