"""The client's end of a connection to one instrument, real or emulated."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
from pyvisa import ResourceManager, VisaIOError
from pyvisa.constants import InterfaceType, StatusCode

from twin.base.arrays import RealArray
from twin.base.exceptions import InputError

QUIET_MS = 20  # a serial line that is silent for so long has nothing left to send
MOST_STALE_READS = 1000
PROLOGIX_MS = 3000  # the longest that the adapter listens for a reply
_LISTEN = f"++read_tmo_ms {PROLOGIX_MS}"


class InstrumentError(Exception):
    """An instrument failed in a way that another attempt may cure."""


class NoReply(InstrumentError):
    """An instrument did not answer in time."""


def open_adapter(manager: ResourceManager, address: str, timeout: float = 10) -> Any:
    """Open a Prologix adapter, behind which pyvisa-py then finds the GPIB addresses."""
    try:
        adapter: Any = manager.open_resource(address, open_timeout=round(1000 * timeout))
        adapter.write_termination = "\n"
        adapter.write(_LISTEN)
    except Exception as error:  # pyvisa-py raises plain exceptions here
        raise InputError(
            f"The adapter {address} could not be opened ({error}). Write it as "
            "PRLGX-TCPIP::HOST::1234::INTFC or PRLGX-ASRL::PORT::INTFC, with --backend @py."
        ) from None
    return adapter


class Session:
    """Messages and blocks over VISA. Every failure becomes an `InstrumentError`.

    Parameters
    ----------
    manager, address
        pyvisa's resource manager, and the instrument's VISA address.
    timeout
        The seconds to wait for a reply.
    adapter
        An open Prologix adapter, through which a GPIB address is reached.

    Attributes
    ----------
    transcript
        If set, it is told of each message.
    muted
        If set, nothing is sent. A query gives its last true reply, or else zero.
    """

    def __init__(
        self, manager: ResourceManager, address: str, timeout: float = 10, adapter: Any = None
    ) -> None:
        self.address = address
        self.timeout = timeout
        self.termination = "\n"
        self.baud: int | None = None
        self.transcript: Callable[[str], object] | None = None
        self.muted = False
        self._manager = manager
        self._adapter = adapter if address.upper().startswith("GPIB") else None
        self._resource: Any = None
        self._last = ""
        self._replies: dict[str, str] = {}

    def close(self) -> None:
        """Close the connection. The next message opens a fresh one, with empty buffers."""
        resource, self._resource = self._resource, None
        if resource is not None:
            with suppress(Exception):  # it may already be broken
                resource.close()

    def write(self, *messages: str | bytes) -> None:
        """Send each message. Text gets a terminator, and bytes go as they are."""
        for message in messages:
            self._last = shown(message)
            if self.transcript:
                self.transcript(self._last)
            if not self.muted:
                data = message if isinstance(message, bytes) else self._encoded(message)
                with self._talking() as resource:
                    resource.write_raw(data)

    def query(self, message: str, seconds: float = 0) -> str:
        """Send a message and return the line that answers it, allowing it `seconds` more."""
        self.write(message)
        if not self.muted:
            reply = self._receive(lambda resource: resource.read_raw(), seconds)
            self._replies[message] = reply.decode("ascii", "replace").strip()
        return self._replies.get(message, "0")

    def number(self, message: str, seconds: float = 0) -> float:
        """Send a message and return the number that answers it."""
        reply = self.query(message, seconds)
        with suppress(ValueError):
            if np.isfinite(value := float(reply)):
                return value
        raise self.failure(f"answered {message} with {reply[:40]!r}, not a number")

    def read(
        self, count: int, seconds: float = 0, silence: str = "sent too few bytes in answer to"
    ) -> bytes:
        """Return exactly `count` bytes, whatever line feeds are among them."""
        if self.muted:
            return bytes(count)

        def read(resource: Any) -> Any:
            if self._adapter is None:
                resource.read_termination = None
            data = resource.read_bytes(count)
            if self._adapter is None:
                resource.read_termination = self.termination
            return data

        return self._receive(read, seconds, silence)

    def block_bytes(self, message: str) -> bytes:
        """Send a message and return the data of the IEEE or ``#A`` block that answers it."""
        self.write(message)
        if self.muted:
            return b""
        start = self.read(2, silence="did not answer")
        if start == b"#A":
            return self.read(int.from_bytes(self.read(2), "big"))
        if start[:1] != b"#" or not start[1:].isdigit():
            raise self.failure(f"answered {message} with {start!r}, not a block")
        count = self.read(int(start[1:]))
        if not count.isdigit():
            raise self.failure(f"answered {message} with a block of no stated length")
        return self.read(int(count) + 1)[:-1]

    def block(self, message: str, dtype: str) -> RealArray:
        """Send a message and return the numbers in the block that answers it."""
        data = self.block_bytes(message)
        if len(data) % np.dtype(dtype).itemsize:
            raise self.failure(f"answered {message} with a block that ends inside a number")
        return np.frombuffer(data, dtype).astype(float)

    def failure(self, what: str) -> InstrumentError:
        """Return the error that says `what` this instrument did."""
        return InstrumentError(f"{self.address} {what}")

    def _encoded(self, message: str) -> bytes:
        return (message + self.termination).encode("ascii", "replace")

    def _receive(
        self, read: Callable[[Any], bytes], seconds: float, silence: str = "did not answer"
    ) -> bytes:
        allowed = self.timeout + seconds
        with self._talking(silence, allowed) as resource:
            if self._adapter is None:
                resource.timeout = 1000 * allowed
                return read(resource)
            deadline = time.monotonic() + allowed
            self._adapter.timeout = min(1000 * allowed, PROLOGIX_MS + 500)
            while True:
                try:
                    return read(resource)
                except VisaIOError as error:
                    if error.error_code != StatusCode.error_timeout or time.monotonic() > deadline:
                        raise
                self._adapter.write(_LISTEN)  # after any write, pyvisa-py has it listen again

    @contextmanager
    def _talking(self, silence: str = "did not take", allowed: float = 0) -> Iterator[Any]:
        try:
            yield self._resource or self._open()
        except (VisaIOError, OSError) as error:
            self.close()
            if getattr(error, "error_code", None) == StatusCode.error_timeout:
                within = f"within {allowed or self.timeout:.3g} s"
                raise NoReply(f"{self.address} {silence} {self._last} {within}") from error
            if isinstance(error, ConnectionRefusedError):
                raise self.failure("refused the connection") from error
            raise self.failure(f"lost the connection at {self._last} ({error})") from error

    def _open(self) -> Any:
        try:
            self._resource = resource = self._manager.open_resource(
                self.address, open_timeout=round(1000 * self.timeout)
            )
        except Exception as error:  # pyvisa-py raises plain exceptions here
            raise self.failure(f"could not be opened ({str(error).strip()})") from error
        self._empty_buffers(resource)
        return resource

    def _empty_buffers(self, resource: Any) -> None:
        if self._adapter is not None:  # which holds the settings for all its instruments
            resource.clear()
            return
        resource.read_termination = self.termination
        if resource.interface_type == InterfaceType.asrl:  # where there is no device clear
            resource.baud_rate = self.baud or resource.baud_rate
            resource.timeout = QUIET_MS
            with suppress(VisaIOError):
                for _ in range(MOST_STALE_READS):
                    resource.read_raw()
        resource.timeout = 1000 * self.timeout
        if resource.interface_type != InterfaceType.asrl and resource.resource_class != "SOCKET":
            try:
                resource.clear()
            except VisaIOError as error:  # pyvisa-py has none on USB, where a write does as well
                if error.error_code != StatusCode.error_nonsupported_operation:
                    raise


def shown(message: str | bytes) -> str:
    """Return a message as a person can read it."""
    if isinstance(message, str):
        return message
    text, marked, block = message.partition(b"#A")
    if marked and text.isascii() and text.endswith(b";"):
        return f"{text.decode()}#A<{int.from_bytes(block[:2], 'big')} bytes>"
    return f"bytes {message.hex(' ')}"
