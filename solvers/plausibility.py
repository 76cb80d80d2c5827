"""Answers that no material has, and that point to a sign convention or a unit.

A mistake is an error only when the data fit once it is undone.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from solvers.core.checks import SLIPS
from solvers.core.diagnosis import Diagnosis
from solvers.core.flags import AMBIGUOUS, GAIN, NO_CONVERGENCE, WEAK
from solvers.core.residuals import POINTS
from solvers.core.result import Result
from solvers.core.solved import Solved
from solvers.numerics.branches import FREE_DISPERSION, SNOEK_LIMIT
from solvers.numerics.goodness import MODERATE, TRIMMED
from solvers.numerics.outliers import median, share
from twin.base.arrays import BoolArray, ComplexArray
from twin.base.exceptions import InputError
from twin.base.notices import Notice
from twin.lab.measurement import Measurement
from twin.lab.trace import Sweep

Solve = Callable[[Measurement], tuple[Solved, Diagnosis | None]]

LEAST_REAL_PART = 0.6  # of eps or mu; a resonance that takes it lower has a loss tangent over 0.1


def opposite_convention(
    solved: Solved, diagnosis: Diagnosis | None, result: Result, solve: Solve
) -> Iterator[Notice]:
    """Solve unphysical data again with every trace conjugated, and see whether that does better."""
    setup, traces = solved.measurement.setup, solved.measurement.traces
    # A thin sample's gain may be only what the calibration leaves, and within its uncertainty.
    gain = result.raised[GAIN] & _has_gain(solved) if GAIN in result.raised else np.zeros(1, bool)
    # A full-wave search that is bound to fail costs ten times the solution, so it needs more cause.
    misfit = diagnosis and diagnosis.doubtful and not any(part.costly for _, part in solved.parts)
    doubtful = share(_unphysical(solved, gain)) > 0.5 or misfit
    sweeps = {name: trace for name, trace in traces.items() if isinstance(trace, Sweep)}
    if not doubtful or len(sweeps) < len(traces) or share(result.raised.get(WEAK, False)) > 0.5:
        return
    if diagnosis and diagnosis.findings() and not gain.any():
        return  # a value of the bench explains the data
    conjugates = {name: replace(sweep, s=sweep.s.conj()) for name, sweep in sweeps.items()}
    try:
        other, its = solve(Measurement(setup, conjugates))
    except InputError:
        return
    fits, improves = True, False
    if its and diagnosis:
        after, before = (float(np.median(each.residuals.ratio(True))) for each in (its, diagnosis))
        fits = bool(after < max(MODERATE, before / MODERATE**2))
        improves = bool(before > MODERATE**2 * max(after, 1))
    # Slight gain has many causes, so only gross gain, or a far better fit, is grounds to refuse.
    plain = improves or _unphysical(solved, gain & _has_gain(solved, 0.1)).mean() > 0.5
    undecided = other.flags.get(AMBIGUOUS, False) | other.flags.get(NO_CONVERGENCE, False)
    if plain and fits and np.mean(_unphysical(other, _has_gain(other)) | undecided) < TRIMMED:
        raise InputError(_opposite_sign(solved, "seem to", "only their conjugate is passive"))
    if gain.mean() > 0.5 and _has_gain(other).mean() < 2 * TRIMMED:
        yield Notice(
            "sign-convention", _opposite_sign(solved, "may", "their conjugate has no gain")
        )


def _opposite_sign(solved: Solved, verb: str, evidence: str) -> str:
    if any(getattr(trace, "conjugated", False) for trace in solved.measurement.traces.values()):
        return f"The data {verb} be in the usual sign convention. Take conjugate out of the layout."
    return (
        f"The data {verb} be in the opposite sign convention, exp(-jwt): {evidence}. If a "
        'simulator or a script wrote them, add --layout conjugate, or layout = "conjugate" under '
        "[data]. If an analyser did, check its port extensions and electrical delay, and that "
        "the sweep is not too coarse."
    )


def _unphysical(solved: Solved, gain: BoolArray) -> BoolArray:
    """Return the points that no ordinary passive material explains.

    The conjugate of an ordinary sample's data is that of a double-negative sample.
    """
    eps, mu = solved.eps, solved.mu
    wrong = gain | _too_low(eps) | _too_low(mu) | ((eps.real < 0) & (mu.real < 0))
    return np.asarray(wrong)


def _has_gain(solved: Solved, tangent: float = FREE_DISPERSION) -> BoolArray:
    values = np.array([solved.eps, solved.mu])
    return np.asarray((values.imag > tangent * np.abs(values)).any(axis=0))


def _too_low(values: ComplexArray) -> BoolArray:
    low = values.real < LEAST_REAL_PART
    return low & (np.abs(values.imag) < 0.1 * np.abs(values)) if low.any() else low


def implausible_values(result: Result) -> list[Notice]:
    """Warn of values that follow from a wrong unit far more often than from a material."""
    few = np.s_[..., :: len(result.frequency) // (2 * POINTS) + 1]
    eps, mu, frequency = result.eps[few], result.mu[few], result.frequency[few]
    remedy = "Check the unit of the sample's length, and of the frequencies."
    if share((eps.real < 0) & (mu.real < 0)) > 0.5:
        text = (
            "eps' and mu' both come out negative. Unless the sample is a metamaterial, check the "
            "data's sign convention."
        )
        return [Notice("double-negative", text)]
    if share(_too_low(eps)) > 0.5 or share(np.abs(eps * mu) < LEAST_REAL_PART) > 0.5:
        text = f"The sample comes out faster than light, with eps' mu' below 1. {remedy}"
        return [Notice("faster-than-light", text)]
    # In a line, a slip in the length scales eps and mu alike, and leaves mu without loss.
    usual = float(median(mu.real.ravel()))
    factor = min(SLIPS, key=lambda slip: abs(usual / slip - 1))
    if share(np.abs(mu / factor - 1) < 0.05) > 0.75:
        text = (
            f"mu comes out at {factor:.3g} with no loss, as it does for a non-magnetic sample "
            f"{factor:.3g} times the stated length. Check the unit of sample.length."
        )
        return [Notice("length-unit", text)]
    if share((mu.real - 1) * frequency > SNOEK_LIMIT) > 0.5:
        return [
            Notice("snoek-limit", f"mu' comes out at {usual:.3g}, beyond Snoek's limit. {remedy}")
        ]
    return []
