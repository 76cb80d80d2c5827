"""The pulse line's twin and solver, on the ready-made bench."""

from collections.abc import Iterator

import numpy as np

import epsmu
from benchmarks.timing import Figure, cost
from solvers.inversion import invert, solve
from twin.truth.random_streams import RandomStreams
from twin.truth.rig import measure, realise

TRIALS = 100


def figures() -> Iterator[Figure]:
    bench = epsmu.load("pulse-line", {"sweep.points": 201})
    frequency = bench.setup.frequency
    points = TRIALS * len(frequency)

    def trials():
        return measure(realise(bench, RandomStreams(0, TRIALS)))

    batch = trials()

    def transforms():
        for trace in batch.traces.values():
            trace.volts @ np.exp(-2j * np.pi * np.outer(trace.time, frequency))

    plain = {
        "baseline": cost(transforms, points),
        "baseline_name": "only Fourier sums of the two whole records",
    }
    both = cost(lambda: solve(trials()).eps, points)
    yield Figure("pulse line: twin and solver, a trial", both, "U a point", 0.6, **plain)
    whole = cost(lambda: invert(batch), points)
    yield Figure("pulse line: solver with uncertainty, a trial", whole, "U a point", **plain)
