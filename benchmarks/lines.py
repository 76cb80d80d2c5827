"""The airline and the waveguide, on sweeps of 1,601 points."""

import tempfile
from collections.abc import Iterator

import numpy as np

import epsmu
from benchmarks.peers import run_peer
from benchmarks.timing import Figure, cost, peak_megabytes, unit
from solvers.calibration.analyser import calibrate
from solvers.core.readings import Calibrated
from solvers.fixtures.line.slab import SlabReading
from twin.base.arrays import Complex
from twin.fixtures.line.setup import HolderSetup

POINTS = {"sweep.points": 1601}
# What the peer takes: calibrated data of a sample that fills a lossless line.
FILLED = {
    "fixture.length": "30 mm",
    "fixture.conductivity": None,
    "sample.length": "30 ± 0.005 mm",
    "sample.offset": "0 mm",
    "sample.eps": "4.3-0.1j",
    "sample.mu": "1.5-0.1j",
    "sample.gap": "0 mm",
    "calibration.method": "none",
    "errors.analyser": None,
}


def nrw_with_branch(calibrated: Calibrated, setup: HolderSetup) -> tuple[Complex, Complex]:
    s, noise = calibrated.s["sample"], calibrated.noise["sample"]
    reading = SlabReading(s, noise, calibrated.frequency, setup)
    gamma = reading.propagation[0]
    mu = reading.line.mu(gamma, reading.interface[0])
    return reading.line.eps(gamma, mu), mu


def figures() -> Iterator[Figure]:
    bench = epsmu.load("airline", POINTS | FILLED)
    points, exact = POINTS["sweep.points"], epsmu.simulate(bench.only())
    sweep, truth = exact.traces["sample"], epsmu.truth(bench)[0]
    peer = run_peer("permittivitycalc", frequency=sweep.frequency, s=sweep.s, length=0.03)

    def beside(key: str) -> tuple[float | None, str]:
        if peer is None:
            return None, ""
        error = np.abs(peer["eps"] / truth - 1).max()
        return peer[key] / unit() / points, f"permittivitycalc (exact data off by {error:.0e})"

    noisy, error = epsmu.simulate(bench), np.abs(epsmu.invert(exact).eps / truth - 1).max()
    calibrated = calibrate(noisy)
    nrw = cost(lambda: nrw_with_branch(calibrated, bench.setup), points, 30)
    name = f"NRW with branch choice (exact data off by {error:.0e})"
    yield Figure(name, nrw, "U a point", 0.06, *beside("seconds"))
    for name, data in (
        ("Inversion with uncertainty, calibrated data", noisy),
        ("The same from raw data, by SOLT", epsmu.simulate(epsmu.load("airline", POINTS))),
        ("The same from raw data, by TRL", epsmu.simulate(epsmu.load("waveguide", POINTS))),
    ):
        whole = cost(lambda data=data: epsmu.invert(data), points, 25)
        yield Figure(name, whole, "U a point", 0.4, *beside("seconds_with_uncertainty"))

    with tempfile.TemporaryDirectory() as folder:
        arguments = ["run", "--set", f"sweep.points={points}", "--out", folder]
        program = f"import epsmu.cli; epsmu.cli.application()({arguments}, standalone_mode=False)"
        imports = peak_megabytes("import matplotlib.figure, pyvisa, scipy.optimize, skrf")
        yield Figure("epsmu run", peak_megabytes(program), "MB", 400, imports, "its libraries")
