"""Whether checks bear out a calibration, and the error to allow for if they do not."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from solvers.calibration.comparison import Comparison, Solve, checks_apart, compared
from twin.base.arrays import RealArray
from twin.base.notices import Notice
from twin.base.schema import replaced
from twin.lab.input_uncertainties import Profile
from twin.lab.measurement import Measurement

BANDS, LEAST_POINTS = 12, 3  # in which a sweep is judged, and the points in each
# Standard uncertainties. A sound check has several parts and bands, each of which may stray.
LIMIT = 3
ROUNDING = 1e-5  # in S: what the files' digits and the models' truncation leave


class Verdict(NamedTuple):
    """How a check fared."""

    error: float  # the median: relative for a material's eps, and absolute for a device's S
    deviations: float  # in the worst part and band
    within: float  # the share of the values that are within two standard uncertainties

    @property
    def passed(self) -> bool:
        return self.deviations <= LIMIT


def bands(points: np.ndarray) -> list[np.ndarray]:
    """Return the points of a sweep, in a few stretches of equal count."""
    return np.array_split(points, np.clip(len(points) // LEAST_POINTS, 1, BANDS))


def verdict(found: Comparison) -> Verdict:
    """Return the verdict on a check that has usable points."""
    kept, count = found.usable, len(found.known)
    floor = (ROUNDING * found.sensitivity) ** 2 + 1e-30
    deviations = np.abs(found.error) / np.sqrt(found.variance + floor)
    worst = max(np.median(deviations[:, at], axis=-1).max() for at in bands(np.flatnonzero(kept)))
    size = np.hypot(found.error[:count], found.error[count:])
    size = size[0] / np.abs(found.known[0]) if found.check.material else size.max(axis=0)
    return Verdict(float(np.median(size[kept])), worst, float(np.mean(deviations[:, kept] < 2)))


def excess(comparisons: Sequence[Comparison]) -> Profile:
    """Return the error in S that would account for what the checks show beyond their variance.

    An error in S carries over to a sample of another length or permittivity, unlike one in eps.
    """
    profiles = []
    for found in comparisons:
        scale = np.where(found.sensitivity > 0, found.sensitivity, np.inf) ** -2
        over = (found.error**2 - found.variance) * scale
        stretches = bands(np.flatnonzero(found.usable))
        sizes = [max(np.median(over[:, at], axis=-1).max(), 0) ** 0.5 for at in stretches]
        middles = [np.median(found.frequency[at]) for at in stretches]
        profiles.append(Profile(tuple(middles), tuple(sizes)))
    return combined(profiles, 1 / max(len(profiles), 1))


def combined(profiles: Iterable[Profile | None], weight: float = 1) -> Profile:
    """Return the root of the weighted sum of their squares."""
    given = [each for each in profiles if each]
    frequency: RealArray = np.unique([f for each in given for f in each.frequency] or [0.0])
    size = np.sqrt(weight * sum((each(frequency) ** 2 for each in given), 0 * frequency))
    return Profile(tuple(frequency.tolist()), tuple(size.tolist()))


def described(found: Comparison) -> str:
    """Return how far a check is off, in words."""
    error, deviations, _ = verdict(found)
    size = f"{error * 100:.2g} %" if found.check.material else f"{error:.2g} in S"
    return (
        f"The check on {found.check.name} is off by {size} (median), and by {deviations:.1f} "
        "standard uncertainties where it is worst"
    )


def checked(measurement: Measurement, solve: Solve) -> Measurement:
    """Return the measurement without its checks, and with the uncertainty that they call for."""
    measurement, checks = checks_apart(measurement)
    traces = measurement.traces.values()
    if not checks or any(np.ndim(getattr(trace, "s", 0)) > 3 for trace in traces):
        return measurement  # a batch of trials has no uncertainty to enlarge
    comparisons = [compared(check, own, solve) for check, own in checks]
    notices = [notice for found in comparisons for notice in found.warnings]
    used = [found for found in comparisons if found.usable.any()]
    failed = [found for found in used if not verdict(found).passed]
    setup, added = measurement.setup, excess(failed)
    for found in used:
        if found not in failed:
            notices.append(Notice("check-passed", f"{described(found)}, so it passes."))
            continue
        outcome = "is enlarged to match" if added else "does not include that"
        text = (
            f"{described(found)}, so the calibration or the bench is worse than stated. The "
            f"uncertainty {outcome}. Calibrate again, and check the dimensions and temperatures."
        )
        notices.append(Notice("check-failed", text))
    if added:
        total = combined([setup.uncertainty.unexplained, added])
        setup = replaced(setup, "uncertainty.unexplained", total)
    return replace(measurement, setup=setup, warnings=(*measurement.warnings, *notices))
