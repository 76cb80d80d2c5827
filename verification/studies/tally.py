"""Running sums of trials' errors, whose size does not grow with the number of trials."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from twin.base.arrays import BoolArray, RealArray
from verification.studies.trials import Block

# The histogram's bins are even in asinh(error / scale): fine near the centre, yet wide in reach.
BINS = 400
REACH = 10.0
NORMAL_QUARTILE = 0.3186  # a quarter of all normal draws are smaller in size than this
JUMP_SCATTERS = 8
JUMP_SHARE = 0.05


@dataclass(frozen=True, eq=False)
class Reference:
    """The working point that trials deviate from. The arrays are shaped (4, frequency)."""

    centre: RealArray  # the error at the working point
    u: RealArray  # by linear propagation
    size: RealArray  # of eps or mu
    judged: BoolArray  # the points of the band's mean


@dataclass(frozen=True, eq=False)
class Moments:
    """The count, sum and sum of squares of the deviations. The last column is the band's mean."""

    sums: RealArray  # (3, 4, frequency + 1)

    @classmethod
    def of(cls, block: Block, reference: Reference) -> Self:
        deviation = block.errors - reference.centre[:, None]
        band = deviation[..., reference.judged].mean(axis=-1, keepdims=True)
        deviation = np.concatenate([deviation, band], axis=-1)
        finite = np.isfinite(deviation).all(axis=0)
        deviation = np.where(finite, deviation, 0)
        count = np.broadcast_to(finite.sum(axis=0), deviation[:, 0].shape)
        return cls(np.stack([count, deviation.sum(axis=1), np.square(deviation).sum(axis=1)]))

    def __add__(self, other: "Moments") -> "Moments":
        return Moments(self.sums + other.sums)

    @property
    @np.errstate(all="ignore")
    def mean(self) -> RealArray:
        return np.asarray(self.sums[1] / self.sums[0])

    @property
    @np.errstate(all="ignore")
    def deviation(self) -> RealArray:
        count, total, squares = self.sums
        return np.asarray(np.sqrt(np.maximum(squares - total**2 / count, 0) / (count - 1)))


@dataclass(frozen=True, eq=False)
class Histogram:
    """A histogram of the deviations, and how many trials failed, jumped or were flagged."""

    scale: RealArray  # (4, frequency), from the first block
    histogram: Any  # (4, frequency, BINS)
    counts: RealArray  # (3, frequency)

    @classmethod
    def begun(cls, first: Block, reference: Reference) -> Self:
        """Return an empty histogram, whose scale holds even if half of the trials change branch."""
        distance = np.nan_to_num(np.abs(first.errors - reference.centre[:, None]))
        scale = np.quantile(distance, 0.25, axis=1) / NORMAL_QUARTILE
        scale = np.maximum(scale, np.nan_to_num(reference.u, posinf=0) + 1e-12 * reference.size)
        points = scale.shape[-1]
        return cls(scale, np.zeros((4, points, BINS), np.int32), np.zeros((3, points)))

    @np.errstate(all="ignore")
    def adding(self, block: Block, reference: Reference) -> "Histogram":
        deviation = block.errors - reference.centre[:, None]
        failed = ~np.isfinite(deviation).all(axis=0)
        far = np.maximum(JUMP_SCATTERS * self.scale, JUMP_SHARE * reference.size)
        jumped = (np.abs(deviation) > far[:, None]).any(axis=0) & ~failed
        place = (np.arcsinh(deviation / self.scale[:, None]) + REACH) * (BINS / (2 * REACH))
        bins = np.clip(np.nan_to_num(place), 0, BINS - 1).astype(int)
        bins += BINS * np.arange(self.scale.size).reshape(4, 1, -1)
        histogram = self.histogram.copy()
        np.add.at(histogram.reshape(-1), bins[:, ~failed].ravel(), np.int32(1))
        counts = failed.sum(axis=0), jumped.sum(axis=0), block.flagged
        return Histogram(self.scale, histogram, self.counts + counts)

    @np.errstate(all="ignore")
    def quantile(self, share: float) -> RealArray:
        """Return the deviation that this share of the finished trials lies below."""
        below = np.cumsum(self.histogram, axis=-1, dtype=np.int32)
        wanted = share * below[..., -1:]
        at = np.argmax(below >= wanted, axis=-1, keepdims=True)
        inside, reached = (np.take_along_axis(part, at, -1) for part in (self.histogram, below))
        place = (at + 1 - (reached - wanted) / inside)[..., 0]
        return np.asarray(self.scale * np.sinh(place * (2 * REACH / BINS) - REACH))
