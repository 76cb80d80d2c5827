"""S-parameters as one array, from a MATLAB file or from Python."""

import numpy as np

from solvers.files.record import MAX_PORTS, NO_PHASE, Record
from twin.base.exceptions import InputError
from twin.base.io.cells import check_points
from twin.base.io.data_file import Arrays, frequency_name, short_names
from twin.base.io.tabular import frequency_unit

NAMES = ("s", "sparams", "s_params", "sparameters", "s_parameters", "parameters", "sdata", "spar")


def read(arrays: Arrays) -> Record | None:
    """Return the record of an array S beside its frequencies; None if there is no such pair."""
    arrays = short_names(arrays)
    axis, name = frequency_name(arrays), next((name for name in NAMES if name in arrays), None)
    if axis is None or name is None:
        return None
    frequency, s = arrays[axis].real.ravel(), arrays[name]
    count = len(frequency)
    check_points(count)
    if s.size == count:
        s = s.reshape(count, 1, 1)
    elif s.ndim == 3 and s.shape[0] == s.shape[1] != s.shape[2] == count:  # as MATLAB keeps it
        s = np.moveaxis(s, 2, 0)
    if not (
        count and s.ndim == 3 and len(s) == count and 0 < s.shape[1] == s.shape[2] <= MAX_PORTS
    ):
        raise InputError(
            f"its S is shaped {s.shape}, for {count} frequencies. Give it as (frequency, port, "
            "port) or (port, port, frequency), or give S11 and S21 as vectors."
        )
    if s.dtype.kind != "c":
        raise InputError(f"its S is real, so it holds {NO_PHASE}")
    record = Record(frequency, frequency_unit(axis), s.copy(), list(range(1, count + 1)))
    if s.shape[0] == s.shape[1] > 1:
        record.notes.append("The first axis of its S was taken to be the frequency.")
    impedance = arrays.get("z0", np.array(50.0))
    if impedance.size == 1 or impedance.shape == s.shape[:2]:
        record.impedance = impedance.astype(complex)
    return record
