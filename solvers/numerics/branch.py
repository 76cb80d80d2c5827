"""How many whole turns of phase a sample holds, found from the data."""

from typing import Any

import numpy as np

from twin.base.arrays import BoolArray, Complex, ComplexArray, RealArray
from twin.physics.lines import Line

PICKS = 7
PHASE_ERROR = 0.02  # radians, of a careful calibration
REFLECTION_ERROR = 0.01
IMPEDANCE_ERROR = 0.05  # radians, away from resonance
FREE_DISPERSION = 0.02  # of eps mu in a factor e of frequency, even without loss
CLEAR_LEAD = 6  # in chi squared: odds of twenty to one
MOST_TURNS = 500


def propagation(
    line: Line,
    transmission: Complex,
    length: float,
    reflection: Complex | None = None,
    heard: int = 0,
    magnetic: bool = False,
) -> tuple[ComplexArray, BoolArray]:
    """Return gamma from exp(-gamma L), and whether another branch fits about as well.

    The phase is followed along the sweep. Of the whole turns that could be added to it, the
    best makes eps mu vary least over the lowest octave, allowing for the dispersion that its
    loss implies. Unlike a group delay, this also tells apart the two phases in a waveguide that
    have one delay. The `reflection` reflection is a second witness: it gives gamma itself, or for a
    `magnetic` sample it rules out the turns that would take gain. If the transmission fades into
    the noise, `heard` is the number of points before that.
    """
    exponent = -np.log(np.abs(transmission)) + 1j * unwrapped(-np.angle(transmission))
    picks = _lowest_octave(line.k0[: heard or None])
    k0, low = line.k0[picks], exponent[..., None, picks]
    turns = np.arange(_most_turns(low.imag, k0, line.kc * length) + 1)
    candidates = low + 2j * np.pi * turns[:, None]
    product = (line.kc * length) ** 2 - candidates**2  # eps mu (k0 L)²
    error, span = 2 * PHASE_ERROR * np.abs(candidates / product), np.log(k0 / k0[-1])
    product = product / k0**2
    misfit, vagueness = _dispersion_misfit(product, error, span)
    if reflection is not None:
        reflection = reflection[..., None, picks]
        reflected = line.empty[picks] * length * (1 - reflection) / (1 + reflection)  # gamma L / mu
        echo = np.abs(1 - np.exp(-2 * low))  # at a resonance the reflection shows nothing
        if magnetic:
            mu, mu_error = (
                candidates / reflected,
                REFLECTION_ERROR / (echo * np.abs(1 - reflection**2)),
            )
            # Across a narrow band, the calibration's errors change by only a part of their size.
            ripple = mu_error * min(1, 0.2 - 5 * span[0])
            if (apart := _disperse_apart(product, mu, ripple, misfit + vagueness)).any():
                steadier = _steadier(product / mu, mu, error + mu_error, span)
                misfit, vagueness = np.where(apart, steadier, (misfit, vagueness))
            misfit = misfit + _gain_misfit(candidates, reflected, echo)
        else:
            misfit = misfit + _face_misfit(candidates, reflected, echo)
    if len(picks) == 1:  # which shows no dispersion, so the thinnest sample is the best guess
        vagueness = np.zeros(1)

    backwards = np.minimum(candidates.imag.min(axis=-1), 0) / (10 * PHASE_ERROR)
    misfit = misfit + backwards**2
    score = np.nan_to_num(misfit + vagueness + 1e-3 * turns, nan=np.inf)
    order = np.argsort(score, axis=-1)[..., :2]
    best, runner_up = np.moveaxis(np.take_along_axis(score, order, -1), -1, 0)[..., None]
    lead = CLEAR_LEAD + 2 * np.take_along_axis(misfit, order[..., :1], -1)
    doubt = ~(runner_up - best > lead)
    if (reflection is None or magnetic) and (
        coarse := np.diff(exponent.imag, axis=-1) > np.pi
    ).any():
        # With over half a turn from point to point, there may as well be whole turns more.
        doubt = doubt | coarse[..., : (heard or len(line.k0)) - 1].any(axis=-1, keepdims=True)
    return (exponent + 2j * np.pi * order[..., :1]) / length, doubt


def unwrapped(delay: RealArray) -> RealArray:
    """Return a phase delay made continuous. Delays grow, so each step is from -90 to 270°."""
    steps = np.diff(delay, axis=-1, prepend=0)
    wraps = np.nan_to_num(np.floor(steps / (2 * np.pi) + 0.25))
    return np.asarray(delay - 2 * np.pi * np.cumsum(wraps, axis=-1))


def _lowest_octave(k0: RealArray) -> Any:
    last = min(max(int(np.searchsorted(k0, 2 * k0[0])), PICKS - 1), len(k0) - 1)
    return np.unique(np.linspace(0, last, PICKS).round().astype(int))


def _most_turns(phase: RealArray, k0: RealArray, cutoff_phase: float) -> int:
    """Return a bound from the group delay, which is never much below the phase delay."""
    rise = np.nanmax(np.abs(phase[..., -1] - phase[..., 0]), initial=0)
    group_phase = rise * k0[0] / (k0[-1] - k0[0]) if k0[-1] > k0[0] else 20 * np.pi
    return int(min(1.5 * group_phase / (2 * np.pi) + 4, MOST_TURNS))


def _dispersion_misfit(
    values: ComplexArray, error: RealArray, span: RealArray
) -> tuple[RealArray, RealArray]:
    """Return chi squared for each candidate, and the likelihood's price for its loose tolerance.

    `values` are eps, mu or their product, with a relative `error`, and `span` is ln(f / last f).
    """
    size, loss_angle = np.abs(values), np.abs(np.angle(values[..., -1:]))
    # By Kramers and Kronig, a constant loss angle d makes a value fall as f^(-2 d / pi), and a
    # material typed as a constant does not fall at all. Expect halfway, and allow for both.
    expected = -loss_angle / np.pi * span
    freedom = FREE_DISPERSION + 0.4 * loss_angle
    spread = error + freedom * np.abs(span)
    misfit = np.max(((np.log(size / size[..., -1:]) - expected) / spread) ** 2, axis=-1)
    return misfit, 2 * np.log(freedom[..., 0] / FREE_DISPERSION)


def _disperse_apart(
    product: ComplexArray, mu: ComplexArray, error: RealArray, score: RealArray
) -> BoolArray:
    """Tell whether mu / eps clearly changes along the sweep, on the branch that scores best.

    Then a steady eps mu is no virtue: a turn too many can hide a resonance's rising mu that way.
    """
    ratio = np.log(np.abs(mu * mu / product))
    change = (ratio - 2 * error).max(axis=-1) - (ratio + 2 * error).min(axis=-1)
    return np.asarray(np.take_along_axis(change, score.argmin(axis=-1, keepdims=True), -1) > 0)


def _steadier(eps: ComplexArray, mu: ComplexArray, error: RealArray, span: RealArray) -> Any:
    """Return the dispersion misfit of eps or of mu, whichever is less. The other may resonate."""
    error = error + error[..., -1:]
    first, second = (np.array(_dispersion_misfit(each, error, span)) for each in (eps, mu))
    return np.where(first.sum(axis=0) < second.sum(axis=0), first, second)


def _face_misfit(exponent: ComplexArray, reflected: ComplexArray, echo: RealArray) -> RealArray:
    """Return chi squared against the reflection's gamma L, capped in case mu is not 1 after all."""
    weight = echo**2
    total = weight.sum(axis=-1) + 1e-12
    offset = np.sum(weight * (exponent.imag - reflected.imag), axis=-1) / total
    spread = (0.5 + 0.1 * np.abs(exponent.imag).mean(axis=-1)) * (1 + 0.1 / np.sqrt(total))
    return np.asarray(np.minimum((offset / spread) ** 2, 25))


def _gain_misfit(exponent: ComplexArray, reflected: ComplexArray, echo: RealArray) -> RealArray:
    """Return chi squared for the gain in mu or eps that a candidate needs beyond the least.

    A passive sample's impedance has a phase no larger than its wave's loss angle, which each
    added turn makes smaller.
    """
    impedance_phase = np.abs(np.arctan2(reflected.real, reflected.imag))
    excess = np.maximum(impedance_phase - np.arctan2(exponent.real, exponent.imag), 0)
    misfit = np.sum((excess * np.minimum(echo, 1) / IMPEDANCE_ERROR) ** 2, axis=-1)
    return np.asarray(misfit - misfit.min(axis=-1, keepdims=True))
