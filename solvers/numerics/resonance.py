"""The fit of one resonance, with its covariance, to a complex or a magnitude-only sweep.

A complex sweep is fitted as exp(-j tau f) [sum of r / (f - pole) + a quadratic]. The quadratic
takes the leakage, the skirts of far modes and what is left of the cables' delay. A further pole is
added while the residuals call for one.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from solvers.numerics.least_squares import Fit, levenberg_marquardt, squared_norm
from twin.base.arrays import ComplexArray, RealArray

BACKGROUND_TERMS = 3
MOST_POLES, POINTS_A_POLE = 4, 12
REACH = 6  # bandwidths each way that are fitted
SIGNIFICANT = 5  # standard deviations of the mean squared residual
MODEL_FLOOR = 3e-4  # of the circle's diameter: a smaller residual needs no further pole
TRIAL_POLES = 16
FURTHER_POLE = 20  # chi squared, which noise gives about once in several thousand sweeps
MISFIT_FREEDOM = 10  # a smooth residual counts as this many independent errors


@dataclass(frozen=True, eq=False)
class Resonance:
    """A fitted resonance.

    Attributes
    ----------
    pole
        f (1 + j / 2Q) in Hz, with the loaded Q.
    diameter
        Of its circle in S.
    detuned
        The size of S that there would be without it.
    covariance
        Of the pole's two parts and the diameter, for noise of unit variance in each part of S.
    noise
        The standard deviation of the residuals' white part.
    misfit
        The rms of their smooth part, or 0 if that is not significant.
    others
        The poles and diameters of the modes that were fitted with it.
    frequency, data, fitted
        The points that were used.
    """

    pole: complex
    diameter: float
    detuned: float
    covariance: RealArray
    noise: float
    misfit: float
    others: tuple[tuple[complex, float], ...]
    frequency: RealArray
    data: ComplexArray
    fitted: ComplexArray

    @property
    def q(self) -> float:
        """The loaded Q."""
        return self.pole.real / (2 * self.pole.imag)

    @property
    def misfit_noise(self) -> float:
        """The white noise that would move the fit as much as its misfit may."""
        return float(self.misfit * np.sqrt(len(self.frequency) / MISFIT_FREEDOM))

    def coupled_share(self, reflection: bool, thru: float = 1) -> float:
        """Return the share of the loss that goes out through the ports: Q0 = Q / (1 - share).

        In transmission the two couplings are taken to be equal, and `thru` is the cables' own
        transmission. In reflection the detuned resonator is taken to reflect everything.
        """
        return self.diameter / (2 * self.detuned if reflection else thru)


def fit_resonance(
    frequency: RealArray,
    trace: ComplexArray,
    centre: float,
    width: float,
    overcoupled: bool = False,
) -> Resonance | None:
    """Return the resonance near `centre`, whose bandwidth is about `width`; None if none fits.

    A trace without phase is fitted by its power. That cannot tell an `overcoupled` reflection.
    """
    found = None
    for _ in range(2):  # the first width may be far off, and it decides which points are used
        near = np.abs(frequency - centre) <= REACH * width
        if near.sum() < 2 * BACKGROUND_TERMS + 1:
            return found
        x, y = (frequency[near] - centre) / (width / 2), trace[near]
        scale = np.abs(y).max()
        unit = _complex(x, y / scale) if y.imag.any() else _power(x, np.abs(y) / scale, overcoupled)
        if unit is None:
            return found
        units = np.array([width / 2, width / 2, scale]) / scale
        found = Resonance(
            centre + unit.pole * width / 2,
            unit.diameter * scale,
            unit.detuned * scale,
            unit.covariance * np.outer(units, units),
            unit.noise * scale,
            unit.misfit * scale,
            tuple((centre + pole * width / 2, size * scale) for pole, size in unit.others),
            frequency[near],
            y,
            unit.fitted * scale,
        )
        if unit.pole.imag < 1.5 or near.all():
            break
        centre, width = found.pole.real, 2 * found.pole.imag
    return found


def _complex(x: RealArray, y: ComplexArray) -> Resonance | None:
    rotation = np.exp(-1j * _delay(x, y) * x)
    powers = np.vander(x / np.abs(x).max(), BACKGROUND_TERMS)
    flat = y / rotation
    fit = _with_poles(x, flat, powers, np.array([1j]), relocations=2)
    for count in range(2, MOST_POLES + 1):
        if len(x) < POINTS_A_POLE * count:
            break
        # What a further pole must take off the squared residuals.
        least = max(FURTHER_POLE * fit.cost[0] / (2 * len(x)), MODEL_FLOOR**2 * len(x))
        start, gain = _likeliest_pole(x, fit)
        if gain < least:
            break
        more = _with_poles(x, flat, powers, np.append(fit.parameters[0, : count - 1], start), 8)
        if not (more.cost[0] < fit.cost[0] - least and _are_modes(more, count, x)):
            break
        fit = more

    count = (fit.parameters.shape[-1] - BACKGROUND_TERMS) // 2
    poles, residues = fit.parameters[0, :count], fit.parameters[0, count : 2 * count]
    own = int(np.argmax(np.abs(residues / poles) * (np.abs(poles.real) <= np.abs(x).max())))
    pole, residue = complex(poles[own]), residues[own]
    if not (np.isfinite(fit.cost[0]) and pole.imag > 0 and x[0] < pole.real < x[-1]):
        return None
    diameters, jacobian = np.abs(residues / poles.imag), fit.jacobian[0]
    background = np.poly1d(fit.parameters[0, 2 * count :] / np.abs(x).max() ** np.r_[2:-1:-1])
    left, rest = _delay_left(x, pole, residue, background)
    diameters *= np.exp(-left * poles.imag)
    # Each output is the real part of these combinations of the parameters' changes.
    outputs = np.zeros((3, jacobian.shape[-1]), complex)
    outputs[:, own] = 1, -1j, 1j * diameters[own] / pole.imag
    outputs[2, count + own] = diameters[own] / residue
    covariance = outputs @ _inverse(jacobian.conj().T @ jacobian) @ outputs.conj().T
    others = [(complex(poles[n]), float(diameters[n])) for n in range(count) if n != own]
    return Resonance(
        pole,
        float(diameters[own]),
        float(abs(rest)),
        covariance.real,
        *_scatter(fit.residuals[0], jacobian.shape[-1]),
        tuple(others),
        x,
        y,
        y + fit.residuals[0] * rotation,
    )


def _likeliest_pole(x: RealArray, fit: Fit) -> tuple[complex, float]:
    """Return where a further pole would explain most of the residuals, and how much."""
    poles = np.linspace(x[0], x[-1], TRIAL_POLES) + 1.1j
    trials, jacobian = 1 / (x[:, None] - poles), fit.jacobian[0]
    trials -= jacobian @ _solved(jacobian, trials)
    gains = np.abs(fit.residuals[0].conj() @ trials) ** 2 / squared_norm(trials.T)
    return poles[np.argmax(gains)], float(np.max(gains))


def _are_modes(fit: Fit, count: int, x: RealArray) -> bool:
    """Tell whether the poles decay, and are not narrower than the sweep's steps can show."""
    poles = fit.parameters[0, :count]
    inside = (x[0] < poles.real) & (poles.real < x[-1])
    return bool(np.all(~inside | (poles.imag > np.diff(x).mean() / 2)))


def _delay(x: RealArray, y: ComplexArray) -> float:
    """Return the delay at which a constant and a resonance at 0 explain most of the trace."""
    even, length = np.linspace(x[0], x[-1], len(x)), 2 ** int(np.log2(len(x)) + 3)
    y, shape = np.interp(even, x, y), 1 / (even - 1j)
    shape = shape - shape.mean()
    spectra = np.fft.ifft([y / np.sqrt(len(x)), y * shape.conj() / np.linalg.norm(shape)], length)
    power = np.sum(np.abs(spectra) ** 2, axis=0)
    top = int(power.argmax())
    before, at, after = power[[top - 1, top, (top + 1) % length]]
    place = top + (after - before) / (2 * (2 * at - before - after) + 1e-300)
    return float(2 * np.pi * ((place / length + 0.5) % 1 - 0.5) / (even[1] - even[0]))


def _delay_left(
    x: RealArray, pole: complex, residue: complex, background: Any
) -> tuple[float, complex]:
    """Return the further delay that makes the background most nearly constant, and that constant.

    The pole does not depend on it, but the circle's diameter does.
    """
    x, reach = np.linspace(x[0], x[-1], 25), np.abs(x).max()
    columns = np.column_stack([np.ones(len(x)), 1 / (x - pole)])
    curve, inverse, best = residue / (x - pole) + background(x), np.linalg.pinv(columns), 0.0
    for span in (1.5, 0.15, 0.015, 0.0015):
        delays = best + np.linspace(-span, span, 21) / reach
        turned = curve[:, None] * np.exp(1j * np.outer(x, delays))
        amounts = inverse @ turned
        least = np.linalg.norm(turned - columns @ amounts, axis=0).argmin()
        best = delays[least]
    return best, amounts[0, least]


def _with_poles(
    x: RealArray, y: ComplexArray, powers: Any, poles: ComplexArray, relocations: int
) -> Fit:
    """Fit from first poles, which Gustavsen and Semlyen's vector fitting moves into place."""
    count = len(poles)
    for _ in range(relocations):
        fractions = 1 / (x[:, None] - poles)
        amounts = _solved(np.hstack([-y[:, None] * fractions, fractions, powers]), y)
        moved = np.linalg.eigvals(np.diag(poles) - np.nan_to_num(amounts[:count]))
        poles = moved.real + 1j * np.maximum(np.abs(moved.imag), 1e-3)

    def model(parameters: ComplexArray, _: Any) -> tuple[ComplexArray, ComplexArray]:
        fractions = 1 / (x[:, None] - parameters[0, :count])
        by_pole = fractions**2 * parameters[0, count : 2 * count]
        jacobian = np.hstack([by_pole, fractions, powers])
        return (jacobian[:, count:] @ parameters[0, count:] - y)[None], jacobian[None]

    linear = _solved(np.hstack([1 / (x[:, None] - poles), powers]), y)
    return levenberg_marquardt(model, np.r_[poles, linear][None], 25, 1e-5, 1, last_step=True)


def _power(x: RealArray, size: RealArray, overcoupled: bool) -> Resonance | None:
    """Fit |S|² = (a + b u + c u²) / (1 + u²), where u is the detuning in half-widths."""

    def shapes(centre: Any, half: Any) -> tuple[Any, Any]:
        u = (x - centre) / half
        return u, np.vander(u, 3, increasing=True) / (1 + u**2)[:, None]

    def model(parameters: ComplexArray, _: Any) -> tuple[Any, Any]:
        centre, half, *amounts = parameters[0]
        u, columns = shapes(centre, half)
        power = columns @ amounts
        by_centre = (2 * u * power - amounts[1] - 2 * amounts[2] * u) / ((1 + u**2) * half)
        jacobian = np.column_stack([by_centre, by_centre * u, columns])
        return ((power - size**2) * weight)[None], (jacobian * weight[:, None])[None]

    parameters, fitted = np.r_[0, 1, _solved(shapes(0, 1)[1], size**2)][None], np.ones(len(x))
    for _ in range(3):  # noise in the power is twice the magnitude times that in the magnitude
        weight = 1 / (2 * fitted)
        fit = levenberg_marquardt(model, parameters, 25, 1e-6, 1, last_step=True)
        parameters = fit.parameters
        power = size**2 + fit.residuals[0].real / weight
        fitted = np.sqrt(np.maximum(power, np.mean(np.diff(size) ** 2) + 1e-4))
    centre, half, a, b, c = parameters[0].real
    if not (np.isfinite(fit.cost[0]) and half > 0 and x[0] < centre < x[-1]):
        return None
    root = 2 * np.sqrt(max(a * c - b * b / 4, 0))
    diameter = np.sqrt(max(a + c + (root if overcoupled else -root), 1e-12))
    jacobian = fit.jacobian[0].real
    outputs = np.eye(3, 5)
    outputs[2, 2] = 1 / (2 * max(np.sqrt(abs(a)), 0.01))
    covariance = outputs @ _inverse(jacobian.T @ jacobian) @ outputs.T
    noise, misfit = _scatter(fit.residuals[0] * np.sqrt(2), 5)  # one part holds it all
    circle = complex(centre, half), diameter, np.sqrt(abs(c))
    return Resonance(
        *circle, covariance, noise, misfit, (), x, size.astype(complex), fitted.astype(complex)
    )


def _scatter(residuals: ComplexArray, parameters: int) -> tuple[float, float]:
    """Return the white and the smooth part of the residuals, as deviations of each part of S."""
    count = len(residuals)
    total = np.vdot(residuals, residuals).real / 2
    smooth = float(np.vdot(residuals[:-1], residuals[1:]).real / 2)  # white noise adds nothing
    if smooth < total * min(SIGNIFICANT / np.sqrt(2 * count), 0.7):
        smooth = 0
    freedom = max(count - parameters, 1)
    return float(np.sqrt((total - smooth) / freedom)), float(np.sqrt(smooth / freedom))


def _inverse(normal: Any) -> Any:
    scale = np.sqrt(np.abs(normal.diagonal())) + 1e-300
    outer = np.outer(scale, scale)
    return np.linalg.inv(normal / outer + 1e-13 * np.eye(len(scale))) / outer


def _solved(columns: Any, y: Any) -> Any:
    adjoint = columns.conj().T
    return _inverse(adjoint @ columns) @ (adjoint @ y)
