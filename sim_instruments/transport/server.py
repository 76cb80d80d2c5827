"""A laboratory's devices on raw sockets, one port each, or on a serial port if they have one."""

import selectors
import socket
import threading
from contextlib import suppress
from io import BytesIO
from ipaddress import ip_address
from types import TracebackType
from typing import Self

from sim_instruments.laboratory import Laboratory
from sim_instruments.models import MODELS
from sim_instruments.transport.serial_port import SerialPort, has_pseudo_terminals
from twin.base.exceptions import InputError

LOOPBACK = "127.0.0.1"
CONNECTIONS = 16  # to each device
STALLED_SECONDS = 60  # a client that takes none of its reply for so long is dropped
_CHUNK = 65_536


class Server:
    """Serves from entering a ``with`` block until leaving it.

    The devices take consecutive ports from `port`. With 0, the system chooses free ones.
    """

    def __init__(self, lab: Laboratory, host: str = LOOPBACK, port: int = 0) -> None:
        self.lab = lab
        self._listeners: dict[str, socket.socket] = {}
        serial = [name for name, model in MODELS.all().items() if model.serial]
        serial = [name for name in serial if name in lab.devices and has_pseudo_terminals()]
        for offset, name in enumerate(each for each in lab.devices if each not in serial):
            number = port + offset if port else 0
            try:
                self._listeners[name] = socket.create_server((host, number))
            except (OSError, OverflowError, TypeError) as error:
                self._close_listeners()
                raise InputError(
                    f"Cannot listen on {host} port {number}: {error}. "
                    "Check --host, or choose another --port; 0 takes any that is free."
                ) from None
        self._ports = {name: SerialPort(lab, name) for name in serial}
        self._clients: dict[socket.socket, tuple[str, threading.Thread]] = {}
        self._stop_read, self._stop_write = socket.socketpair()
        self._acceptor = threading.Thread(target=self._accept, daemon=True)

    @property
    def addresses(self) -> dict[str, str]:
        """The VISA address of each device."""
        return {name: port.address for name, port in self._ports.items()} | {
            name: "TCPIP::{}::{}::SOCKET".format(*listener.getsockname())
            for name, listener in self._listeners.items()
        }

    @property
    def private(self) -> bool:
        """Whether only this machine can connect."""
        hosts = (listener.getsockname()[0] for listener in self._listeners.values())
        return all(ip_address(host).is_loopback for host in hosts)

    def __enter__(self) -> Self:
        self._acceptor.start()
        for port in self._ports.values():
            port.start()
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self._stop_write.close()
        self._acceptor.join()
        self._stop_read.close()
        self._close_listeners()
        for port in self._ports.values():
            port.close()
        for client, (_, thread) in self._clients.copy().items():
            with suppress(OSError):
                client.shutdown(socket.SHUT_RDWR)
            thread.join(timeout=1)  # one that is deep in a sweep is left to finish alone

    def _close_listeners(self) -> None:
        for listener in self._listeners.values():
            listener.close()

    def _accept(self) -> None:
        with selectors.DefaultSelector() as selector:
            selector.register(self._stop_read, selectors.EVENT_READ)
            for name, listener in self._listeners.items():
                listener.setblocking(False)
                selector.register(listener, selectors.EVENT_READ, name)
            while True:
                for key, _ in selector.select():
                    if key.data is None:
                        return
                    with suppress(OSError):  # the client has already gone
                        self._start_thread(key.data, self._listeners[key.data].accept()[0])

    def _start_thread(self, name: str, client: socket.socket) -> None:
        if sum(device == name for device, _ in self._clients.copy().values()) >= CONNECTIONS:
            client.close()
            return
        thread = threading.Thread(target=self._serve, args=(name, client), daemon=True)
        self._clients[client] = (name, thread)
        thread.start()

    def _serve(self, name: str, client: socket.socket) -> None:
        link = self.lab.connect(name)
        try:
            with client, suppress(OSError):  # it vanished or stalled, or the fault `drop` struck
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                client.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
                while data := _receive(client):
                    # Each reply leaves before the next message runs, so none is interrupted.
                    for line in BytesIO(data):
                        with self.lab.lock:
                            link.write(line, end=False)
                        while link.unread:
                            client.sendall(link.read(_CHUNK))
        finally:
            del self._clients[client]


def _receive(client: socket.socket) -> bytes:
    client.settimeout(None)
    data = client.recv(_CHUNK)
    client.settimeout(STALLED_SECONDS)
    if quick := getattr(socket, "TCP_QUICKACK", None):  # or two writes in a row wait 40 ms
        client.setsockopt(socket.IPPROTO_TCP, quick, 1)
    return data
