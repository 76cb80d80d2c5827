"""Suspects and assumptions that several fixtures share, and a cheap way to try them."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from solvers.core.checks import Breach, Checks, Evidence, Suspect
from solvers.core.method import Solution
from solvers.core.residuals import POINTS
from solvers.numerics.branches import anchors, interpolate
from solvers.numerics.goodness import TRIMMED
from solvers.numerics.least_squares import Fit
from solvers.numerics.search import Index, eps_and_mu
from twin.base.arrays import BoolArray, Complex, ComplexArray, RealArray
from twin.base.exceptions import InputError
from twin.base.schema import leaves, replaced

LENGTH_SHARE = 0.1  # an everyday error of a sample's length, as in the table of faults
CALLIPER = 20e-6  # the error of a length that was measured with care
ROUGHNESS = 5e-6  # the air under a flange that lies on a smooth solid: our choice
FEW_POINTS = 9  # enough for the shape along the sweep of a dimension's effect


def length_suspects(key: str, lengths: Any) -> Iterator[Suspect]:
    """Yield a suspect for a length of the sample, or for each in a list; none for ``None``."""
    for name, value in leaves(lengths, key):
        if value:
            yield Suspect(name, LENGTH_SHARE * value, least=value / 4)


def mu_suspects(setup: Any) -> Iterator[Suspect]:
    """Yield the value at which mu is held, if it is."""
    if not setup.sample.magnetic:
        advice = "If the sample is magnetic, set sample.magnetic = true, or give solver.mu."
        yield Suspect("solver.mu", 0.3, least=0.1, unit="", advice=advice)


def sign_suspect(setup: Any) -> Suspect:
    """Return the sign of a two-port's transmission."""
    advice = "S21 has the wrong sign, as when a simulator's port has its mode upside down."
    signs = [-setup.solver.s21_sign]
    return Suspect("solver.s21_sign", 0, signs, unit="", advice=f"{advice} Set that.", refuse=True)


def exact_lengths(
    setup: Any,
    key: str,
    lengths: Any,
    change: Callable[[Any], Iterable[Complex]],
    size: float = CALLIPER,
) -> Iterator[Breach]:
    """Yield the assumption behind each length with no ±, which may be wrong by `size`.

    `change` gives that of eps and mu for another setup.
    """
    for name, value in leaves(lengths, key):
        if value is None or getattr(value, "uncertainty", False) or name in setup.solver.fit:
            continue
        words = f"{name} is exact, since it has no ±.", f"{size * 1e3:g} mm"
        moved = replaced(setup, name, value + size)
        yield Breach(f"assumes-{key.replace('.', '-')}", *words, *change(moved))


def no_gap(words: str, breach: str, air: float, eps: Complex, mu: Complex) -> Breach:
    """Return the assumption that no gap takes this share of the voltage, in series."""
    return Breach("assumes-no-gap", words, breach, air * eps * (eps - 1), air * (mu - 1))


def refuse_copied(s: ComplexArray) -> None:
    """Raise `InputError` if a two-port's S21 is its S11 again."""
    if np.array_equal(s[..., 0, 0], s[..., 1, 0]) and s[..., 0, 0].any():
        raise InputError(
            "S21 is an exact copy of S11. Save the transmission too: on many analysers each trace "
            "has to be set to its own parameter first."
        )


def widespread(failed: BoolArray, usable: Any = True, share: float = TRIMMED) -> BoolArray:
    """Return the sweeps that fail at more than one point, and at over a `share` of the usable.

    What is wrong is then a part of the bench, and the other points pass only by chance.
    """
    failed, usable = np.broadcast_arrays(failed, usable)
    count = np.sum(failed & usable, axis=-1, keepdims=True)
    return np.asarray(count > np.maximum(1, share * usable.sum(axis=-1, keepdims=True)))


def thinned_refit(
    solution: Solution, frequency: RealArray, usable: Any, fit: Callable[[Any, Index], Fit]
) -> Callable[[Any], Solution]:
    """Return a refit that solves only the points that the test of fit looks at.

    Parameters
    ----------
    solution
        Under the stated bench.
    frequency
        Of the sweep.
    usable
        The points that count.
    fit
        From a setup and the indices of some frequencies to the whitened fit there of ln eps, or of
        ln eps and ln mu. Its arrays are flat lists of points, trial after trial.
    """
    at = anchors(frequency, POINTS)
    picked = np.stack(np.broadcast_arrays(solution.eps, solution.mu))[..., at]

    def spread(values: Any) -> Any:
        return interpolate(values, frequency[at], frequency)

    def shaped(values: Any) -> Any:
        values = values.reshape(*picked.shape[1:], *values.shape[1:])
        return np.take(values, nearest, axis=picked.ndim - 2)

    nearest = np.round(spread(np.arange(len(at)))).astype(int)

    def refit(setup: Any) -> Solution:
        found = fit(setup, at)
        answer = np.reshape(
            eps_and_mu(found.parameters, getattr(setup.solver, "mu", 1)), picked.shape
        )
        eps, mu = spread(np.nan_to_num(answer / picked, nan=1))
        jacobian = found.jacobian / np.exp(found.parameters)[:, None]
        evidence = Evidence(shaped(found.residuals), shaped(jacobian), usable)
        checks = Checks(evidence=lambda: evidence)
        return replace(solution, eps=solution.eps * eps, mu=solution.mu * mu, checks=checks)

    return refit
