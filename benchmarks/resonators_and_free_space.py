"""The resonators' and free space's solvers, on sweeps of 1,601 points."""

from collections.abc import Iterator
from functools import partial

import epsmu
from benchmarks.timing import Figure, cost, peak_megabytes
from solvers.inversion import invert, solve

POINTS = 1601
RAW = {"calibration.method": "none", "errors.standards": None}


def figures() -> Iterator[Figure]:
    for kind, keys in {"split-cylinder": {}, "cavity": {}, "free-space": RAW}.items():
        keys = {"sweep.points": POINTS, **keys}
        measurement = epsmu.simulate(epsmu.load(kind, keys))
        whole = cost(partial(invert, measurement))
        if kind == "free-space":
            alone = cost(partial(solve, measurement), POINTS)
            yield Figure("free space: solver with its gate", alone, "U a point", 1)
            yield Figure("free space: the same with uncertainty", whole / POINTS, "U a point", 1)
        else:
            yield Figure(f"{kind}: two sweeps, with uncertainty", whole, "U", 3000)
        program = f"import epsmu; epsmu.invert(epsmu.simulate(epsmu.load({kind!r}, {keys!r})))"
        yield Figure(f"{kind}: twin and solver", peak_megabytes(program), "MB", 500)
