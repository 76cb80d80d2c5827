"""What a method gives the statistical core, and what the core adds to a result."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np

from twin.base.arrays import Complex, ComplexArray, RealArray
from twin.base.units import LENGTH

# An answer is confidently wrong if it is off by more than both of these: a share of it, and
# standard uncertainties. The table of faults is scored by them.
NOTABLE_ERROR, DEVIATIONS = 0.05, 5

# The factors by which a length is wrong if it is given in another unit.
_UNITS = [LENGTH.convert(1, unit) for unit in ("um", "mil", "mm", "cm", "in", "m")]
SLIPS = sorted({float(f"{a / b:.9g}") for a, b in permutations(_UNITS, 2)})


@dataclass(frozen=True, eq=False)
class Evidence:
    """A solution's model less its data, whitened by the instrument's errors and the model's floor.

    The bench's tolerances are left out. The core allows for them as errors shared by the sweep.
    """

    residuals: ComplexArray  # (..., frequency, datum)
    jacobian: ComplexArray  # (..., frequency, datum, unknown): by eps, and by mu if it is free
    usable: Any = True  # the points that count
    # Chi squared, of mean 1, of what the data must obey whatever the bench, such as reciprocity.
    asymmetry: RealArray | None = None
    # From the indices of some frequencies to how the residuals there change, shaped (...,
    # frequency, datum, error), for one standard uncertainty of each real error that the whole sweep
    # shares, such as a cable's delay. They are fitted, so they do not belong in the whitening.
    shared: Callable[[Any], ComplexArray] | None = None
    # For the directed test: from such indices and the unknowns there, along a last axis, to the
    # `Directions`. Those unknowns are a smooth fit: the measured ones hold the very errors that the
    # directions are compared with.
    directions: "Callable[[Any, ComplexArray], Directions] | None" = None
    telling_spare: bool = False  # whether their spare data may tell more than the residuals do


@dataclass(frozen=True)
class Suspect:
    """A value of the bench that is often wrong. Give `typical` or `values`."""

    key: str  # dotted
    typical: float = 0  # the size of an everyday error, in SI
    values: Sequence[Any] = ()  # or the few others that it might be
    least: float = -float("inf")
    unit: str = "mm"  # to show it in: "mm", "um", or the unit that it is held in
    stated: float | None = None  # its present value, where the bench leaves it to a default
    also: Callable[[Any], Mapping[str, Any]] | None = None  # other keys that change with its value
    advice: str = ""  # a sentence on what it means, or what to do
    refuse: bool = False  # whether a result is worthless if this is the cause
    rare: bool = False  # tried only on a misfit that is large, or that the bench is to blame for
    refit: Callable[[Any], Any] | None = None  # in place of that of the checks


def described(suspect: Suspect, value: float, u: float, stated: float) -> str:
    """Return ``key = value ± u, not stated``, to the precision that `u` warrants."""
    scale, unit = {"mm": 1e3, "um": 1e6}.get(suspect.unit, 1), f" {suspect.unit}".rstrip()
    shown = f"{value * scale:.6g}"
    if u:
        places = max(0, -int(np.floor(np.log10(u * scale / 2))))
        shown = f"{value * scale:.{places}f} ± {u * scale:.{places}f}"
    return f"{suspect.key} = {shown}{unit}, not {stated * scale:.6g}{unit}"


class Directions(NamedTuple):
    """How the whitened residuals at some frequencies depend on the bench, with eps and mu fixed.

    `spare` data are those beyond the evidence's, which are zero whatever the material. They follow
    its own data in `changes` and `errors`, and in `Evidence.shared` if that changes them.
    """

    suspects: Sequence[Suspect]
    changes: ComplexArray  # (..., frequency, datum, suspect): the derivatives by their values
    errors: ComplexArray  # (..., frequency, datum, error): further ones like `Evidence.shared`
    spare: ComplexArray  # (..., frequency, datum)
    occasional: bool = False  # whether only half of all benches have the first of `errors`

    @classmethod
    def of(cls, derivatives: Iterable[tuple[Suspect, ComplexArray]]) -> "Directions":
        """Return those of these suspects, whose derivatives are shaped like the residuals."""
        suspects, columns = zip(*derivatives, strict=True)
        changes = np.stack(columns, axis=-1)
        return cls(suspects, changes, changes[..., :0], changes[..., :0, 0])


class Breach(NamedTuple):
    """An assumption that the data cannot check, and the change if it were typically wrong."""

    code: str
    statement: str  # "The sample touches both conductors."
    breach: str  # "a gap of 20 µm"
    eps: Complex
    mu: Complex = 0


@dataclass(frozen=True, eq=False)
class Checks:
    """How the core may test a solution. Nothing here is called for a budget's trials."""

    evidence: Callable[[], Evidence] | None = None
    suspects: Callable[[], Sequence[Suspect]] = tuple
    assumptions: Callable[[], Sequence[Breach]] = tuple
    # The solution for another setup, if there is a cheaper way to it than the whole method.
    refit: Callable[[Any], Any] | None = None


class Assumption(NamedTuple):
    """Something that a result takes on trust, and what a typical breach of it would cost."""

    code: str
    statement: str
    breach: str
    cost: float  # the relative change of eps or mu: the median over the sweep of the larger
    uncertainty: float  # the result's relative standard uncertainty, to compare it with


class Finding(NamedTuple):
    """A value of the bench that the data give, in SI."""

    key: str
    value: float
    uncertainty: float
    stated: float
    used: bool  # whether the result uses it, as ``solver.fit`` asks, or it only explains a misfit
