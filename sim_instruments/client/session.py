"""The client's end of a connection to one instrument, real or emulated."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, cast

import numpy as np

from twin.base.arrays import RealArray

if TYPE_CHECKING:
    from pyvisa import ResourceManager
    from pyvisa.resources import MessageBasedResource


class InstrumentError(Exception):
    """An instrument failed in a way that another attempt may cure."""


class Session:
    """Messages and blocks over VISA. Every failure becomes an `InstrumentError`."""

    def __init__(self, manager: "ResourceManager", address: str, timeout: float = 10) -> None:
        self.address = address
        self.timeout = timeout
        self._manager = manager
        self._resource: MessageBasedResource | None = None
        self._last = ""

    def close(self) -> None:
        """Close the connection. The next message opens a fresh one, with empty buffers."""
        resource, self._resource = self._resource, None
        if resource is not None:
            with suppress(Exception):  # it may already be broken
                resource.close()

    def write(self, *messages: str) -> None:
        """Send each message."""
        for self._last in messages:
            with self._talking() as resource:
                resource.write(self._last)

    def query(self, message: str, seconds: float = 0) -> str:
        """Send a message and return the line that answers it, allowing it `seconds` more."""
        self.write(message)
        with self._talking() as resource:
            resource.timeout = 1000 * (self.timeout + seconds)
            reply = resource.read_raw()
            resource.timeout = 1000 * self.timeout
        return reply.decode("ascii", "replace").strip()

    def number(self, message: str, seconds: float = 0) -> float:
        """Send a message and return the number that answers it."""
        reply = self.query(message, seconds)
        try:
            return float(reply)
        except ValueError:
            raise self.failure(f"answered {message} with {reply[:40]!r}, not a number") from None

    def read(self, count: int) -> bytes:
        """Return exactly `count` bytes, whatever line feeds are among them."""
        with self._talking("sent too few bytes in answer to") as resource:
            resource.read_termination = None
            data = resource.read_bytes(count)
            resource.read_termination = "\n"
        return data

    def block(self, message: str, dtype: str) -> RealArray:
        """Send a message and return the numbers in the IEEE or ``#A`` block that answers it."""
        self.write(message)
        with self._talking() as resource:
            start = resource.read_bytes(2)
        if start == b"#A":
            data = self.read(int(np.frombuffer(self.read(2), dtype[0] + "u2")[0]))
        elif start[:1] == b"#" and start[1:].isdigit():
            count = self.read(int(start[1:]))
            if not count.isdigit():
                raise self.failure(f"answered {message} with a block of no stated length")
            data = self.read(int(count) + 1)[:-1]
        else:
            raise self.failure(f"answered {message} with {start!r}, not a block")
        if len(data) % np.dtype(dtype).itemsize:
            raise self.failure(f"answered {message} with a block that ends inside a number")
        return np.frombuffer(data, dtype).astype(float)

    def failure(self, what: str) -> InstrumentError:
        """Return the error that says `what` this instrument did."""
        return InstrumentError(f"{self.address} {what}")

    @contextmanager
    def _talking(self, silence: str = "did not answer") -> Iterator["MessageBasedResource"]:
        from pyvisa import VisaIOError
        from pyvisa.constants import StatusCode

        try:
            yield self._resource or self._open()
        except (VisaIOError, OSError) as error:
            self.close()
            if getattr(error, "error_code", None) == StatusCode.error_timeout:
                raise self.failure(f"{silence} {self._last} within {self.timeout:g} s") from error
            if isinstance(error, ConnectionRefusedError):
                raise self.failure("refused the connection") from error
            raise self.failure(f"lost the connection at {self._last} ({error})") from error

    def _open(self) -> "MessageBasedResource":
        try:
            opened = self._manager.open_resource(
                self.address, open_timeout=round(1000 * self.timeout)
            )
        except Exception as error:  # pyvisa-py raises plain exceptions here
            raise self.failure(f"could not be opened ({error})") from error
        self._resource = resource = cast("MessageBasedResource", opened)
        resource.read_termination = resource.write_termination = "\n"
        resource.timeout = 1000 * self.timeout
        if resource.resource_class != "SOCKET":  # a new socket has nothing to clear
            resource.clear()
        return resource
