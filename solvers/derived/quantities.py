"""The quantities that people publish, as attributes and methods of a result."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from solvers.derived import absorber, plane_wave
from solvers.derived.absorber import Absorber
from solvers.derived.propagation import Inputs
from twin.base.arrays import BoolArray, ComplexArray, RealArray
from twin.base.constants import C0, EPS0, ETA0
from twin.base.exceptions import InputError, located
from twin.base.units import LENGTH, Quantity, parse_quantity

# The columns of derived.csv that need no thickness, in the order of `_constants`.
CONSTANTS = (
    "loss_tangent",
    "magnetic_loss_tangent",
    "conductivity_s_per_m",
    "refractive_index",
    "extinction_coefficient",
    "impedance_real_ohm",
    "impedance_imag_ohm",
    "attenuation_np_per_m",
)
DEPTH = "penetration_depth_m"
SHIELDING = (
    "total",
    "reflection",
    "absorption",
    "schelkunoff_reflection",
    "schelkunoff_absorption",
    "schelkunoff_multiple",
)
LARGEST_BEND_OF_A_RATIO = 0.01  # which its denominator reaches at an uncertainty of about 10 %
LEAST_ATTENUATION = 5  # in its uncertainties; below this the data put no bound on the depth


@dataclass(frozen=True, eq=False, repr=False)
class Shielding:
    """The shielding effectiveness of a sheet in air, at normal incidence, in dB by frequency.

    As an array it is `total`. Each attribute has a standard uncertainty, such as `u_total`.

    Attributes
    ----------
    total : ndarray
        -10 log10(T), where T and R are the shares of the power transmitted and reflected.
    reflection, absorption : ndarray
        -10 log10(1 - R) and -10 log10(T / (1 - R)), which sum to the total.
    schelkunoff_reflection, schelkunoff_absorption, schelkunoff_multiple : ndarray
        The loss at the two interfaces, the attenuation of one passage, and the correction for
        multiple reflections. These three also sum to the total.
    """

    total: RealArray
    reflection: RealArray
    absorption: RealArray
    schelkunoff_reflection: RealArray
    schelkunoff_absorption: RealArray
    schelkunoff_multiple: RealArray
    u_total: RealArray
    u_reflection: RealArray
    u_absorption: RealArray
    u_schelkunoff_reflection: RealArray
    u_schelkunoff_absorption: RealArray
    u_schelkunoff_multiple: RealArray

    def __repr__(self) -> str:
        return f"<Shielding: {np.nanmin(self.total):.3g} to {np.nanmax(self.total):.3g} dB>"

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> RealArray:
        return np.array(self.total, dtype=dtype, copy=copy)


class DerivedQuantities:
    """What follows from a result's eps, mu and covariance. Each is an array by frequency."""

    if TYPE_CHECKING:

        @property
        def flagged(self) -> BoolArray: ...

    def _inputs(self) -> Inputs:
        """Return the frequencies, eps, mu and their covariance."""
        raise NotImplementedError

    @cached_property
    def _constants(self) -> RealArray:
        return self._inputs().value(_constants)

    @cached_property
    def _u_constants(self) -> RealArray:
        # The errors of eps and mu often cancel in their product, beyond the first order too. A
        # normal distribution cannot show that, so only the tangents, which are ratios, are sampled.
        inputs = self._inputs()
        u = inputs.uncertainty(_constants, largest_bend=None)
        u[:2] = inputs.uncertainty(_tangents, LARGEST_BEND_OF_A_RATIO)
        return u

    @property
    def loss_tangent(self) -> RealArray:
        """tan δ = eps'' / eps'."""
        return np.asarray(self._constants[0])

    @property
    def u_loss_tangent(self) -> RealArray:
        """The standard uncertainty of `loss_tangent`."""
        return np.asarray(self._u_constants[0])

    @property
    def magnetic_loss_tangent(self) -> RealArray:
        """mu'' / mu'."""
        return np.asarray(self._constants[1])

    @property
    def u_magnetic_loss_tangent(self) -> RealArray:
        """The standard uncertainty of `magnetic_loss_tangent`."""
        return np.asarray(self._u_constants[1])

    @property
    def conductivity(self) -> RealArray:
        """The effective conductivity ω ε0 eps'' in S/m, which holds all the dielectric loss."""
        return np.asarray(self._constants[2])

    @property
    def u_conductivity(self) -> RealArray:
        """The standard uncertainty of `conductivity`."""
        return np.asarray(self._u_constants[2])

    @property
    def refractive_index(self) -> ComplexArray:
        """n - jk = sqrt(eps mu)."""
        return np.asarray(self._constants[3] - 1j * self._constants[4])

    @property
    def u_refractive_index(self) -> ComplexArray:
        """The standard uncertainties of n and k, as its real and imaginary parts."""
        return np.asarray(self._u_constants[3] + 1j * self._u_constants[4])

    @property
    def wave_impedance(self) -> ComplexArray:
        """η0 sqrt(mu / eps), in ohms."""
        return np.asarray(self._constants[5] + 1j * self._constants[6])

    @property
    def u_wave_impedance(self) -> ComplexArray:
        """The standard uncertainties of the two parts of `wave_impedance`, as its own two parts."""
        return np.asarray(self._u_constants[5] + 1j * self._u_constants[6])

    @property
    def attenuation(self) -> RealArray:
        """The attenuation constant α of a plane wave, in Np/m. One neper is 8.686 dB."""
        return np.asarray(self._constants[7])

    @property
    def u_attenuation(self) -> RealArray:
        """The standard uncertainty of `attenuation`."""
        return np.asarray(self._u_constants[7])

    @property
    def penetration_depth(self) -> RealArray:
        """1 / α in metres, where the field has fallen to 1/e. The power does so at half of it."""
        with np.errstate(all="ignore"):
            return np.where(self.attenuation <= 0, np.inf, 1 / self.attenuation)

    @property
    def u_penetration_depth(self) -> RealArray:
        """The standard uncertainty of `penetration_depth`; infinite unless α is over 5 u(α)."""
        with np.errstate(all="ignore"):
            ratio = (self.u_attenuation / self.attenuation) ** 2
            # The first terms of the variance of 1/x, for a normal x.
            u = self.penetration_depth * np.sqrt(ratio * (1 + 8 * ratio + 69 * ratio**2))
        return np.where(self.attenuation <= LEAST_ATTENUATION * self.u_attenuation, np.inf, u)

    def reflection_loss(self, thickness: str | float) -> RealArray:
        """Return the reflection loss of a layer on metal, at normal incidence.

        Parameters
        ----------
        thickness : str or float
            Such as ``"2 mm"``, or in metres.

        Returns
        -------
        ndarray
            20 log10 of the reflection coefficient by frequency, in dB: negative.
        """
        return np.asarray(self._layer(thickness).value(absorber.reflection_loss)[0])

    def u_reflection_loss(self, thickness: str | float) -> RealArray:
        """Return the standard uncertainty of `reflection_loss`.

        Parameters
        ----------
        thickness : str or float
            Such as ``"2 ± 0.02 mm"``, or in metres. Its error is taken to be independent of the
            measurement's.

        Returns
        -------
        ndarray
            In dB, by frequency.
        """
        return np.asarray(self._layer(thickness).uncertainty(absorber.reflection_loss)[0])

    def absorber(self, thicknesses: Iterable[str | float] | None = None) -> Absorber:
        """Return the reflection loss over frequency and thickness, and the best layers.

        Parameters
        ----------
        thicknesses : iterable of str or float, optional
            Such as ``np.linspace(1e-3, 5e-3, 81)``. By default, 200 steps up to at least half a
            wavelength in the material at the middle of the band.

        Returns
        -------
        Absorber
            The map, the layer with the deepest dip, and the one with the widest -10 dB band.
        """
        inputs = self._inputs()
        trusted = ~self.flagged & np.isfinite(inputs.eps * inputs.mu) & (inputs.frequency > 0)
        if not trusted.any():
            raise InputError("Every point is flagged, so no best thickness can be given.")
        if thicknesses is None:
            return Absorber(inputs, absorber.usual_thicknesses(inputs, trusted), trusted)
        given = [thicknesses] if isinstance(thicknesses, str | Real) else list(thicknesses)
        if not given:
            raise InputError("The list of thicknesses is empty. Give one at least.")
        return Absorber(inputs, np.unique([parse_thickness(each) for each in given]), trusted)

    def shielding(self, thickness: str | float) -> Shielding:
        """Return the shielding effectiveness of a sheet in air, at normal incidence.

        Parameters
        ----------
        thickness : str or float
            Such as ``"2 ± 0.02 mm"``, or in metres.

        Returns
        -------
        Shielding
            The total and its parts in dB, each with its standard uncertainty.
        """
        sheet = self._layer(thickness)
        return Shielding(
            *sheet.value(plane_wave.shielding), *sheet.uncertainty(plane_wave.shielding)
        )

    def _layer(self, thickness: str | float) -> Inputs:
        length = parse_thickness(thickness)
        return replace(self._inputs(), thickness=float(length), u_thickness=length.uncertainty)


def derived_columns(result: DerivedQuantities) -> dict[str, RealArray]:
    """Return the columns that need no thickness, each followed by its uncertainty."""
    values = *result._constants, result.penetration_depth
    uncertainties = *result._u_constants, result.u_penetration_depth
    columns: dict[str, RealArray] = {}
    for name, value, u in zip((*CONSTANTS, DEPTH), values, uncertainties, strict=True):
        columns |= {name: value, f"u_{name}": u}
    return columns


def layer_columns(result: DerivedQuantities, thickness: str | float) -> dict[str, RealArray]:
    """Return the reflection loss and the shielding of one layer, with their uncertainties."""
    columns = {
        "reflection_loss_db": result.reflection_loss(thickness),
        "u_reflection_loss_db": result.u_reflection_loss(thickness),
    }
    shielding = result.shielding(thickness)
    for part in SHIELDING:
        columns[f"shielding_{part}_db"] = getattr(shielding, part)
        columns[f"u_shielding_{part}_db"] = getattr(shielding, f"u_{part}")
    return columns


def parse_thickness(written: object) -> Quantity:
    """Return a layer's thickness, from text with a unit or from a float in metres."""
    is_metres = isinstance(written, float | np.floating)
    with located("thickness"):
        length = parse_quantity(f"{written} m" if is_metres else written, LENGTH)
        if length <= 0 or length.uncertainty > length / 4:
            raise InputError(f"{written!r} must be positive, and over four times its uncertainty.")
    return written if isinstance(written, Quantity) else length


def _tangents(
    frequency: RealArray, eps: ComplexArray, mu: ComplexArray, thickness: RealArray
) -> RealArray:
    return np.stack(np.broadcast_arrays(-eps.imag / eps.real, -mu.imag / mu.real))


def _constants(
    frequency: RealArray, eps: ComplexArray, mu: ComplexArray, thickness: RealArray
) -> RealArray:
    omega, index = 2 * np.pi * frequency, plane_wave.refractive_index(eps, mu)
    impedance = ETA0 * plane_wave.relative_impedance(eps, mu)
    rows = (
        *_tangents(frequency, eps, mu, thickness),
        -omega * EPS0 * eps.imag,
        index.real,
        -index.imag,
        impedance.real,
        impedance.imag,
        -omega / C0 * index.imag,
    )
    return np.asarray(np.stack(np.broadcast_arrays(*rows)) + 0.0)  # which turns -0 into 0
