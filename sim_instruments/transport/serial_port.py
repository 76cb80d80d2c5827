"""A serial instrument on a pseudo-terminal, which a program opens as it would the real port."""

import os
import select
import threading
from contextlib import suppress

from sim_instruments.core.link import Dropped
from sim_instruments.laboratory import Laboratory
from twin.base.exceptions import InputError

STALLED_SECONDS = 5  # a reply that nobody takes for so long is lost, as on a real port
_CHUNK = 4096


def has_pseudo_terminals() -> bool:
    """Say whether this system has them, which Windows has not."""
    return hasattr(os, "openpty")


class SerialPort:
    """Serves one device from `start` until `close`. Only this user can open it."""

    def __init__(self, lab: Laboratory, name: str) -> None:
        import tty

        self._lab, self._name = lab, name
        try:
            # The far end stays open here too, so that the port outlives each client.
            self._near, self._far = os.openpty()
        except OSError as error:
            raise InputError(f"Cannot make a serial port for the {name}: {error}.") from None
        tty.setraw(self._far)
        os.set_blocking(self._near, False)
        os.fchmod(self._far, 0o600)
        self.address = f"ASRL{os.ttyname(self._far)}::INSTR"
        self._stop_read, self._stop_write = os.pipe()
        self._thread = threading.Thread(target=self._serve, daemon=True)

    def start(self) -> None:
        self._thread.start()

    def close(self) -> None:
        os.close(self._stop_write)
        if self._thread.is_alive():
            self._thread.join(timeout=1)  # one that is deep in a sweep is left to finish alone
        if not self._thread.is_alive():
            for descriptor in (self._near, self._far, self._stop_read):
                os.close(descriptor)

    def _serve(self) -> None:
        link = self._lab.connect(self._name)
        while self._stop_read not in select.select([self._near, self._stop_read], [], [])[0]:
            try:
                with suppress(BlockingIOError), self._lab.lock:
                    link.write(os.read(self._near, _CHUNK), end=False)
            except Dropped:
                link = self._lab.connect(self._name)
            if link.unread:
                self._send(link.read(link.unread))

    def _send(self, data: bytes) -> None:
        while data and select.select([self._stop_read], [self._near], [], STALLED_SECONDS)[1]:
            with suppress(BlockingIOError):
                data = data[os.write(self._near, data[:_CHUNK]) :]
