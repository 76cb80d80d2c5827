"""Where a user waits: for the command line to answer, and for the result of one saved file."""

from collections.abc import Iterator
from functools import partial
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
RELAXING = {"law": "debye", "static": 2, "time": "5 ps"}
FILE = f"a waveguide file of {POINTS} points, 27 mm thick and magnetic"
# scipy and matplotlib themselves import next to nothing, so these are the parts that do the work.
LIBRARIES = "numpy, scipy.optimize, matplotlib.pyplot"


def saved_file(folder: Path, **sample: object) -> str:
    """Write a calibrated, noisy sweep, and return its path."""
    values = GEOMETRY | THICK_AND_MAGNETIC | {f"sample.{key}": x for key, x in sample.items()}
    epsmu.simulate(epsmu.load("waveguide", values).only("noise")).save(folder)
    return str(folder / "sample.s2p")


def figures() -> Iterator[Figure]:
    numpy, ours = process_seconds(["-c", "import numpy"], ["-m", "epsmu", "--help"])
    yield Figure("`epsmu --help`", ours, "s", 3 * numpy, numpy, "importing numpy")

    with TemporaryDirectory() as folder:
        # A constant material is spared the causal fit, so one that disperses is timed too.
        paths = saved_file(Path(folder)), saved_file(Path(folder, "dispersive"), mu=RELAXING)
        costs = [cost(partial(epsmu.invert, path, values=GEOMETRY), POINTS) for path in paths]
        yield Figure(f"From {FILE}, to its result with uncertainty", costs[0], "U a point", 3)
        yield Figure("The same, if its mu disperses", costs[1], "U a point")

        options = [*(f"--set={key}={x}" for key, x in GEOMETRY.items()), "--out", f"{folder}/out"]
        commands = (["-m", "epsmu", "invert", path, *options] for path in paths)
        imports, *times = process_seconds(["-c", f"import {LIBRARIES}"], *commands)
        baseline = imports, f"importing {LIBRARIES}"
        name = "`epsmu invert` of the first file with its report, as a process"
        yield Figure(name, times[0], "s", 1.5 * imports, *baseline)
        yield Figure("The same, if its mu disperses", times[1], "s", None, *baseline)
