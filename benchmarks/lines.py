"""The airline and the waveguide, on sweeps of 1,601 points."""

import tempfile
from collections.abc import Iterator
from itertools import product

import numpy as np

import epsmu
from benchmarks.peers import run_peer
from benchmarks.timing import Figure, cost, peak_megabytes, seconds, size, unit
from solvers.calibration.analyser import calibrate
from solvers.core.readings import Calibrated
from solvers.fixtures.line.slab import SlabReading
from twin.base.arrays import Complex
from twin.fixtures.line.setup import HolderSetup
from verification.faults.harness import FAMILIES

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
FAULTS = (
    "Length 6 to 15 % wrong, mu held",
    "Length 6 to 15 % wrong, mu free",
    "Holder 0.1 to 0.5 mm wrong, mu held",
    "mu of 1.15 to 1.4, held at 1",
)


def nrw_with_branch(calibrated: Calibrated, setup: HolderSetup) -> tuple[Complex, Complex]:
    s, noise = calibrated.s["sample"], calibrated.noise["sample"]
    reading = SlabReading(s, noise, calibrated.frequency, setup)
    gamma = reading.propagation[0]
    mu = reading.line.mu(gamma, reading.interface[0])
    return reading.line.eps(gamma, mu), mu


def inversion_cost(measurement: epsmu.Measurement, repeats: int = 25) -> float:
    points = len(measurement.traces["sample"].frequency)
    return cost(lambda: epsmu.invert(measurement), points, repeats)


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
    name = f"NRW with the choice of branch (exact data off by {error:.0e})"
    yield Figure(name, nrw, "U a point", 0.06, *beside("seconds"))
    ours = 1e3 * seconds(lambda: epsmu.invert(noisy))
    whole = inversion_cost(noisy)
    yield Figure("An inversion with uncertainty, from calibrated data", whole, "U a point", 0.4)
    if peer:
        theirs, who = 1e3 * peer["seconds_with_uncertainty"], beside("seconds")[1]
        yield Figure("The same, at its quickest", ours, "ms", theirs / 10, theirs, who)
    for method, name in ("SOLT", "airline"), ("TRL", "waveguide"):
        whole = inversion_cost(epsmu.simulate(epsmu.load(name, POINTS)))
        yield Figure(f"The same from raw data, by {method}", whole, "U a point", 0.4)

    faulty = [
        FAMILIES[f"{kind}/{fault}"].case(seed).measurement()
        for kind, fault, seed in product(("airline", "waveguide"), FAULTS, range(size(4, 1)))
    ]
    costs = [inversion_cost(each, repeats=1) for each in size(faulty, faulty[:2])]
    name = "An inversion with the diagnosis of a fault, on 101 or 201 points"
    yield Figure(f"{name}: the median", float(np.median(costs)), "U a point", 100)
    yield Figure(f"{name}: the slowest", max(costs), "U a point", 100)

    with tempfile.TemporaryDirectory() as folder:
        arguments = ["run", "--set", f"sweep.points={points}", "--out", folder]
        program = f"import epsmu.cli; epsmu.cli.application()({arguments}, standalone_mode=False)"
        imports = peak_megabytes("import matplotlib.figure, pyvisa, scipy.optimize, skrf")
        yield Figure("`epsmu run`", peak_megabytes(program), "MB", 400, imports, "its libraries")
