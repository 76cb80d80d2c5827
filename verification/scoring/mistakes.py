"""Naming the likely mistake behind wrong answers.

A mistake is named only if it accounts for nine tenths of the error at most of the wrong points.
Those that any fixture allows predict the answer from the truth. A family adds its own, which
usually show that a mistaken model of the fixture turns the answer back into the data.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from twin.base.arrays import BoolArray, Complex, ComplexArray, RealArray
from twin.base.constants import EPS0, MU0
from twin.base.exceptions import InputError
from twin.base.registry import Registry
from twin.lab.setup import KINDS
from verification.scoring.answer import Answer
from verification.scoring.inputs import Inputs

UNEXPLAINED = 0.1  # the most of the error that a named mistake may leave
EXACT = 1e-3  # mistakes that leave less than this are equally good, and the first is named
FEWEST_WRONG = 3
ROUNDING = 1e-9  # in S
# Metres for millimetres, centimetres or inches, and hertz for gigahertz or radians a second.
UNIT_FACTORS = (1e2, 1e3, 1e6, 1e9, 1 / 0.0254, 2 * np.pi)

SIGN = "The losses have the wrong sign: time goes as exp(+jwt), so eps = eps' - j eps''."
NO_MU = (
    "The sample is magnetic, and no mu was returned. For a solver of eps alone, set "
    "sample.mu=1 and sample.magnetic=false."
)
UNIT = "A unit is probably wrong: lengths are given in metres, and frequencies in hertz."

# A sentence that names a mistake, and the share of the error that it leaves unexplained.
Suspicion = tuple[str, float]


@dataclass(frozen=True, eq=False)
class Evidence:
    """One wrong answer, with its truth and what the solver was given."""

    answer: Answer
    truth: ComplexArray  # eps, then mu
    wrong: BoolArray
    inputs: Inputs

    @cached_property
    def found(self) -> ComplexArray:
        return np.array([self.answer.eps, self.answer.mu])

    @cached_property
    def holds_mu(self) -> bool:
        """Whether the solver found eps alone."""
        return bool(np.all(self.answer.mu[~self.answer.declined] == 1))

    def typical(self, shares: RealArray, points: BoolArray | None = None) -> float:
        """Return the median over the wrong points. What is no number explains nothing."""
        chosen = shares[self.wrong if points is None else points]
        return float(np.median(np.where(np.isnan(chosen), np.inf, chosen)))

    def left_by(self, eps: Complex, mu: Complex) -> float:
        """Return the share of the error that is left if a mistake predicts this answer."""
        predicted = np.array(np.broadcast_arrays(eps, mu))
        left, error = _distance(self.found, predicted), _distance(self.found, self.truth)
        # Unless it is exact, it must also be absent where the answer is right.
        effect = _distance(predicted, self.truth)
        points = self.wrong | ((effect > self.typical(error)) & ~self.answer.declined)
        return min(self.typical(left / error, points), 100 * self.typical(left / error))

    def left_of(self, misfit: RealArray, proper: RealArray) -> float:
        """Return a mistaken model's misfit to the data, as a share of the proper model's."""
        return self.typical((misfit + ROUNDING) / (proper + ROUNDING))


Suspects = Callable[[Evidence], Iterable[Suspicion]]

SUSPECTS: Registry[Suspects] = Registry("fixture's mistakes", "verification.fixtures.*.mistakes")


def mistakes(*kinds: str) -> Callable[[Suspects], Suspects]:
    """Register the decorated function as the one that tries these fixtures' own mistakes."""

    def register(suspects: Suspects) -> Suspects:
        for kind in kinds:
            SUSPECTS.add(kind, suspects)
        return suspects

    return register


@np.errstate(all="ignore")
def likely_mistake(answer: Answer, truth: ComplexArray, wrong: BoolArray, inputs: Inputs) -> str:
    """Return a sentence that names the mistake behind the `wrong` points, or else nothing."""
    if not wrong.any() or wrong.sum() < min(FEWEST_WRONG, len(wrong)):
        return ""
    evidence, kind = Evidence(answer, truth, wrong, inputs), inputs.setup.kind
    if named := _best(_in_any_fixture(evidence)):
        return named
    if not answer.gave_mu and np.any(truth[1] != 1):
        return SIGN if evidence.left_by(truth[0].conj(), 1) < UNEXPLAINED else NO_MU
    own = SUSPECTS.plugged_in().get(kind) if kind in KINDS.plugged_in() else SUSPECTS.get(kind)
    try:
        return _best(own(evidence)) if own else ""
    except (InputError, np.linalg.LinAlgError):  # the answer is beyond the fixture's model
        return ""


def _distance(values: ComplexArray, reference: ComplexArray) -> RealArray:
    """Return the relative distance of eps and mu together. Beyond 1, all are equally far."""
    return np.asarray(np.minimum(np.linalg.norm(values / reference - 1, axis=0), 1))


def _best(suspicions: Iterable[Suspicion]) -> str:
    sentence, left = min(suspicions, key=lambda each: max(each[1], EXACT), default=("", np.inf))
    return sentence if left < UNEXPLAINED else ""


def _in_any_fixture(evidence: Evidence) -> Iterator[Suspicion]:
    truth, left_by = evidence.truth, evidence.left_by
    eps, mu = truth

    def either(changed: NDArray[Any]) -> float:
        return min(left_by(*changed), left_by(changed[0], mu), left_by(eps, changed[1]))

    yield SIGN, either(truth.conj())
    yield "eps and mu are probably swapped, or the impedance is inverted.", left_by(mu, eps)
    yield (
        "A negative real part probably comes back as its absolute value.",
        either(np.abs(truth.real) + 1j * truth.imag),
    )
    yield (
        "eps' is probably clipped to a least value, but a real material's can be below 1.",
        min(left_by(np.maximum(eps.real, least) + 1j * eps.imag, mu) for least in (0, 1)),
    )
    yield (
        "Both signs are reversed, so a square root probably has the wrong root. The opposite time "
        "convention, exp(-iwt), does that too.",
        min(left_by(-eps, -mu), left_by(-eps.conj(), -mu.conj())),
    )
    yield "The losses are missing: return complex values.", either(truth.real + 0j)
    yield "Magnitudes are probably returned in place of complex values.", either(np.abs(truth) + 0j)
    yield (
        "The imaginary part is probably the loss tangent, where it should be -eps''.",
        either(truth.real + 1j * truth.imag / truth.real),
    )
    yield "It probably returns the refractive index, and not eps.", left_by(np.sqrt(eps * mu), mu)
    yield "The sweep probably comes back in falling order.", left_by(eps[::-1], mu[::-1])
    yield (
        "A unit is probably wrong: eps and mu are relative to free space, not in F/m and H/m.",
        either(truth * np.array([[EPS0], [MU0]])),
    )
    if evidence.answer.gave_mu:
        yield "It probably takes mu as 1, but the sample is magnetic.", left_by(eps * mu, 1)
    for factor in (each**power for each in UNIT_FACTORS for power in (1, -1, 2, -2)):
        yield UNIT, either(truth * factor)
