"""Time permittivitycalc's NRW on a filled airline, without and with uncertainty."""

import sys
import time
import timeit

import numpy as np
from permittivitycalc import AirlineData

given = np.load(sys.argv[1])
polar = [
    part
    for i, j in ((0, 0), (1, 0), (0, 1), (1, 1))
    for part in (np.abs(given["s"][:, i, j]), np.angle(given["s"][:, i, j], deg=True))
]
with_u = [column for part in polar for column in (part, np.full(len(part), 1e-3))]
seconds = []
for columns in (with_u, polar):
    table = np.column_stack([given["frequency"], *columns])
    line = AirlineData(float(given["length"]) * 100, "VAL", table, None, nrw=True)
    # Only the inversion of both directions is timed, not the rest that the constructor does.
    both = timeit.Timer(
        lambda line=line: [line._permittivity_calc(way) for way in "fr"], timer=time.process_time
    )
    # As long as epsmu's own jobs are repeated, so that it is as likely to meet a quick spell.
    seconds.append(min(both.repeat(50, 1)))

eps = line.avg_dielec - 1j * np.abs(line.avg_lossfac)
np.savez(sys.argv[2], seconds=seconds[1], seconds_with_uncertainty=seconds[0], eps=eps)
