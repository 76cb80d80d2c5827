"""Where a user waits: for the command line to answer, and for the result of one saved file."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import epsmu
from benchmarks.timing import Figure, cost, process_seconds

POINTS = 101
GEOMETRY = {"fixture.band": "WR-90", "fixture.length": "27 mm", "sample.length": "27 ± 0.01 mm"}
THICK_AND_MAGNETIC = {
    "sample.offset": "0 mm",
    "sample.gap": None,
    "sample.eps": "4.3-0.1j",
    "sample.mu": "1.5-0.1j",
    "sweep.points": POINTS,
    "calibration.method": "none",
}
FILE = f"a waveguide file of {POINTS} points, 27 mm thick and magnetic"
# scipy and matplotlib themselves import next to nothing, so these are the parts that do the work.
LIBRARIES = "numpy, scipy.optimize, matplotlib.pyplot"


def saved_file(folder: Path, *errors: str) -> str:
    """Write a calibrated sweep with noise and these errors, and return its path."""
    bench = epsmu.load("waveguide", GEOMETRY | THICK_AND_MAGNETIC).only("noise", *errors)
    epsmu.simulate(bench).save(folder)
    return str(folder / "sample.s2p")


def figures() -> Iterator[Figure]:
    numpy, ours = process_seconds(["-c", "import numpy"], ["-m", "epsmu", "--help"])
    yield Figure("`epsmu --help`", ours, "s", 3 * numpy, numpy, "importing numpy")

    with TemporaryDirectory() as folder:
        path = saved_file(Path(folder))
        epsmu.invert(path, values=GEOMETRY)
        each = cost(lambda: epsmu.invert(path, values=GEOMETRY), POINTS)
        yield Figure(f"From {FILE}, to its result with uncertainty", each, "U a point", 3)
        # A constant material fits that file all but exactly, which spares it the causal fit.
        real = saved_file(Path(folder, "real"), "connector", "drift")
        each = cost(lambda: epsmu.invert(real, values=GEOMETRY), POINTS)
        yield Figure("The same with a connector's errors and drift", each, "U a point")

        settings = [f"--set={key}={value}" for key, value in GEOMETRY.items()]
        command = ["-m", "epsmu", "invert", path, *settings, "--out", f"{folder}/out"]
        imports, ours = process_seconds(["-c", f"import {LIBRARIES}"], command)
        name = "`epsmu invert` of that file with its report, as a process"
        yield Figure(name, ours, "s", 1.5 * imports, imports, f"importing {LIBRARIES}")
