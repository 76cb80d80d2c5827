"""Ren, Sheng and Zhou (2022): a supported film beats a bowed one, and scatters below 1 GHz."""

from dataclasses import replace

import numpy as np

import epsmu
from epsmu.report.plots import FREQUENCY, legend, plotting
from solvers.inversion import solve
from twin.chance import Chance
from twin.rig import measure, world_of

TRIALS = 200
BANDS = {"0.1 to 1 GHz": (0.1, 1), "1 to 6 GHz": (1, 6), "6 to 18 GHz": (6, 18)}

bench = epsmu.load("film", {"sweep.points": 201, "sweep.spacing": "log"})
ghz, truth = bench.setup.frequency / 1e9, epsmu.truth(bench)[0]


def measured(arrangement):
    arranged = bench.with_values({"fixture.arrangement": arrangement})
    return measure(world_of(arranged, Chance(1, TRIALS)))


def forwards_only(raw):
    """Return what S11 and S21 alone give, as in the usual NRW, which trusts the position."""
    calibrated = solve(raw).calibrated.s["sample"] * [1, 0]
    setup = bench.with_values({"fixture.arrangement": "alone", "calibration.method": "none"}).setup
    sweep = replace(raw.traces["sample"], s=calibrated)
    return replace(raw, setup=setup, traces={"sample": sweep})


bowed = measured("alone")
readings = {
    "bowed, S11 and S21": solve(forwards_only(bowed)).eps,
    "bowed, both directions": solve(bowed).eps,
    "supported (Ren)": solve(measured("spacer")).eps,
    "substrate at a known place": solve(measured("positioned")).eps,
    "between two substrates": solve(measured("sandwich")).eps,
}

print(f"0.5 mm of PTFE, {TRIALS} measurements: the size of eps's bias, and its scatter")
print(" " * 28 + "".join(f"{band:>18}" for band in BANDS))
for name, eps in readings.items():
    bias, scatter = np.abs(eps.mean(axis=0) - truth), eps.std(axis=0)
    bands = [(ghz >= low) & (ghz <= top) for low, top in BANDS.values()]
    cells = [f"{bias[band].mean():>10.3f} ± {scatter[band].mean():.3f}" for band in bands]
    print(f"{name:<28}" + "".join(cells))

with plotting(1, 2, height=3.2) as (figure, (left, right)):
    for name, eps in readings.items():
        left.plot(ghz, eps.real.mean(axis=0), label=name)
        right.loglog(ghz, eps.std(axis=0))
    left.plot(ghz, truth.real, "k--", label="truth")
    left.set(xlabel=FREQUENCY, ylabel=f"Mean ε′ of {TRIALS} measurements", ylim=(1.96, 2.16))
    right.set(xlabel=FREQUENCY, ylabel="Scatter of ε")
    for axis in right.xaxis, right.yaxis:
        axis.set_major_formatter("{x:g}")
    legend(figure)
    figure.savefig("film_ren.png", dpi=130)
