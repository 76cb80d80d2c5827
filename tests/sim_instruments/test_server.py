"""The socket server, each time on free loopback ports of the test's own."""

import socket
import struct
import threading
import time

import pytest

from sim_instruments.core.device import MESSAGE_BYTES
from sim_instruments.laboratory import Laboratory
from sim_instruments.transport import server as server_module
from sim_instruments.transport.server import CONNECTIONS, Server
from twin.base.exceptions import InputError

LONG_TRACE = (
    b"SENS:SWE:POIN 100001;:FORM REAL,64;:SENS:SWE:MODE SING\n" + b"CALC:DATA? SDATA\n" * 20
)


@pytest.fixture
def server(bench_with):
    with Server(Laboratory(bench_with().only())) as server:
        yield server


def endpoint(server):
    _, host, port, _ = server.addresses["pna"].split("::")
    return host, int(port)


def dial(server):
    return socket.create_connection(endpoint(server), timeout=30)


def ask(client, message):
    client.sendall(message + b"\n")
    with client.makefile("rb") as replies:
        return replies.readline()


def wait_until(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_it_listens_on_loopback_unless_told_otherwise(server):
    assert endpoint(server)[0] == "127.0.0.1"
    assert server.private


def test_clients_share_the_instrument_but_not_their_buffers(server):
    with dial(server) as first, dial(server) as second:
        first.sendall(b"SENS:SWE:PO")
        assert ask(second, b"SENS:SWE:POIN 7;POIN?") == b"+7\n"
        assert ask(first, b"IN?\r") == b"+7\n"


def test_queries_sent_together_are_each_answered(server):
    with dial(server) as client, client.makefile("rb") as replies:
        client.sendall(b"*OPC?\nSYST:ERR:COUN?\n")
        assert [replies.readline(), replies.readline()] == [b"1\n", b"+0\n"]


@pytest.mark.parametrize("last_words", [b"SENS:SWE:POIN 9", LONG_TRACE], ids=["sending", "reading"])
def test_a_client_that_vanishes_midway_leaves_the_instrument_working(server, last_words):
    with dial(server) as client:
        ask(client, b"*OPC?")
        client.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        client.sendall(last_words)
    wait_until(lambda: not server._clients)
    with dial(server) as client:
        assert ask(client, b"SENS:SWE:POIN?") in (b"+51\n", b"+100001\n")


def test_a_client_that_stops_reading_blocks_nobody_and_is_dropped(server, monkeypatch):
    monkeypatch.setattr(server_module, "STALLED_SECONDS", 0.3)
    with dial(server) as stalled, dial(server) as client:
        stalled.sendall(LONG_TRACE)
        stalled.recv(1)
        assert ask(client, b"*OPC?") == b"1\n"
        wait_until(lambda: len(server._clients) == 1)


def test_a_message_too_long_is_an_error_and_the_connection_goes_on(server):
    with dial(server) as client:
        assert ask(client, b"A" * 20 * MESSAGE_BYTES + b"\nSYST:ERR?").startswith(b"-363,")


def test_connections_beyond_the_limit_are_closed_until_one_leaves(server):
    clients = [dial(server) for _ in range(CONNECTIONS)]
    assert all(ask(client, b"*OPC?") == b"1\n" for client in clients)
    with dial(server) as extra:
        assert extra.recv(1) == b""
    for client in clients:
        client.close()
    wait_until(lambda: not server._clients)
    with dial(server) as client:
        assert ask(client, b"*OPC?") == b"1\n"


def test_stopping_closes_every_connection_and_ends_every_thread(bench_with):
    before = set(threading.enumerate())
    with Server(Laboratory(bench_with())) as server:
        client = dial(server)
        ask(client, b"*OPC?")
    with client:
        assert client.recv(1) == b""
    wait_until(lambda: set(threading.enumerate()) <= before)


def test_a_port_in_use_is_explained(server):
    with pytest.raises(InputError, match=r"Cannot listen on 127\.0\.0\.1 port .*--port"):
        Server(server.lab, port=endpoint(server)[1])
