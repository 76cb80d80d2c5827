"""Mode matching at the faces of a sample with air gaps, in a coaxial line or a rectangular guide.

The unknown is the tangential electric field on a face, in the empty line's modes. With the face
closed by metal, the sample's half and its gaps are a layered cavity, whose admittance is a sum over
standing waves along the line. For each standing wave, a layer by itself answers in its own modes,

    G = eps (I - k kᵀ / κ²) / (kᵀk - κ²),    κ² = k0² eps mu,    k = (kx, ky, kz),

and the field on the interfaces is found from the continuity of H. No root is searched for, so no
mode can be missed. A coaxial line has kx = 0 and TM0 modes alone. In a guide, TE10 couples to the
waves both TM and TE to the height.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from twin.base.arrays import Complex, ComplexArray, RealArray
from twin.physics.gap.modes import CrossModes


class Medium(NamedTuple):
    """A uniform filling, with one value for each point of a flat batch."""

    eps: ComplexArray
    mu: ComplexArray


class Side(NamedTuple):
    """What the higher modes meet beyond a face: uniform layers, then empty line or a short."""

    layers: Sequence[tuple[Medium, float]] = ()
    shorted: bool = False


class Cavity:
    """The layered half of a sample, for a flat batch of points and one or two symmetries.

    Arrays are shaped (point, symmetry, standing wave, layer's mode). `admittance` gives H on the
    face from E there, in the empty line's modes, without the factor j omega eps0.
    """

    def __init__(
        self,
        modes: CrossModes,
        waves: tuple[RealArray, RealArray],
        k0: RealArray,
        sample: Medium,
        air: Medium,
    ) -> None:
        self.modes, self.sample = modes, sample
        self.along, self.weight = along, _ = waves
        kx, ky, jumps = modes.kx, modes.ky, modes.jumps
        eps = np.repeat(air.eps[:, None], len(ky), axis=1)
        kappa2 = (k0**2 * air.mu)[:, None] * eps
        eps[:, modes.in_sample] = sample.eps[:, None]
        kappa2[:, modes.in_sample] = (k0**2 * sample.eps * sample.mu)[:, None]
        self.kt = np.sqrt(kx**2 + along)[..., None]  # in the plane of the gaps
        self.green = green = eps[:, None, None] / (self.kt**2 + (ky**2 - kappa2)[:, None, None])
        self.over_kappa2 = 1 / kappa2

        # The layers by themselves, and the steps in H that this leaves at the interfaces.
        summed = np.einsum("psjn,sj->psn", green, self.weight.astype(complex))
        steps, own = _steps(green, jumps, modes.parallel), _steps(green, jumps, jumps.T)
        if kx:
            # Of the angle between a standing wave and the guide's width.
            self.cosine, self.sine = kx / self.kt, np.sqrt(along)[..., None] / self.kt
            summed = np.concatenate([summed, -summed * self.over_kappa2[:, None]], axis=-1)
            curl, kt = green * self.over_kappa2[:, None, None], self.kt[..., None]
            divergence = kx * modes.parallel + ky[:, None] * modes.normal
            te = steps * (kx / kt) - kt * _steps(curl, jumps, divergence)
            steps = np.concatenate([steps * self.sine[..., None], te], axis=2)
            own = np.concatenate([own, own - kt**2 * _steps(curl, jumps, jumps.T)], axis=2)
        size = len(modes.cutoff)
        self.admittance = _dot(summed, modes.products).reshape(*summed.shape[:2], size, size)

        # The electric field on the interfaces, which removes those steps.
        self.response = _solved(own, steps)
        weight = np.tile(self.weight, 2 if kx else 1)[..., None, None]
        left = (steps * weight).reshape(*steps.shape[:2], -1, size)
        self.admittance -= left.swapaxes(-1, -2) @ self.response.reshape(left.shape)

    def complete_dominant_sum(self, k0: RealArray, apparent: Medium, half_length: float) -> None:
        """Add what the standing waves that were left out would give a uniform sample.

        With the series formula's `apparent` filling, the error then vanishes with the gap.
        """
        kappa2 = (k0**2 * apparent.eps * apparent.mu)[:, None]
        gamma = np.sqrt(self.modes.kx**2 - kappa2)
        tanh = np.tanh(gamma * half_length)
        exact = np.where(self.along[:, 0] > 0, tanh, 1 / tanh) / gamma
        summed = np.sum(self.weight / (self.along + gamma[..., None] ** 2), axis=-1)
        self.admittance[..., 0, 0] -= apparent.eps[:, None] * gamma**2 / kappa2 * (exact - summed)

    def derivatives(self, field: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
        """Return the derivatives of ``field @ admittance @ field.T`` by eps and by mu.

        `field` is shaped (point, symmetry, excitation, mode). The form is stationary in the field
        on the interfaces, so only the sample's own G is differentiated.
        """
        modes, part = self.modes, self.modes.in_sample
        green = self.green[..., None, :, part]
        weighted = green * self.weight[:, None, :, None]
        twice = weighted * green

        def form(weights: ComplexArray, values: ComplexArray) -> ComplexArray:
            flat = values.reshape(*values.shape[:3], -1)
            return np.asarray((weights * values).reshape(flat.shape) @ flat.swapaxes(-1, -2))

        response = self.response.reshape(*field.shape[:2], -1, field.shape[-1])
        on_interfaces = field @ response.swapaxes(-1, -2)
        on_interfaces = on_interfaces.reshape(*field.shape[:3], -1, len(modes.jumps))
        interfaces = _dot(on_interfaces, modes.jumps[:, part])
        parallel = _dot(field, modes.parallel[part].T)[..., None, :]
        eps, mu = (each[:, None, None, None] for each in self.sample)
        over_kappa2 = self.over_kappa2[:, part.start, None, None, None]
        value: ComplexArray
        if modes.kx:
            tm, te = np.split(interfaces, 2, axis=-2)
            tm, te = parallel * self.sine[:, None] - tm, parallel * self.cosine[:, None] - te
            normal = _dot(field, modes.normal[part].T)[..., None, :]
            divergence = self.kt[:, None] * te + modes.ky[part] * normal
            charge = form(weighted, divergence) * over_kappa2
            value, square = (
                form(each, tm) + form(each, te) + form(each.sum(-2, keepdims=True), normal)
                for each in (weighted, twice)
            )
            value -= charge
            by_logarithm = (square / over_kappa2 - form(twice, divergence)) / eps + charge
        else:
            tm = parallel - interfaces
            value, by_logarithm = form(weighted, tm), form(twice, tm) / (eps * over_kappa2)
        return (value + by_logarithm) / eps, by_logarithm / mu


def matched(
    cavity: Cavity, k0: RealArray, air: Medium, sides: tuple[Side, Side], derivatives: bool
) -> ComplexArray:
    """Return S at the faces, and on request its derivatives by eps and mu, along a first axis.

    A cavity with one symmetry is a whole sample that touches a short, and gives S11 alone.
    """
    inside, count = cavity.admittance, len(k0)
    size, symmetries = inside.shape[-1], inside.shape[1]
    if symmetries == 1 or not any(side.layers or side.shorted for side in sides):
        dominant = _add_side(inside, cavity.modes, k0, air, sides[0])
        field = _driven(inside, np.eye(size, 1))
        halves = [2 * dominant[:, None] * field[..., 0, 0] - 1]
        for derivative in cavity.derivatives(field) if derivatives else ():
            halves.append(-2 * dominant[:, None] * derivative[..., 0, 0])
        even_and_odd = [[[0.5, 0.5], [0.5, 0.5]], [[0.5, -0.5], [-0.5, 0.5]]]
        parts = np.array(even_and_odd if symmetries == 2 else [[[1.0, 0], [0, 0]]])
        return np.asarray(np.tensordot(np.array(halves), parts, 1))

    system = np.empty((count, 2, size, 2, size), complex)
    system[:, 0, :, 0] = system[:, 1, :, 1] = (inside[:, 0] + inside[:, 1]) / 2
    system[:, 0, :, 1] = system[:, 1, :, 0] = (inside[:, 0] - inside[:, 1]) / 2
    for face, side in enumerate(sides):
        dominant = _add_side(system[:, face, None, :, face], cavity.modes, k0, air, side)
    drive = np.eye(2 * size)[:, ::size]
    field = _driven(system.reshape(count, 2 * size, 2 * size), drive)
    s = [2 * dominant[:, None, None] * field[..., ::size] - np.eye(2)]
    front, back = field[..., :size], field[..., size:]
    if derivatives:
        for derivative in cavity.derivatives(np.stack([front + back, front - back], axis=1)):
            s.append(-dominant[:, None, None] * derivative.sum(axis=1))
    return np.array(s)


def _driven(system: ComplexArray, drive: RealArray) -> ComplexArray:
    """Return the field on the faces, with one row for each column of `drive`."""
    return np.asarray(np.linalg.solve(system, drive), complex).swapaxes(-1, -2)


def _add_side(
    system: ComplexArray, modes: CrossModes, k0: RealArray, air: Medium, side: Side
) -> ComplexArray:
    """Add each mode's admittance beyond a face to `system`, and return the dominant mode's."""

    def line(medium: Medium) -> tuple[ComplexArray, ComplexArray]:
        eps, mu, square = medium.eps[:, None], medium.mu[:, None], k0[:, None] ** 2
        gamma = 1j * np.sqrt(square * eps * mu - modes.cutoff**2)
        gamma = np.where(gamma.real < -np.abs(gamma.imag), -gamma, gamma)
        return gamma, np.where(modes.is_tm, eps / gamma, gamma * (-1 / (square * mu)))

    load = line(air)[1]
    dominant = load[:, 0].copy()
    for depth, (medium, thickness) in enumerate(reversed(side.layers)):
        gamma, own = line(medium)
        tanh = np.tanh(gamma * thickness)
        if side.shorted and not depth:
            load = own / tanh
        else:
            load = own * (load + own * tanh) / (own + load * tanh)
    load[:, 0] = dominant
    np.einsum("...nn->...n", system)[...] += load[:, None]
    return dominant


def _dot(values: ComplexArray, matrix: Complex) -> ComplexArray:
    """Return ``values @ matrix`` as one product, which is far quicker than a batch of them."""
    flat = values.reshape(-1, values.shape[-1]) @ np.asarray(matrix, complex)
    return np.asarray(flat.reshape(*values.shape[:-1], -1))


def _steps(green: ComplexArray, jumps: RealArray, sources: RealArray) -> ComplexArray:
    """Return the step in H at each interface, for each column of `sources`."""
    products = (jumps.T[:, :, None] * sources[:, None]).reshape(len(sources), -1)
    return _dot(green, products).reshape(*green.shape[:-1], len(jumps), -1)


def _solved(matrix: ComplexArray, right: ComplexArray) -> ComplexArray:
    """Return the solutions of symmetric systems with one unknown or two."""
    if matrix.shape[-1] == 1:
        return np.asarray(right * (1 / matrix))
    diagonal, mutual = np.einsum("...nn->...n", matrix)[..., None], matrix[..., :1, 1:]
    scale = 1 / (diagonal[..., :1, :] * diagonal[..., 1:, :] - mutual**2)
    return np.asarray(diagonal[..., ::-1, :] * scale * right - mutual * scale * right[..., ::-1, :])
