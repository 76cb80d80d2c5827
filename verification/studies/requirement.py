"""What a design must meet, and how near a bench comes to it at each frequency."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from twin.base.arrays import BoolArray, RealArray
from twin.base.exceptions import InputError, located
from twin.base.units import RATIO, hertz, parse_quantity
from twin.truth.bench import Bench
from verification.core.limits import Limit
from verification.studies.merit import Goal, bias_and_scatter, changed
from verification.studies.nominal import Nominal

SHARE = "band"
SMOOTH = 0.04  # a rounded peak is then under 1 % above its highest point


@dataclass(frozen=True)
class Requirement:
    """Limits on bias plus 2u: at every unflagged point, or else over a share of the band."""

    limits: tuple[Limit, ...]
    share: float | None = None  # of the band that must be unflagged and within the limits

    @classmethod
    def parse(cls, written: Iterable[str]) -> Self:
        """Read limits such as ``eps=1%``, and perhaps ``band=90%``."""
        limits, share = [], None
        for text in written:
            name, _, amount = (part.strip() for part in text.replace(">", "=").partition("="))
            if name != SHARE:
                limits.append(Limit.parse(text))
                continue
            with located(text):
                if not 0 < (share := float(parse_quantity(amount.lstrip("="), RATIO))) <= 1:
                    raise InputError("The share of the band must be above 0 and at most 100 %.")
        return cls(tuple(limits), share)

    def __str__(self) -> str:
        limits = " and ".join(map(str, self.limits)) or "no flag"
        return limits + (f" over {self.share * 100:.3g} % of the band" if self.share else "")


@dataclass(frozen=True, eq=False)
class Standing:
    """A bench against a requirement. Arrays are by material, and end with the band's points."""

    requirement: Requirement
    frequency: RealArray
    bias: RealArray  # (material, quantity, frequency), as is the variance
    variance: RealArray
    truth: RealArray  # the sizes of eps and mu, (material, 2, frequency)
    flagged: BoolArray

    @classmethod
    @np.errstate(all="ignore")
    def of(cls, bench: Bench, requirement: Requirement, goal: Goal) -> Self:
        """Return the linear budget of a bench, on each of the goal's materials."""
        parts = []
        for limit in requirement.limits:
            if limit.quantity.startswith("mu") and not bench.setup.sample.magnetic:
                raise Unmeasured(
                    f"Missed {limit}: this bench holds mu at 1, and does not measure it."
                )
        for values in goal.over or [{}]:
            nominal = Nominal(changed(bench, values) if values else bench)
            bias, scatter = bias_and_scatter(nominal)
            inside = goal.points(nominal.frequency)
            arrays = bias, scatter**2, np.abs(nominal.truth), nominal.result.flagged
            parts.append([each[..., inside] for each in arrays])
        return cls(requirement, nominal.frequency[inside], *map(np.array, zip(*parts, strict=True)))

    def ratios(self, bias: RealArray, variance: RealArray) -> RealArray:
        """Return bias plus 2u over each limit, shaped (limit, material, frequency)."""
        reach = (np.abs(bias) + 2 * np.sqrt(np.maximum(variance, 0))).swapaxes(0, 1)
        eps, mu = self.truth.swapaxes(0, 1)
        ratios = [x.amount(reach, eps, mu) / max(x.most, 1e-300) for x in self.requirement.limits]
        return np.asarray(np.nan_to_num(ratios or [0 * eps], nan=np.inf, posinf=np.inf))

    @cached_property
    def ratio(self) -> RealArray:
        """The worst of the limits' ratios, by material and frequency. Up to 1 meets them."""
        return np.asarray(self.ratios(self.bias, self.variance).max(axis=0))

    def deciding(self, judged: BoolArray | None = None) -> BoolArray:
        """Return the points that must meet the limits.

        With a share, those are the best. Without, they are the `judged`, or else the unflagged.
        """
        if self.requirement.share is None:
            return ~self.flagged if judged is None else judged
        needed = int(np.ceil(self.requirement.share * len(self.frequency) - 1e-9))
        order = np.argsort(np.where(self.flagged, np.inf, self.ratio), axis=-1, kind="stable")
        return np.asarray(np.argsort(order, axis=-1) < needed)

    def worst(self, judged: BoolArray | None = None) -> float:
        """Return the largest ratio that counts: the requirement is met if it is at most 1."""
        points = self.deciding(judged)
        if not points.any(axis=-1).all() or (self.requirement.share and self.flagged[points].any()):
            return np.inf
        return float(self.ratio[points].max())

    def resolved(self, judged: BoolArray | None = None) -> bool:
        """Return whether the worst point is an end of the band, or close to its neighbours."""
        counted = np.where(self.deciding(judged), self.ratio, -1)
        case, point = np.unravel_index(np.argmax(counted), counted.shape)
        if point in (0, len(self.frequency) - 1):
            return True
        return bool(np.ptp(self.ratio[case, point - 1 : point + 2]) < SMOOTH * counted[case, point])

    @property
    def met(self) -> BoolArray:
        """The frequencies that are unflagged and within the limits, on every material."""
        return np.asarray(((self.ratio <= 1) & ~self.flagged).all(axis=0))

    def misses(self) -> list[str]:
        """Return a sentence for each way in which the requirement is missed."""
        if self.worst() <= 1:
            return []
        if self.requirement.share:
            left = np.mean((self.ratio <= 1) & ~self.flagged, axis=-1).min()
            return [f"Missed {self.requirement}: it holds over {left * 100:.0f} %."]
        if self.flagged.all(axis=-1).any():
            return [f"Missed {limit}: every point is flagged." for limit in self.requirement.limits]
        ratios = np.where(self.flagged, 0, self.ratios(self.bias, self.variance)).max(axis=1)
        return [
            f"Missed {limit}: bias plus 2u is {limit.shown(each.max() * max(limit.most, 1e-300))} "
            f"at {hertz(self.frequency[each.argmax()])}."
            for limit, each in zip(self.requirement.limits, ratios, strict=True)
            if each.max() > 1
        ]


class Unmeasured(InputError):
    """A limit is on what the bench does not measure."""


def stretches(frequency: RealArray, points: BoolArray) -> tuple[tuple[float, float], ...]:
    """Return the first and last frequency of each run of chosen points."""
    edges = np.flatnonzero(np.diff(np.r_[False, points, False])).reshape(-1, 2)
    return tuple((float(frequency[first]), float(frequency[after - 1])) for first, after in edges)


def in_words(spans: Sequence[tuple[float, float]]) -> str:
    """Return stretches of frequency as a phrase."""
    words = [hertz(low) if low == high else f"{hertz(low)} to {hertz(high)}" for low, high in spans]
    return ", ".join(words[:4]) + f" and {len(words) - 4} more" * (len(words) > 4)
