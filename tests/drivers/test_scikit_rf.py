import numpy as np
import pytest
import skrf
from numpy.testing import assert_allclose, assert_array_equal
from skrf.vi.vna import ValuesFormat
from skrf.vi.vna.cmt.cobalt import Cobalt
from skrf.vi.vna.hp import HP8510C
from skrf.vi.vna.hp.hp8720b import HP8720B
from skrf.vi.vna.keysight import PNA, FieldFox
from skrf.vi.vna.nanovna import NanoVNAv2
from skrf.vi.vna.rohde_schwarz import ZVA

import epsmu
from sim_instruments.transport.serial_port import has_pseudo_terminals
from sim_instruments.transport.server import Server

SWEEP = skrf.Frequency(8.2e9, 11.7e9, 101, unit="Hz")
SINGLE = 2e-7  # float32 rounds numbers near 1 by 6e-8, in each part


def test_pna(emulate, twin):
    address, backend, lab = emulate("pna")
    vna = PNA(address, backend=backend)
    vna.frequency = SWEEP
    vna.if_bandwidth = 300
    for step in ("line", "sample"):
        lab.mount(step)
        assert_array_equal(vna.get_sdata(2, 1).s[:, 0, 0], twin(step)[:, 1, 0])
    network = vna.get_snp_network()
    assert network.frequency == SWEEP
    # The PNA sends S11, S21, S12, S22, and this driver files them row by row.
    assert_array_equal(network.s, twin().swapaxes(1, 2))
    vna.check_errors()


def test_pna_with_a_second_channel_averaging_and_a_frequency_one_hertz_short(emulate, twin):
    address, backend, _ = emulate("pna")
    vna = PNA(address, backend=backend)
    vna.create_channel(2, "second")
    channel = vna.ch2
    channel.frequency = skrf.Frequency(8.2, 11.7, 101, unit="GHz")
    channel.averaging_on, channel.averaging_count = True, 4
    assert channel.freq_start == 8_199_999_999
    # 1 Hz over some 7 ns of cable turns the phase by 4e-8.
    assert_allclose(channel.get_sdata(2, 2).s[:, 0, 0], twin()[:, 1, 1], atol=1e-7)
    vna.delete_channel(2)
    assert vna.channel_numbers == [1]


@pytest.mark.parametrize(
    ("form", "tolerance"),
    [(ValuesFormat.ASCII, 0), (ValuesFormat.BINARY_32, SINGLE), (ValuesFormat.BINARY_64, 0)],
)
def test_fieldfox(emulate, twin, form, tolerance):
    address, backend, _ = emulate("fieldfox")
    vna = FieldFox(address, backend=backend)
    vna.frequency, vna.if_bandwidth, vna.query_format = SWEEP, 300, form
    network = vna.get_snp_network()
    assert network.frequency == SWEEP
    assert_allclose(network.s, twin(), rtol=0, atol=tolerance)


def test_zva(emulate, twin):
    address, backend, _ = emulate("znb20")
    vna = ZVA(address, backend=backend)
    vna.frequency = SWEEP
    network = vna.get_snp_network()
    assert network.frequency == SWEEP
    expected = twin(factory_corrected=True)
    assert_allclose(network.s, expected, rtol=0, atol=1e-14)
    assert_allclose(vna.get_sdata(1, 2).s[:, 0, 0], expected[:, 0, 1], rtol=0, atol=1e-14)


@pytest.mark.parametrize("points", [101, 36])  # one of its own, and one that takes a list
def test_hp8510c(emulate, twin, points):
    address, backend, _ = emulate("hp8510c")
    vna = HP8510C(address, backend=backend)
    vna.set_frequency_sweep(8.2e9, 11.7e9, points)
    network = vna.get_snp_network((1, 2))
    assert_allclose(network.f, np.linspace(8.2e9, 11.7e9, points))
    assert_allclose(network.s, twin(sweep__points=points), rtol=0, atol=SINGLE)


def test_hp8510c_with_a_compound_sweep_and_its_switch_terms(emulate, twin):
    address, backend, lab = emulate("hp8510c")
    vna = HP8510C(address, backend=backend)
    vna.frequency = SWEEP
    lab.mount("thru")
    forward, reverse = vna.get_switch_terms()
    expected = twin("switch_terms")
    assert_allclose(forward.s[:, 0, 0], expected[:, 1, 0], rtol=0, atol=SINGLE)
    assert_allclose(reverse.s[:, 0, 0], expected[:, 0, 1], rtol=0, atol=SINGLE)


def test_zva_over_the_socket_through_pyvisa_py(emulate, twin):
    with Server(emulate("znb20")[2]) as server:
        vna = ZVA(server.addresses["znb20"], backend="@py")
        vna.frequency = SWEEP
        assert_allclose(vna.get_snp_network().s, twin(factory_corrected=True), rtol=0, atol=1e-14)
        vna.check_errors()
        vna._resource.close()


@pytest.mark.parametrize(
    ("form", "tolerance"),
    [(ValuesFormat.ASCII, 0), (ValuesFormat.BINARY_32, SINGLE), (ValuesFormat.BINARY_64, 0)],
)
def test_copper_mountain(emulate, twin, form, tolerance):
    address, backend, _ = emulate("cmt")
    vna = Cobalt(address, backend=backend)
    vna.frequency, vna.if_bandwidth, vna.query_format = SWEEP, 300, form
    assert_allclose(vna.get_snp_network().s, twin(), rtol=0, atol=tolerance)
    assert_allclose(vna.get_sdata(1, 2).s[:, 0, 0], twin()[:, 0, 1], rtol=0, atol=tolerance)


@pytest.mark.parametrize("points", [101, 36])
def test_hp8720(emulate, twin, points):
    address, backend, _ = emulate("hp8720", "waveguide", "calibration.switch_terms=false")
    vna = HP8720B(address, backend=backend)
    vna.set_frequency_sweep(8.2e9, 11.7e9, points)
    vna.if_bandwidth, vna.averaging = 300, 4
    network = vna.get_snp_network((1, 2))
    assert_allclose(network.f, np.linspace(8.2e9, 11.7e9, points))
    assert_allclose(network.s, twin(sweep__points=points), rtol=0, atol=SINGLE)


@pytest.mark.parametrize("on_a_terminal", [False, True])
def test_nanovna(emulate, on_a_terminal):
    if on_a_terminal and not has_pseudo_terminals():
        pytest.skip("this system has no pseudo-terminals")
    address, backend, lab = emulate("nanovna", "airline", "sweep.stop=2.5GHz")
    bench = lab.rig.bench.with_values({"sweep.start": "1 GHz", "sweep.points": 301})
    expected = epsmu.simulate(bench, seed=5).traces["sample"].s
    with Server(lab) as server:
        vna = NanoVNAv2(
            *((server.addresses["nanovna"], "@py") if on_a_terminal else (address, backend))
        )
        vna.timeout = 60_000
        vna.frequency = skrf.Frequency(1e9, 2.5e9, 301, unit="Hz")
        s11, s21 = vna.get_s11_s21()
        assert (vna.id, "Protocol Version:1" in vna.device_info) == ("2", True)
        vna._resource.close()
    assert_allclose(s11.s[:, 0, 0], expected[:, 0, 0], rtol=0, atol=1e-8)
    assert_allclose(s21.s[:, 0, 0], expected[:, 1, 0], rtol=0, atol=1e-8)
