"""Seeded randomness, with a stream of its own for everything that is drawn."""

import hashlib
from dataclasses import dataclass

import numpy as np

from twin.base.arrays import ComplexArray, RealArray
from twin.base.exceptions import InputError


@dataclass(frozen=True)
class RandomStreams:
    """The draws of one measurement, or of one numbered block of `trials` measurements.

    A draw depends only on the seed, the block and its own name, so switching one error source
    off leaves the others as they were, and asking twice gives the same answer.
    """

    seed: int = 0
    trials: int | None = None
    block: int = 0

    def __post_init__(self) -> None:
        if not isinstance(self.seed, int | np.integer) or self.seed < 0:
            raise InputError(f"The seed must be a whole number from 0 up, not {self.seed!r}.")

    def stream(self, *name: object) -> np.random.Generator:
        """Return the generator of this name, at its start."""
        text = "/".join(map(str, (self.seed, self.block, *name)))
        return np.random.default_rng(int.from_bytes(hashlib.sha256(text.encode()).digest()[:16]))

    def normal(self, *name: object, shape: tuple[int, ...] = (1,)) -> RealArray:
        """Return standard normal draws; by default one a trial, to broadcast over frequency."""
        return self.stream(*name).standard_normal(self._with_trials(shape))

    def circular(self, *name: object, shape: tuple[int, ...] = (1,)) -> ComplexArray:
        """Return complex draws whose two parts are each standard normal."""
        return self.normal(*name, shape=(*shape, 2)).view(complex)[..., 0]

    def uniform(self, *name: object, shape: tuple[int, ...] = (1,)) -> RealArray:
        """Return draws between 0 and 1."""
        return self.stream(*name).random(self._with_trials(shape))

    def _with_trials(self, shape: tuple[int, ...]) -> tuple[int, ...]:
        return shape if self.trials is None else (self.trials, *shape)
