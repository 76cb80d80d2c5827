"""Nuisance parameters: what a fixture must measure besides the sample.

A Cramér-Rao bound that took these as known would leave out the cost of the fixture's own
calibration. A kind that has any registers a function that gives the readings' derivatives by them.
"""

from collections.abc import Callable, Iterator

import numpy as np

from solvers.core.readings import Readings
from twin.base.arrays import ComplexArray
from twin.base.schema import leaves, replaced
from twin.lab.setup import Setup
from verification.studies.nominal import as_vector

STEP = 1e-4

# The readings that the twin would give on another setup.
Simulate = Callable[[Setup], ComplexArray]
Unknowns = Callable[[Readings, Setup, Simulate], Iterator[ComplexArray]]

UNKNOWNS: dict[str, Unknowns] = {}


def unknowns(*kinds: str) -> Callable[[Unknowns], Unknowns]:
    """Register the decorated function, which yields a derivative by each complex unknown."""

    def register(derivatives: Unknowns) -> Unknowns:
        UNKNOWNS.update(dict.fromkeys(kinds, derivatives))
        return derivatives

    return register


@unknowns("probe", "triaxial", "revolved")
def error_boxes(readings: Readings, setup: Setup, simulate: Simulate) -> Iterator[ComplexArray]:
    """Each port's tracking, given a standard; and its directivity and match, given three."""
    standards = len(readings.s) - 1
    ports = readings["sample"].shape[-1]
    for port in range(ports if standards else 0):
        pick = np.diag(np.arange(ports) == port)
        yield as_vector({key: pick @ s + s @ pick for key, s in readings.s.items()})
        if standards >= 3:
            yield as_vector({key: pick + 0 * s for key, s in readings.s.items()})
            yield as_vector({key: s @ pick @ s for key, s in readings.s.items()})


@unknowns("film")
def substrate(readings: Readings, setup: Setup, simulate: Simulate) -> Iterator[ComplexArray]:
    """The substrate's eps and mu."""
    for key in ("fixture.substrate_eps", "fixture.substrate_mu"):
        value = dict(leaves(setup))[key]
        up, down = (simulate(replaced(setup, key, value + step)) for step in (STEP, -STEP))
        yield (up - down) / (2 * STEP)
