"""What a solver returns, checked and brought to one form."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from solvers.core.result import QUANTITIES
from twin.base.arrays import BoolArray, ComplexArray, RealArray
from twin.base.exceptions import suggestion

UNCERTAINTIES = tuple(f"u_{name}" for name in QUANTITIES)
KEYS = ("eps", "mu", *UNCERTAINTIES, "flagged")


class SolverFailure(Exception):
    """A solver raised, hung, died, or returned what is no answer."""


class SolverLost(SolverFailure):
    """A solver hung or died, so that trying it again in the same case would waste the time."""


@dataclass(frozen=True, eq=False)
class Answer:
    """eps and mu by frequency. A point that is flagged or not finite is declined."""

    eps: ComplexArray
    mu: ComplexArray
    u: RealArray  # stacked in the order of QUANTITIES; NaN where none is stated
    declined: BoolArray
    gave_mu: bool


def shown(value: complex) -> str:
    """Return eps or mu to five digits, without a part that is only rounding."""
    real, imaginary = (part if abs(part) > 1e-12 else 0 for part in (value.real, value.imag))
    return f"{real:.5g}{imaginary:+.5g}j" if imaginary else f"{real:.5g}"


def answer_of(returned: Any, points: int) -> Answer:
    """Return the answer in eps, (eps, mu), or a dict or an object with those of KEYS."""
    parts = _named(returned)
    eps = _column(parts, "eps", points, complex)
    mu = _column(parts, "mu", points, complex, missing=1)
    u = np.stack([_column(parts, name, points, float, missing=np.nan) for name in UNCERTAINTIES])
    if np.any(u < 0):
        raise SolverFailure("It returned a negative uncertainty.")
    declined = _column(parts, "flagged", points, bool, missing=False)
    declined = declined | ~np.isfinite(eps) | ~np.isfinite(mu)
    # An uncertainty that is stated but is no number says that the point is worthless.
    stated = [name in parts for name in UNCERTAINTIES]
    declined |= ~np.isfinite(u[stated]).all(axis=0)
    return Answer(eps, mu, u, declined, "mu" in parts)


def _named(returned: Any) -> dict[str, Any]:
    if isinstance(returned, Mapping):
        for key in returned.keys() - set(KEYS):
            raise SolverFailure(f"It returned the key {key!r}. {suggestion(str(key), KEYS)}")
        parts = dict(returned)
    elif hasattr(returned, "eps"):
        parts = {key: getattr(returned, key, None) for key in KEYS}
    elif isinstance(returned, tuple):
        if len(returned) != 2:
            raise SolverFailure(f"It returned a tuple of {len(returned)}, and not (eps, mu).")
        parts = {"eps": returned[0], "mu": returned[1]}
    else:
        parts = {"eps": returned}
    if parts.get("eps") is None:
        raise SolverFailure("It returned no eps.")
    return {key: part for key, part in parts.items() if part is not None}


def _column(parts: Mapping[str, Any], name: str, points: int, sort: type, missing: Any = 0) -> Any:
    given = parts.get(name, missing)
    try:
        values = np.asarray(given)
    except (TypeError, ValueError):  # ragged, or a tensor that will not convert
        values = np.asarray(None)
    if not np.can_cast(values.dtype, sort, "same_kind"):
        found = type(given).__name__ if values.dtype.kind in "OSU" else values.dtype
        raise SolverFailure(f"It returned {name} as {found}, where {sort.__name__} is needed.")
    # One number may stand for a whole sweep, as in mu = 1, but never for eps.
    if values.shape != (points,) and (values.ndim or name == "eps"):
        raise SolverFailure(
            f"It returned {name} shaped {values.shape}, and not ({points},), as the sweep is."
        )
    if np.ma.is_masked(given) and sort is not bool:
        values = np.where(given.mask, np.nan, values)
    return np.broadcast_to(values, points).astype(sort)
