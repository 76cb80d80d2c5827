"""The result of an inversion."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property, reduce
from typing import Any, Protocol

import numpy as np

from solvers.core.checks import Assumption, Finding
from solvers.core.flags import Flag
from solvers.derived.propagation import Inputs
from solvers.derived.quantities import DerivedQuantities
from twin.base.arrays import BoolArray, ComplexArray, RealArray
from twin.base.exceptions import InputError, suggestion
from twin.base.presentation import Presentable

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


def correlation_of(covariance: RealArray) -> RealArray:
    """Return correlation coefficients; 0 between quantities of which one is exact."""
    u = np.sqrt(np.diagonal(covariance, axis1=-2, axis2=-1))
    with np.errstate(all="ignore"):
        correlation = np.nan_to_num(covariance / u[..., None] / u[..., None, :], posinf=0, neginf=0)
    return np.where(np.eye(4, dtype=bool), 1.0, correlation)


@dataclass(frozen=True, eq=False, repr=False)
class Result(DerivedQuantities, Presentable):
    """eps and mu by frequency. Each column of ``result.csv`` is here under its own name.

    What follows from them, such as `loss_tangent` or `reflection_loss`, is here too.

    Attributes
    ----------
    frequency : ndarray
        In Hz.
    eps, mu : ndarray of complex
        eps' - j eps'' and mu' - j mu''.
    u_eps_real, u_eps_loss, u_mu_real, u_mu_loss : ndarray
        Standard uncertainties.
    raised : dict
        For each flag that is raised, the points where it is.
    contributions : dict
        Each source's part of the four uncertainties, shaped ``(4, ..., frequency)``.
    method : str
        The method of inversion.
    warnings : tuple of str
        Most have a stable ``code`` too.
    assumptions : tuple of Assumption
        What the data cannot check, and what a typical breach of each would cost.
    findings : tuple of Finding
        The values of the bench that the data themselves give.
    inputs : dict
        The bench's tables.
    """

    frequency: RealArray
    eps: ComplexArray
    mu: ComplexArray
    u_eps_real: RealArray
    u_eps_loss: RealArray
    u_mu_real: RealArray
    u_mu_loss: RealArray
    raised: Mapping[Flag, BoolArray] = field(default_factory=dict)
    contributions: Mapping[str, RealArray] = field(default_factory=dict)
    method: str = ""
    warnings: tuple[str, ...] = ()
    propagation: Propagation | None = field(default=None, kw_only=True)
    assumptions: tuple[Assumption, ...] = field(default=(), kw_only=True)
    findings: tuple[Finding, ...] = field(default=(), kw_only=True)
    inputs: Mapping[str, Any] = field(default_factory=dict, kw_only=True)

    def __repr__(self) -> str:
        return f"<Result by {self.method}: {self.eps.size} points, {self.flagged.sum()} flagged>"

    @cached_property
    def covariance(self) -> RealArray | None:
        """The covariance of eps', eps'', mu' and mu'', shaped ``(..., frequency, 4, 4)``.

        It is None for a result that was saved in version 1 of the format, which has none.
        """
        return self.propagation.covariance() if self.propagation else None

    def _inputs(self) -> Inputs:
        """Return the stated uncertainties with the covariance's correlations, or with none."""
        u = np.stack([getattr(self, f"u_{name}") for name in QUANTITIES], axis=-1)
        known = self.covariance
        with np.errstate(all="ignore"):
            correlation = np.eye(4) if known is None else correlation_of(known)
            covariance = correlation * u[..., None] * u[..., None, :]
        return Inputs(self.frequency, self.eps, self.mu, covariance)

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
        """`frequency`, by its name in ``result.csv``."""
        return self.frequency

    @property
    def eps_real(self) -> RealArray:
        """The real part of the relative permittivity."""
        return self.eps.real

    @property
    def eps_loss(self) -> RealArray:
        """The dielectric loss, which is positive for a passive material."""
        return 0 - self.eps.imag

    @property
    def mu_real(self) -> RealArray:
        """The real part of the relative permeability."""
        return self.mu.real

    @property
    def mu_loss(self) -> RealArray:
        """The magnetic loss, which is positive for a passive material."""
        return 0 - self.mu.imag

    @property
    def flagged(self) -> BoolArray:
        """Where any flag is raised."""
        return np.asarray(
            reduce(np.logical_or, self.raised.values(), np.zeros(self.eps.shape, bool))
        )

    @property
    def flags(self) -> list[str]:
        """The names of each point's flags, joined by semicolons; empty where there is none."""
        names = np.full(self.eps.shape, "", dtype=object)
        for flag, where in sorted(self.raised.items(), key=lambda item: item[0]):
            names[where] += f";{flag.name}"
        return [joined[1:] for joined in names.ravel()]
