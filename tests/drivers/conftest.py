"""Other people's drivers, unchanged. Each is pointed only at an emulator."""

from contextlib import ExitStack, closing

import pytest
import pyvisa

import epsmu

# The analyser's errors make the raw two-port non-reciprocal, so that a swap of S12 and S21 shows.
# Noise is off, because a driver may take any number of sweeps.
SOURCES = ("analyser", "connector", "tolerances")
SWEEP = {"sweep.start": "8.2 GHz", "sweep.stop": "11.7 GHz", "sweep.points": 101}


@pytest.fixture
def twin():
    """Return the twin's raw S of a step, on the sweep that the tests set, by the direct path."""

    def twin(step="sample", factory_corrected=False, **values):
        changes = {key.replace("__", "."): value for key, value in values.items()}
        bench = epsmu.load("waveguide", SWEEP | changes).only(*SOURCES)
        if factory_corrected:  # which is the same analyser with a perfect switch
            bench = bench.with_values({"errors.analyser.switch": 0})
        s = epsmu.simulate(bench, seed=5).traces[step].s
        assert abs(s[:, 0, 1] - s[:, 1, 0]).max() > 1e-3
        return s

    return twin


@pytest.fixture
def emulate():
    """Return a starter of a model, which gives the address, the backend and the laboratory.

    Afterwards no error may be left in the queue: the emulator knew every command.
    """
    labs = []
    with ExitStack() as stack:

        def emulate(model, bench="waveguide", *settings):
            options = f"seed=5&errors={','.join(SOURCES)}&set=instrument.model={model}"
            backend = f"{bench}?{'&set='.join([options, *settings])}@epsmu"
            manager = stack.enter_context(closing(pyvisa.ResourceManager(backend)))
            labs.append(manager.visalib.lab)
            return manager.list_resources()[0], backend, labs[-1]

        yield emulate
    for lab in labs:
        for device in lab.devices.values():
            assert [str(error) for error in device.status.errors] == []
