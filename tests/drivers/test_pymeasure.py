import numpy as np
import pytest
from numpy.testing import assert_allclose

import epsmu

keysight = pytest.importorskip("pymeasure.instruments.keysight")


@pytest.mark.parametrize(("form", "tolerance"), [("real64", 0), ("real32", 2e-7), ("ascii", 0)])
def test_keysight_pna(emulate, twin, form, tolerance):
    address, backend, _ = emulate("pna")
    vna = keysight.KeysightPNA(address, visa_library=backend, data_format=form)
    # The driver has no properties for the sweep, so its users write the commands.
    vna.write("SENS:FREQ:STAR 8.2GHz;STOP 11.7GHz;:SENS:SWE:POIN 101")
    vna.write("CALC:PAR:EXT 'forward','S21'")
    channel = vna.channels[1]
    channel.update_traces()
    channel.single()
    assert vna.complete == "1"
    assert channel.number_of_points == 101
    for trace, name, s in zip(
        channel.traces.values(), ("S11", "S21"), twin()[:, :, 0].T, strict=True
    ):
        assert trace.parameter == name
        assert_allclose(trace.y_data_complex.astype(float) @ [1, 1j], s, rtol=tolerance)
        assert_allclose(trace.x_data.astype(float), np.linspace(8.2e9, 11.7e9, 101), tolerance)
    assert vna.check_errors() == []
    vna.adapter.close()


def test_agilent_e5062a(emulate):
    from pymeasure.instruments.agilent import AgilentE5062A

    address, backend, lab = emulate("ena", "airline")
    sweep = {"sweep.start": "1 GHz", "sweep.stop": "3 GHz", "sweep.points": 101}
    expected = epsmu.simulate(lab.rig.bench.with_values(sweep), seed=5).traces["sample"]
    vna = AgilentE5062A(address, visa_library=backend)
    channel = vna.ch_1
    channel.start_frequency, channel.stop_frequency, channel.scan_points = 1e9, 3e9, 101
    channel.IF_bandwidth, channel.power, channel.visible_traces = 300, 0, 2
    channel.tr_2.parameter = "S12"
    channel.tr_2.activate()
    channel.trace_format, vna.trigger_source = "POL", "BUS"
    vna.trigger_single()
    vna.wait_for_complete()
    real, imaginary = channel.data
    np.testing.assert_array_equal(channel.frequencies, expected.frequency)
    np.testing.assert_array_equal(real + 1j * imaginary, expected.s[:, 0, 1])
