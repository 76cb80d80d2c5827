"""Serial ports, USB, a Prologix adapter, and a user's own pyvisa-sim devices."""

import re
import socket
import threading
from contextlib import closing, contextmanager

import numpy as np
import pytest
import pyvisa
from pyvisa.constants import StatusCode

import epsmu
from epsmu.api import measurement_of
from sim_instruments.drivers import session
from sim_instruments.laboratory import Laboratory
from sim_instruments.transport.backend import Library
from sim_instruments.transport.serial_port import SerialPort, has_pseudo_terminals
from sim_instruments.transport.server import Server
from twin.base.exceptions import InputError

needs_terminals = pytest.mark.skipif(not has_pseudo_terminals(), reason="no pseudo-terminals")
FEW = {"sweep.stop": "2.5 GHz", "sweep.points": 11, "calibration.method": "solt"}
OPTIONS = ["airline", "--yes", "--timeout=60", *(f"--set={k}={v}" for k, v in FEW.items())]
RACK = """
spec: "1.1"
devices:
  supply:
    eom: {GPIB INSTR: {q: "\\n", r: "\\n"}}
    dialogues: [{q: "*IDN?", r: "Acme,PS1"}]
    properties:
      volts:
        default: 0.0
        getter: {q: "VOLT?", r: "{:.1f}"}
        setter: {q: "VOLT {:f}"}
        specs: {type: float}
resources:
  GPIB::8::INSTR: {device: supply}
"""


def laboratory(model):
    return Laboratory(epsmu.load("airline", FEW | {"instrument.model": model}))


def assert_measured(done, lab, tolerance=0):
    assert done.status == 0, done.err
    assert "are put back" in done.out
    traces = measurement_of("epsmu-measurement").traces
    for name, trace in epsmu.simulate(lab.rig.bench).traces.items():
        np.testing.assert_allclose(traces[name].s, trace.s, rtol=0, atol=tolerance)


@needs_terminals
def test_a_nanovna_is_found_and_measured_on_a_serial_port_through_pyvisa_py(cli):
    with Server(lab := laboratory("nanovna")) as server:
        done = cli("measure", *OPTIONS, "--backend=@py", f"--address={server.addresses['nanovna']}")
    assert_measured(done, lab, 1e-8)


@needs_terminals
def test_a_scpi_analyser_is_measured_on_a_serial_port_which_has_no_clear(cli):
    with closing(SerialPort(lab := laboratory("ena"), "ena")) as port:
        port.start()
        done = cli(
            "measure", *OPTIONS, "--backend=@py", f"--address={port.address}", "--driver=ena"
        )
    assert_measured(done, lab)


def test_usb_is_measured_without_a_device_clear_as_pyvisa_py_has_it(cli, monkeypatch):
    def unsupported(*_):
        raise pyvisa.VisaIOError(StatusCode.error_nonsupported_operation)

    monkeypatch.setattr(Library, "clear", unsupported)
    address = "USB0::0x2A8D::0x0001::MY1::INSTR"
    settings = "&".join(f"set={key}={value}" for key, value in FEW.items())
    backend = f"--backend=airline?{settings}&address={address}@epsmu"
    assert_measured(cli("measure", *OPTIONS, backend, f"--address={address}"), laboratory("pna"))


@contextmanager
def prologix(link):
    """Serve a GPIB device as the adapter does. Its first sweep outlasts the adapter's listening."""

    def serve():
        client, slow, pending = listener.accept()[0], True, b""
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        with client:
            while data := client.recv(65536):
                if quick := getattr(socket, "TCP_QUICKACK", None):
                    client.setsockopt(socket.IPPROTO_TCP, quick, 1)
                pending += data
                while line := re.match(rb"((?:\x1b.|[^\x1b\n])*)\n", pending, re.DOTALL):
                    pending, text = pending[line.end() :], line[1]
                    if text == b"++clr":
                        link.clear()
                    elif not text.startswith(b"++"):
                        link.write(last := re.sub(rb"\x1b(.)", rb"\1", text, flags=re.DOTALL))
                    elif text == b"++read eoi" and slow and b"NUMG" in last:
                        slow = False
                    elif text == b"++read eoi" and link.unread:
                        client.sendall(link.read(link.unread))

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=serve, daemon=True).start()
        yield f"PRLGX-TCPIP0::127.0.0.1::{listener.getsockname()[1]}::INTFC"


def test_an_8753_is_measured_through_a_prologix_adapter(cli, monkeypatch):
    monkeypatch.setattr(session, "PROLOGIX_MS", 500)
    lab = laboratory("hp8753")
    with prologix(lab.connect("hp8753")) as adapter:
        done = cli("measure", *OPTIONS, f"--adapter={adapter}", "--address=GPIB0::14::INSTR")
    assert_measured(done, lab)


def test_a_users_own_devices_stand_in_the_same_resource_manager(tmp_path):
    (rack := tmp_path / "rack.yaml").write_text(RACK)
    with closing(pyvisa.ResourceManager(f"airline?devices={rack}@epsmu")) as manager:
        lines = {"read_termination": "\n", "write_termination": "\n"}
        vna, _, supply = (manager.open_resource(at, **lines) for at in manager.list_resources())
        supply.write("VOLT 12.5")
        supply.write("*IDN?")
        supply.clear()
        assert (supply.query("VOLT?"), supply.query("*IDN?")) == ("12.5", "Acme,PS1")
        assert len(vna.query_ascii_values("CALC:DATA? SDATA")) == 402
        with pytest.raises(pyvisa.VisaIOError, match="NSUP_OPER"):
            supply.read_stb()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (None, "does not exist"),
        ("spec: [", "not a pyvisa-sim file"),
        ("devices: {}", "not a pyvisa-sim file"),
        (RACK.replace("::8::", "::16::"), "The pna and your device 'supply' are both at"),
    ],
)
def test_a_wrong_file_of_devices_is_explained(tmp_path, text, message):
    if text:
        (tmp_path / "rack.yaml").write_text(text)
    with pytest.raises(InputError, match=message):
        pyvisa.ResourceManager(f"airline?devices={tmp_path / 'rack.yaml'}@epsmu")
