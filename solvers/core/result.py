"""The result of an inversion."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from solvers.core.flags import Flag
from twin.base.arrays import BoolArray, ComplexArray, RealArray

QUANTITIES = ("eps_real", "eps_loss", "mu_real", "mu_loss")


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """eps and mu by frequency. Each column of ``result.csv`` is here under its own name."""

    frequency: RealArray
    eps: ComplexArray
    mu: ComplexArray
    u_eps_real: RealArray
    u_eps_loss: RealArray
    u_mu_real: RealArray
    u_mu_loss: RealArray
    raised: Mapping[Flag, BoolArray] = field(default_factory=dict)
    # Each source's standard uncertainty, shaped (4, ..., frequency) in the order of QUANTITIES.
    contributions: Mapping[str, RealArray] = field(default_factory=dict)
    method: str = ""
    warnings: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"<Result by {self.method}: {self.eps.size} points, {self.flagged.sum()} flagged>"

    @property
    def frequency_hz(self) -> RealArray:
        return self.frequency

    @property
    def eps_real(self) -> RealArray:
        return self.eps.real

    @property
    def eps_loss(self) -> RealArray:
        return 0 - self.eps.imag

    @property
    def mu_real(self) -> RealArray:
        return self.mu.real

    @property
    def mu_loss(self) -> RealArray:
        return 0 - self.mu.imag

    @property
    def flagged(self) -> BoolArray:
        """Where any flag is raised."""
        return np.asarray(np.any([np.zeros(self.eps.shape, bool), *self.raised.values()], axis=0))

    @property
    def flags(self) -> list[str]:
        """The names of each point's flags, joined by semicolons; empty where there is none."""
        names = np.full(self.eps.shape, "", dtype=object)
        for flag, where in sorted(self.raised.items(), key=lambda item: item[0]):
            names[where] += f";{flag.name}"
        return [joined[1:] for joined in names.ravel()]
