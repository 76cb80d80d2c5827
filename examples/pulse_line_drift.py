"""Courtney's warning: drift between the two acquisitions biases the result.

The far record comes late by the drift, which reads as a slower sample. Timing the line by the
second echo, which is in the near record, takes the drift out again.
"""

import numpy as np

import epsmu
from epsmu.report.plots import COLOURS, FREQUENCY, legend, plotting
from twin.truth.random_streams import RandomStreams
from twin.truth.rig import realise

bench = epsmu.load("pulse-line", {"instrument.averages": 4096})
bench = bench.only("scope_drift", "scope_noise", "jitter", "quantisation")
truth = epsmu.truth(bench)[0].real
methods = {"distances": "placed by the distances", "auto": "timed by the second echo"}


def drift(seed):
    """Return the drift that the twin drew, in ps. No solver can look at it."""
    realisation = realise(bench, RandomStreams(seed))
    return bench.errors["scope_drift"].delay(bench.setup.steps()[-1], realisation).item() * 1e12


def eps_real(seed, method):
    result = epsmu.invert(epsmu.simulate(bench, seed), method)
    return np.where(result.flagged, np.nan, result.eps_real)


seeds = sorted(range(12), key=drift)
drifts = [drift(seed) for seed in seeds]
curves = {method: np.array([eps_real(seed, method) for seed in seeds]) for method in methods}
biases = {method: 100 * np.nanmedian(curves[method] / truth - 1, axis=1) for method in methods}

print("Bias of eps' in 6 in of Noryl, in %\ndrift (ps)   distances     auto")
for row in zip(drifts, *biases.values(), strict=True):
    print("{:10.1f} {:11.2f} {:8.2f}".format(*row))

with plotting(1, 2, height=3.4) as (figure, (left, right)):
    ghz = bench.setup.frequency / 1e9
    for (method, label), colour in zip(methods.items(), COLOURS[1::-1], strict=True):
        left.plot(ghz, curves[method][-1], color=colour, label=label)
        right.plot(drifts, biases[method], "o", color=colour)
    left.plot(ghz, truth, "k--", lw=1, label="truth")
    left.set(xlabel=FREQUENCY, ylabel="ε′", title=f"The far record {drifts[-1]:.0f} ps late")
    right.set(xlabel="Drift (ps)", ylabel="Bias of ε′ (%)", title="Twelve measurements")
    legend(figure)
    figure.savefig("pulse_line_drift.png", dpi=150)
