"""Random streams in which a study chooses the sources that vary."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from twin.base.arrays import RealArray
from twin.truth.random_streams import RandomStreams

LEAST_BALANCED = 20  # fewer trials would lose their tails


@dataclass(frozen=True)
class Draws(RandomStreams):
    """A `RandomStreams` in which only the `live` sources vary; the others stay at their medians.

    Unlike switching a source off, this leaves the bench at its working point: the cables still
    lose, the plug is still loose, and the solver weighs its data as before.
    """

    live: frozenset[str] | None = None  # None: all of them
    # Give the block's normal draws exactly no mean and unit variance. A few hundred trials then
    # find a nearly linear source's scatter and mean as well as many thousands would.
    balanced: bool = False
    row: int | None = None  # keep only this trial of the block
    shifts: Mapping[str, float] = field(default_factory=dict)  # of held normal draws, by source
    asked: set[str] = field(default_factory=set, compare=False)  # the sources that have drawn

    def normal(self, *name: object, shape: tuple[int, ...] = (1,)) -> RealArray:
        if self._varies(name):
            draws = super().normal(*name, shape=shape)
            if self.balanced and (self.trials or 0) >= LEAST_BALANCED:
                draws = (draws - draws.mean(axis=0)) / draws.std(axis=0)
            return self._kept(draws)
        return np.full(shape, self.shifts.get(_source(name), 0.0))

    def uniform(self, *name: object, shape: tuple[int, ...] = (1,)) -> RealArray:
        if self._varies(name):
            return self._kept(super().uniform(*name, shape=shape))
        return np.full(shape, 0.5)

    def _varies(self, name: tuple[object, ...]) -> bool:
        self.asked.add(_source(name))
        return self.live is None or _source(name) in self.live

    def _kept(self, draws: RealArray) -> RealArray:
        return draws if self.row is None else draws[self.row : self.row + 1]


def held(shifts: Mapping[str, float] | None = None) -> Draws:
    """Return the draws of the one measurement in which nothing varies."""
    return Draws(live=frozenset(), shifts=shifts or {})


def _source(name: tuple[object, ...]) -> str:
    return str(name[1] if name[0] == "tolerance" else name[0])
