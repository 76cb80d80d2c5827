"""A solved measurement, and its way to a result with uncertainties and flags."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from solvers.core.flags import GAIN, NO_CONVERGENCE, UNCERTAIN, Flag, merged
from solvers.core.linearity import broken_assumption
from solvers.core.method import METHODS, Method, Panel, Solution
from solvers.core.readings import Calibrated, Readings
from solvers.core.result import Result
from solvers.core.uncertainty import Component, Linearised
from twin.base.arrays import BoolArray, ComplexArray, RealArray, side_by_side
from twin.base.exceptions import InputError
from twin.lab.measurement import Measurement

LARGEST_LINEAR_UNCERTAINTY = 0.2
ROUNDING = 1e-9


def judged(material: ComplexArray, variances: RealArray) -> dict[Flag, Any]:
    """Return the flags that follow from eps and mu, and from their four variances, stacked."""
    size = np.abs(material)
    largest = (LARGEST_LINEAR_UNCERTAINTY * size) ** 2
    return {
        GAIN: (material.imag > 3 * np.sqrt(variances[1::2]) + ROUNDING * size).any(axis=0),
        UNCERTAIN: ~(variances[::2] + variances[1::2] <= largest).all(axis=0),
    }


@dataclass(frozen=True, eq=False)
class Solved:
    """A measurement's eps and mu, before their uncertainty. Leading axes are trials."""

    measurement: Measurement
    method: Method
    calibrated: Calibrated
    parts: list[tuple[Readings, Solution]]  # one, or one for each repeat
    warnings: tuple[str, ...]

    @cached_property
    def _eps_and_mu(self) -> ComplexArray:
        answers = [side_by_side(part.eps, part.mu) for _, part in self.parts]
        mean = np.mean(answers, axis=0) if answers[1:] else answers[0]
        return np.asarray(mean.transpose(-1, *range(mean.ndim - 1)), dtype=complex)

    @property
    def eps(self) -> ComplexArray:
        return np.asarray(self._eps_and_mu[0])

    @property
    def mu(self) -> ComplexArray:
        return np.asarray(self._eps_and_mu[1])

    @cached_property
    def flags(self) -> dict[Flag, BoolArray]:
        """The flags that need no uncertainty."""
        nowhere = np.zeros(self.eps.shape, bool)
        failed = {NO_CONVERGENCE: ~np.isfinite(self._eps_and_mu).all(axis=0)}
        flags = merged(self.calibrated.flags, *(part.flags for _, part in self.parts), failed)
        return {flag: nowhere | where for flag, where in flags.items()}

    @cached_property
    def broken_assumption(self) -> str:
        """Why a plugin's uncertainty cannot be propagated. The built-in methods have tests."""
        if self.method not in METHODS.plugged_in().values():
            return ""
        return broken_assumption(*self.parts[0], self.measurement.setup)

    def components(self) -> Iterator[Component]:
        """Yield the change of eps and mu for each independent input's standard uncertainty."""
        if self.broken_assumption:
            raise InputError(self.broken_assumption)
        found = Linearised(self.measurement.setup, self.parts).components(correlated=True)
        # Singular points give NaN, which is flagged. The caller's own code stays outside this.
        return iter(np.errstate(all="ignore")(lambda: next(found, None)), None)

    def panels(self) -> list[Panel]:
        """Return the method's own plots."""
        return self.parts[0][1].panels()

    def result(self) -> Result:
        """Return the answer with its uncertainty and all its flags."""
        with np.errstate(all="ignore"):
            linearised = Linearised(self.measurement.setup, self.parts)
            variances = linearised.variances()
            if self.broken_assumption:
                variances = {"method": np.full((4, *self.eps.shape), np.nan)}
            total = sum(variances.values(), np.zeros((4, *self.eps.shape)))
            u, flags = np.sqrt(total), merged(self.flags, judged(self._eps_and_mu, total))
        raised = {flag: where for flag, where in flags.items() if np.count_nonzero(where)}
        return Result(
            self.calibrated.frequency,
            self.eps,
            self.mu,
            u[0],
            u[1],
            u[2],
            u[3],
            raised=raised,
            contributions={key: np.sqrt(value) for key, value in variances.items() if value.any()},
            method=self.parts[0][1].method or self.method.name,
            warnings=(*self.warnings, *filter(None, [self.broken_assumption])),
            propagation=None if self.broken_assumption else linearised,
        )
