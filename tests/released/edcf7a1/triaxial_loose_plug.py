"""What the loose plug of Karuppuswami et al. (2018) costs, and what mends it."""

from dataclasses import replace

import numpy as np

import epsmu
from epsmu.report.plots import FREQUENCY, legend, plotting

BENCH = epsmu.load("triaxial", {"sweep.points": 46, "errors.flange_edge": None})
GIGAHERTZ = BENCH.setup.frequency / 1e9
UPPER = GIGAHERTZ >= 1  # the paper shows nothing below
REPAIR = {"solver.repair": True}
LONGER = {"shorts.positions": ["-30 ± 0.01 mm", "-37.5 ± 0.01 mm", "-50 ± 0.01 mm"]}
REMEDIES = {"as built": {}, "repaired": REPAIR, "50 mm plug": LONGER, "both": REPAIR | LONGER}
CLEARANCES = np.geomspace(0.3, 100, 11)  # µm


def bias(values, method="s11-s21"):
    """Return the errors of eps and mu in per cent, from the plug alone.

    The twin has no other error, and the solver keeps the weights that it has on the whole bench.
    """
    bench = BENCH.with_values(values)
    raw = replace(epsmu.simulate(bench.only("loose_plug")), setup=bench.setup)
    result = epsmu.invert(raw, method)
    return 100 * abs(np.divide([result.eps, result.mu], epsmu.truth(bench)) - 1)


def print_costs(all_axes):
    print(f"{'Error in per cent':28}{'median':>16}{'worst, 1 to 3 GHz':>20}{'worst below':>16}")
    print(f"{'':28}{'eps':>8}{'mu':>8}{'eps':>12}{'mu':>8}{'eps':>8}{'mu':>8}")
    row = "{:15}{:13}{:8.1f}{:8.1f}{:12.1f}{:8.1f}{:8.1f}{:8.1f}"
    for method in ("s11-s21", "least-squares"):
        for name, values in REMEDIES.items():
            errors = bias(values, method)
            worst = [*errors[:, UPPER].max(1), *errors[:, ~UPPER].max(1)]
            print(row.format(method, name, *np.median(errors, 1), *worst))
            if method == "s11-s21":
                for axes, error in zip(all_axes, errors, strict=True):
                    axes.semilogy(GIGAHERTZ, error, label=name)
    for axes, quantity in zip(all_axes, "εµ", strict=True):
        axes.set(xlabel=FREQUENCY, ylabel=f"Error of {quantity} from S11 and S21 (%)")


def widest(worst):
    """Return the clearance at which the worst error first passes 2 %."""
    rising = np.log(np.maximum.accumulate(worst))
    return np.exp(np.interp(np.log(2), rising, np.log(CLEARANCES), left=np.nan, right=np.nan))


def print_tightness(axes):
    print(f"\n{'Radial clearance for 2 % in mu':30}{'0.75 to 3 GHz':>17}{'1 to 3 GHz':>17}")
    plugs = [{"errors.loose_plug.clearance": f"{each} um"} for each in CLEARANCES]
    for name in ("as built", "repaired", "50 mm plug"):
        errors = np.array([bias(REMEDIES[name] | plug)[1] for plug in plugs])
        whole, upper = errors.max(1), errors[:, UPPER].max(1)
        print(f"{'s11-s21':15}{name:15}{widest(whole):14.1f} µm{widest(upper):14.1f} µm")
        axes.loglog(CLEARANCES, whole, "o-", label=name)
    axes.axhline(2, color="black", linestyle=":", label="2 %")
    axes.set(xlabel="Radial clearance (µm)", ylabel="Worst error of µ over the band (%)")


def plot_shorts(axes):
    bench = BENCH.with_values({"calibration.method": "none", "sweep.points": 226})
    raw, gigahertz = epsmu.simulate(bench.only("loose_plug")), bench.setup.frequency / 1e9
    for key, position in zip(raw.setup.shorts.keys, raw.setup.shorts.positions, strict=True):
        level = 20 * np.log10(abs(raw.traces[key].s[:, 1, 1]))
        axes.plot(gigahertz, level, color="black", alpha=(0.005 / -position) ** 0.7)
        axes.annotate(f"{position * 1e3:g} mm", (2.6, level[gigahertz > 2].min()), va="center")
    axes.set(xlabel=FREQUENCY, ylabel="The outer line's shorts, as built (dB)")


with plotting(2, 2) as (figure, (shorts, tightness, *errors)):
    plot_shorts(shorts)
    print_costs(errors)
    print_tightness(tightness)
    legend(figure)
figure.savefig("triaxial_loose_plug.png")
