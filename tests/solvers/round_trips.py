"""What the tests of the film, the shorted line and the pulse line share."""

import numpy as np
from hypothesis import strategies as st

import epsmu
from solvers.inversion import invert
from twin.truth.random_streams import RandomStreams
from twin.truth.rig import measure, realise
from verification.core.comparison import Comparison


def passive(least, most, loss=0.5):
    """Return a strategy for eps or mu as a bench writes it; `loss` is the largest tangent."""
    parts = st.tuples(st.floats(least, most), st.floats(0, loss))
    return parts.map(lambda part: f"{part[0]!r}-{part[0] * part[1]!r}j")


def debye(static, infinite, gigahertz):
    time = f"{1 / (2 * np.pi * gigahertz)} ns"
    return {"law": "debye", "static": static, "infinite": infinite, "time": time}


def inverted(bench, seed=0):
    return epsmu.invert(epsmu.simulate(bench, seed))


def compared(bench, method=None, trials=None, seed=0):
    realisation = realise(bench, RandomStreams(seed, trials))
    return Comparison(invert(measure(realisation), method), *realisation.truth)


def raised(result, name):
    """Return where the flag of this name is raised."""
    found = (where for flag, where in result.raised.items() if flag.name == name)
    return next(found, np.zeros_like(result.flagged))


def assert_honest(bench, method=None, trials=300, seed=1):
    """With only the random errors on, 2u must cover the truth, and few points be flagged."""
    random = [name for name, source in bench.errors.items() if source.random]
    comparison = compared(bench.only("tolerances", *random), method, trials, seed)
    assert 0.93 < comparison.coverage() < 0.98
    assert comparison.result.flagged.mean() < 0.2
