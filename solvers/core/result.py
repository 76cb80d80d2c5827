"""The result of an inversion."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Protocol

import numpy as np

from solvers.core.flags import Flag
from twin.base.arrays import BoolArray, ComplexArray, RealArray
from twin.base.exceptions import InputError, suggestion

QUANTITIES = ("eps_real", "eps_loss", "mu_real", "mu_loss")
NOT_KEPT = "This result does not hold the covariance between frequencies. Invert its data again."


class Propagation(Protocol):
    """Where a result's covariances come from. They are costly, so they are found on demand."""

    def covariance(self) -> RealArray: ...

    def between_frequencies(self, quantity: int) -> RealArray: ...


@dataclass(frozen=True, eq=False)
class StoredCovariance:
    """The covariance at each point, which is what a saved or a pickled result keeps."""

    matrices: RealArray

    def covariance(self) -> RealArray:
        return self.matrices

    def between_frequencies(self, quantity: int) -> RealArray:
        raise InputError(NOT_KEPT)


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
    propagation: Propagation | None = field(default=None, kw_only=True)

    def __repr__(self) -> str:
        return f"<Result by {self.method}: {self.eps.size} points, {self.flagged.sum()} flagged>"

    @cached_property
    def covariance(self) -> RealArray | None:
        """The covariance of eps', eps'', mu' and mu'', shaped ``(..., frequency, 4, 4)``.

        It is None for a result that was saved in version 1 of the format, which has none.
        """
        return self.propagation.covariance() if self.propagation else None

    def covariance_between_frequencies(self, quantity: str = "eps_real") -> RealArray:
        """Return one quantity's covariance along the sweep, as a fit or a mean over it needs.

        Parameters
        ----------
        quantity
            ``"eps_real"``, ``"eps_loss"``, ``"mu_real"`` or ``"mu_loss"``.

        Returns
        -------
        numpy.ndarray
            Shaped ``(frequency, frequency)``. Its diagonal is the square of the stated u.
        """
        if quantity not in QUANTITIES:
            raise InputError(f"Unknown quantity {quantity!r}. {suggestion(quantity, QUANTITIES)}")
        if self.propagation is None:
            raise InputError(NOT_KEPT)
        return self.propagation.between_frequencies(QUANTITIES.index(quantity))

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
