from contextlib import closing

import numpy as np
import pytest
from numpy.testing import assert_allclose

keysight = pytest.importorskip("qcodes.instrument_drivers.Keysight")
rohde_schwarz = pytest.importorskip("qcodes.instrument_drivers.rohde_schwarz")


def test_keysight_n5245a(emulate, twin):
    address, backend, _ = emulate("pna")
    with closing(keysight.KeysightN5245A("pna", address, visalib=backend)) as vna:
        vna.start(8.2e9)
        vna.stop(11.7e9)
        vna.points(101)
        vna.power(-10)
        vna.if_bandwidth(300)
        vna.averages(4)
        vna.averages_on()
        vna.trace("S21")
        s21 = twin()[:, 1, 0]
        assert_allclose(vna.polar(), s21, rtol=2e-7)  # float32
        assert_allclose(vna.magnitude(), 20 * np.log10(abs(s21)), rtol=2e-7)
        assert_allclose(vna.unwrapped_phase(), np.degrees(np.unwrap(np.angle(s21))), rtol=2e-7)
        assert (vna.trace(), vna.sweep_mode(), vna.power()) == ("S21", "CONT", -10)
        assert vna.snapshot(update=True)["parameters"]["if_bandwidth"]["value"] == 300


def test_rohde_schwarz_znb20(emulate, twin):
    address, backend, _ = emulate("znb20")
    with closing(rohde_schwarz.RohdeSchwarzZNB20("znb", address, visalib=backend)) as vna:
        vna.rf_on()
        expected = twin(factory_corrected=True)
        for channel, s in zip(vna.channels, expected.reshape(-1, 4).T, strict=True):
            channel.start(8.2e9)
            channel.stop(11.7e9)
            channel.npts(101)
            channel.bandwidth(300)
            channel.avg(3)
            assert_allclose(channel.trace_mag_phase(), [abs(s), np.angle(s)], atol=1e-13)
            assert_allclose(channel.trace(), 20 * np.log10(abs(s)), atol=1e-12)
        assert vna.S21.snapshot(update=True)["parameters"]["npts"]["value"] == 101

        vna.S21.cw_frequency(8.2e9)
        vna.S21.setup_cw_sweep()
        # The air gap's expansion follows the sweep's top frequency, so one point differs a little.
        assert_allclose(complex(*vna.S21.point_fixed_frequency()), expected[0, 1, 0], rtol=1e-6)
