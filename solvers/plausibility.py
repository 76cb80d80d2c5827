"""Saved data that plainly disagree with their bench: the sign convention, or a length's unit.

Each check names a mistake only when the data fit once it is undone, or cannot be physical.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import permutations

import numpy as np

from solvers.core.flags import AMBIGUOUS, GAIN, MISFIT, NO_CONVERGENCE, WEAK
from solvers.core.solved import Solved
from solvers.files.record import SavedSweep
from solvers.fixtures.line.slab import GROSS_MISFIT, NOTABLE_MISFIT, SlabReading
from twin.base.arrays import BoolArray, ComplexArray
from twin.base.exceptions import InputError
from twin.base.schema import replaced
from twin.base.units import LENGTH
from twin.fixtures.line.setup import HolderSetup
from twin.lab.measurement import Measurement
from twin.lab.trace import Sweep
from twin.physics.slab import slab_scattering

Solve = Callable[[Measurement], Solved]

CLEAR_GAIN = 0.02  # a loss tangent below minus this is beyond a careful measurement's errors
LEAST_REAL_PART = 0.6  # of eps or mu; below it a material is near a resonance, and so lossy
FEW = 0.1  # of the points
CLEAR_PHASE = 0.1  # radians over the sweep
SNOEK_LIMIT = 1e11  # Hz; several times the (mu' - 1) f of the best ferrites and composites
SIZES = [LENGTH.convert(1, unit) for unit in ("um", "mil", "mm", "cm", "in", "m")]
SLIPS = sorted({float(f"{a / b:.9g}") for a, b in permutations(SIZES, 2)})


@np.errstate(all="ignore")
def doubts(solved: Solved, solve: Solve) -> list[str]:
    """Raise `InputError` for a mistake that is plain, and return warnings for a likely one."""
    setup, readings = solved.measurement.setup, solved.parts[0][0]
    unphysical = _unphysical_share(solved)
    warnings, advance = [], 0.0
    if isinstance(setup, HolderSetup) and readings.s.keys() == {"sample"}:
        s, noise = readings["sample"], readings.noise("sample")
        if s.shape[1:] == (2, 2):
            reading = SlabReading(s, noise, readings.frequency, setup)
            advance = _phase_advance(reading)
            if advance > CLEAR_PHASE and _keeps_its_power(reading):
                raise InputError(_opposite_sign(solved, "seem to", "the phase of S21 rises"))
            warnings += _copied_reverse(reading) or _other_units(reading, unphysical > FEW)
    heard = np.mean(solved.flags.get(WEAK, False)) < 0.5
    if unphysical > 0.5 and advance > -CLEAR_PHASE and setup.uses_analyser and heard:
        warnings += _other_sign(solved, solve, advance > CLEAR_PHASE)
    return warnings + _odd_values(solved)


def _opposite_sign(solved: Solved, verb: str, evidence: str) -> str:
    traces = solved.measurement.traces.values()
    if any(isinstance(trace, SavedSweep) and trace.conjugated for trace in traces):
        return f"The data {verb} be in the usual sign convention. Take conjugate out of the layout."
    return (
        f"The data {verb} be in the opposite sign convention, exp(-jwt): {evidence}. If a "
        'simulator or a script wrote them, add --layout conjugate, or layout = "conjugate" under '
        "[data]. If an analyser did, check its port extensions and electrical delay, and that "
        "the sweep is not too coarse."
    )


def _unphysical_share(solved: Solved, gain: BoolArray | None = None) -> float:
    """Return the share of points that no ordinary passive material explains."""
    gain = _has_gain(solved) if gain is None else gain
    wrong = gain | _too_low(solved.eps) | _too_low(solved.mu)
    for flag in (AMBIGUOUS, MISFIT, NO_CONVERGENCE):
        wrong = wrong | solved.flags.get(flag, False)
    return float(wrong.mean())


def _has_gain(solved: Solved) -> BoolArray:
    values = np.array([solved.eps, solved.mu])
    return np.asarray((values.imag > CLEAR_GAIN * np.abs(values)).any(axis=0))


def _too_low(values: ComplexArray) -> BoolArray:
    return (values.real < LEAST_REAL_PART) & (np.abs(values.imag) < 0.1 * np.abs(values))


def _phase_advance(reading: SlabReading) -> float:
    """Return the rise of S21's phase over the sweep; zero if its steps are too large to follow."""
    s21 = reading.s[:, 1, 0]
    steps = np.angle(s21[1:] * s21[:-1].conj())
    empty_steps = np.diff(reading.line.empty.imag) * reading.setup.fixture.length
    followed = len(steps) >= 4 and max(np.abs(steps).max(), empty_steps.max()) < np.pi / 2
    return float(steps.sum()) if followed and not reading.opaque.any() else 0.0


def _keeps_its_power(reading: SlabReading) -> bool:
    """Tell a sample that absorbs too little to have a negative group delay."""
    return bool((np.abs(reading.s[:, :, 0]) ** 2).sum(axis=-1).min() > 0.8)


def _other_sign(solved: Solved, solve: Solve, advances: bool) -> list[str]:
    """Solve again with every trace conjugated, and see whether that does better."""
    # A thin sample's gain may be only what the calibration leaves, and within its uncertainty.
    gain = _has_gain(solved) & solved.result().raised.get(GAIN, False)
    if not advances and _unphysical_share(solved, gain) <= 0.5:
        return []
    traces = {
        name: replace(trace, s=trace.s.conj()) if isinstance(trace, Sweep) else trace
        for name, trace in solved.measurement.traces.items()
    }
    try:
        other = solve(Measurement(solved.measurement.setup, traces))
    except InputError:
        return []
    if _unphysical_share(other) < FEW:
        raise InputError(_opposite_sign(solved, "seem to", "only their conjugate is passive"))
    if advances:
        return [_opposite_sign(solved, "may", "the phase of S21 rises")]
    if gain.mean() > 0.5 and _has_gain(other).mean() < 2 * FEW:
        return [_opposite_sign(solved, "may", "their conjugate has no gain")]
    return []


def _copied_reverse(reading: SlabReading) -> list[str]:
    """Notice an S22 that a program copied from S11, for a sample that is not centred."""
    s11, s22, setup = reading.s[:, 0, 0], reading.s[:, 1, 1], reading.setup
    if (s11 != s22).any() or np.abs(s11).max() < 1e-6:
        return []
    if abs(setup.sample.offset - setup.behind) < 1e-6:
        return []
    return [
        "S22 is an exact copy of S11, so the sample was taken to be centred, which the bench says "
        "it is not. If only the forward direction was measured, save S12 and S22 as zeros."
    ]


def _other_units(reading: SlabReading, unphysical: bool) -> list[str]:
    """Look for a slip of unit that would make the sample a plain dielectric.

    A dielectric's reflection gives its wavelength, and its transmission then gives its length.
    """
    stated = _dielectric_misfit(reading)
    if not stated > NOTABLE_MISFIT or _is_plain(reading) or reading.opaque.mean() > 0.5:
        return []
    fits = [(_dielectric_misfit(other), slip) for other, slip in _slips(reading)]
    misfit, slip = min((fit for fit in fits if np.isfinite(fit[0])), default=(np.inf, ""))
    # A sample that hardly reflects fits as air of any length.
    if misfit > min(GROSS_MISFIT, stated / 5, np.median(np.abs(reading.s[:, 0, 0])) / 5):
        return []
    message = f"The data do not fit a non-magnetic sample of the stated length, but do {slip}."
    if unphysical or not reading.setup.sample.magnetic:
        raise InputError(f"{message} Correct the unit.")
    return [f"{message} Check the unit."]


def _is_plain(reading: SlabReading) -> bool:
    """Tell a thin dielectric, which shows its eps far better than its eps mu."""
    line, gamma = reading.line, reading.propagation[0]
    gamma = line.gamma(line.eps(gamma, line.mu(gamma, reading.reflection_and_transmission[0])))
    model = slab_scattering(line.reflection(gamma), np.exp(-gamma * reading.setup.sample.length))
    misfit = np.abs(np.subtract(model, reading.at_faces)).max(axis=0)
    return bool(np.quantile(misfit, 0.75) < NOTABLE_MISFIT / 4)


def _slips(reading: SlabReading) -> Iterator[tuple[SlabReading, str]]:
    """Yield the reading with the sample's length, or every length, in another unit."""
    setup = reading.setup
    length, offset, whole = setup.sample.length, setup.sample.offset, setup.fixture.length
    for factor in SLIPS:
        other = replaced(setup, "sample.length", length * factor)
        slip = f"with sample.length = {length * factor * 1e3:.6g} mm, not {length * 1e3:.6g} mm"
        if length * factor < 2 * whole:
            yield replace(reading, setup=other), slip
        other = replaced(other, "sample.offset", offset * factor)
        other = replaced(other, "fixture.length", whole * factor)
        slip += ", and the other lengths scaled alike"
        if factor in (1e-6, 1e-3, 1e3, 1e6):
            slip += f" (or with the frequencies {factor:g} times those stated)"
        yield replace(reading, setup=other), slip


def _dielectric_misfit(reading: SlabReading) -> float:
    """Return how far S11 is from that of the dielectric which explains the transmission."""
    reading = replace(reading, setup=replaced(reading.setup, "sample.magnetic", False))
    gamma, length = reading.propagation[0], reading.setup.sample.length
    if not np.median(reading.line.eps(gamma).real) > 0.9:
        return np.inf
    s11, s21 = slab_scattering(reading.line.reflection(gamma), np.exp(-gamma * length))
    misfit = np.maximum(np.abs(s11 - reading.at_faces[0]), np.abs(s21 - reading.at_faces[1]))
    return float(np.quantile(np.nan_to_num(misfit, nan=2), 0.75))


def _odd_values(solved: Solved) -> list[str]:
    """Warn of values that follow from a wrong unit far more often than from a material."""
    eps, mu = solved.eps, solved.mu
    remedy = "Check the unit of the sample's length, and of the frequencies."
    if _too_low(eps).mean() > 0.5 or (np.abs(eps * mu) < LEAST_REAL_PART).mean() > 0.5:
        return [f"The sample comes out faster than light, with eps' mu' below 1. {remedy}"]
    # In a line, a slip in the length scales eps and mu alike, and leaves mu without loss.
    for factor in SLIPS:
        if np.mean(np.abs(mu / factor - 1) < 0.05) > 0.75:
            return [
                f"mu comes out at {factor:.3g} with no loss, as it does for a non-magnetic sample "
                f"{factor:.3g} times the stated length. Check the unit of sample.length."
            ]
    if np.mean((mu.real - 1) * solved.calibrated.frequency > SNOEK_LIMIT) > 0.5:
        return [f"mu' comes out at {np.nanmedian(mu.real):.3g}, beyond Snoek's limit. {remedy}"]
    return []
