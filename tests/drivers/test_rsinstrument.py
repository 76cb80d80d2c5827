from contextlib import closing

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sim_instruments.transport.server import Server

rs = pytest.importorskip("RsInstrument")


def fetch_s21(vna):
    vna.write("SENS1:FREQ:STAR 8.2 GHz;STOP 11.7 GHz")
    vna.write_int("SENS1:SWE:POIN", 101)
    vna.write_bool("INIT1:CONT", False)
    vna.write_with_opc("INIT1")
    vna.bin_float_numbers_format = rs.BinFloatFormat.Double_8bytes
    binary = vna.query_bin_or_ascii_float_list_with_opc("FORM REAL,64;:CALC1:DATA? SDATA")
    assert vna.query_bin_or_ascii_float_list("FORM ASC;:CALC1:DATA? SDATA") == binary
    return np.array(binary).view(complex)


def test_through_the_backend_that_the_environment_names(emulate, twin, monkeypatch):
    address, backend, _ = emulate("znb20")
    monkeypatch.setenv("PYVISA_LIBRARY", backend)
    with closing(rs.RsInstrument(address, id_query=True, reset=True)) as vna:
        assert (vna.full_instrument_model_name, vna.visa_manufacturer) == ("ZNB20-2Port", "epsmu")
        assert_allclose(fetch_s21(vna), twin(factory_corrected=True)[:, 1, 0], rtol=1e-13)
        with pytest.raises(rs.StatusException, match="Undefined header"):
            vna.write("SENS:NONSENSE 1")


def test_over_its_own_socket_client(emulate, twin):
    with Server(emulate("znb20")[2]) as server:
        address, options = server.addresses["znb20"], "SelectVisa='socketio'"
        with closing(rs.RsInstrument(address, reset=True, options=options)) as vna:
            assert_allclose(fetch_s21(vna), twin(factory_corrected=True)[:, 1, 0], rtol=1e-13)
