"""Every step's sweep on the sample's frequencies."""

from dataclasses import dataclass

import numpy as np

from twin.base.arrays import RealArray
from twin.base.exceptions import InputError
from twin.base.notices import Notice
from twin.base.units import hertz
from twin.lab.measurement import Measurement
from twin.lab.trace import Sweep
from twin.physics.interpolation import SAME_FREQUENCY, interpolated

LARGEST_ERROR = 0.01  # of an interpolation, against the trace's largest value
UNSAFE_SHARE = 0.1  # of the points, which are flagged. Any more, and the data are refused


@dataclass(frozen=True, eq=False)
class Regridded(Sweep):
    """A sweep that was brought from other frequencies."""

    error: RealArray | float = 0.0  # of the interpolation, shaped like S
    unsafe: np.ndarray | bool = False  # the frequencies at which it is not known
    notice: Notice | None = None


def checked_sweeps(measurement: Measurement) -> dict[str, Sweep]:
    """Return every step's sweep, once they are known to be whole and on one grid."""
    sweeps: dict[str, Sweep] = {}
    steps = measurement.setup.steps()
    for step in steps:
        trace, origin = measurement.traces.get(step.name), measurement.origin(step.name)
        if not isinstance(trace, Sweep):
            raise InputError(f"The measurement has no sweep for the step {step.name!r}.")
        if trace.s.shape[-1] != step.ports:
            raise InputError(
                f"{origin} holds a {trace.s.shape[-1]}-port, and {step.key} of the "
                f"{measurement.setup.kind} fixture is a {step.ports}-port measurement."
            )
        sweeps[step.name] = trace
    ruling = next((step for step in steps if step.key == "sample"), steps[-1]).name
    grid = sweeps[ruling].frequency
    for name, sweep in sweeps.items():
        if not same_grid(sweep.frequency, grid):
            sweeps[name] = on_grid(sweep, grid, *map(measurement.origin, (name, ruling)))
    return sweeps


def same_grid(one: RealArray, other: RealArray) -> bool:
    """Return whether two sweeps have the same frequencies, but for rounding."""
    return one is other or (
        one.shape == other.shape and np.allclose(one, other, rtol=SAME_FREQUENCY, atol=1)
    )


def on_grid(sweep: Sweep, grid: RealArray, origin: str, ruler: str) -> Regridded:
    """Return a sweep on the frequencies of another, or raise `InputError` if that is not safe."""
    s, error = interpolated(sweep.frequency, np.moveaxis(sweep.s, -3, -1), grid)
    s, error = np.moveaxis(s, -1, -3), np.moveaxis(error, -1, -3)
    largest = np.abs(s).max()
    # An entry that holds only noise has no phase to follow, and needs none.
    faint = np.abs(sweep.s).max(axis=-3, keepdims=True)
    error = np.where(faint < LARGEST_ERROR * largest, np.minimum(error, faint), error)
    # A load's raw trace is small, but its error counts against a full reflection.
    wrong = ~(error <= LARGEST_ERROR * max(largest, 0.3))
    unsafe = wrong.any(axis=(-1, -2)).reshape(-1, len(grid)).any(axis=0)
    if (
        len(sweep.frequency) > 1 < len(grid)
        and np.median(np.diff(sweep.frequency)) > 1.01 * np.diff(grid).max()
    ):
        # Nothing in a coarse sweep shows how often a raw trace turns between its points.
        unsafe |= error.any(axis=(-1, -2)).reshape(-1, len(grid)).any(axis=0)
    unsafe |= (grid < sweep.frequency[0] * (1 - 1e-6)) | (grid > sweep.frequency[-1] * (1 + 1e-6))
    if unsafe.mean() > UNSAFE_SHARE:
        raise InputError(
            f"The traces are on different frequency grids: {origin} has {_grid(sweep.frequency)}, "
            f"and {ruler} has {_grid(grid)}. The first is too narrow or too coarse to interpolate. "
            "Measure them with one sweep, or crop them with sweep.start and sweep.stop."
        )
    text = f"{origin} was interpolated at {error.any(axis=(-1, -2)).sum()} of the sample's points"
    text += ", and the uncertainty includes the error of that."
    text += f" At {unsafe.sum()} it is not known, and they are flagged." * bool(unsafe.any())
    nearest = np.searchsorted(sweep.frequency, grid * (1 - 1e-6)).clip(max=len(sweep.frequency) - 1)
    u = [None if x is None else x[..., nearest, :, :] for x in (sweep.u_magnitude, sweep.u_phase)]
    notice = Notice("interpolated", text) if error.any() else None
    return Regridded(
        grid, s, u[0], u[1], error=np.where(wrong, 0, error), unsafe=unsafe, notice=notice
    )


def _grid(frequency: RealArray) -> str:
    ends = hertz(frequency[0]), hertz(frequency[-1]), hertz(frequency[len(frequency) // 2])
    return "{} points from {} to {} (the middle one at {})".format(len(frequency), *ends)
