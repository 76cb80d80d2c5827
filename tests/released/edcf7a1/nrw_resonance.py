"""NRW fails where a low-loss sample is half a wave long. Knowing that mu is 1 cures it."""

import numpy as np

import epsmu
from epsmu.report.plots import FREQUENCY, legend, plotting

RING = {
    "sample.material": "PTFE",
    "sample.length": "25 ± 0.01 mm",
    "sweep.points": 801,
    "sample.magnetic": False,
    "errors.air_gap": None,
}
bench = epsmu.load("airline", RING)
raw = epsmu.simulate(bench, seed=1)
truth, _ = epsmu.truth(bench, seed=1)

print("method  flagged  worst error in eps, unflagged and flagged")
with plotting(1, 2) as (figure, both):
    for axes, method in zip(both, ("nrw", "nist"), strict=True):
        result = epsmu.invert(raw, method)
        ghz, flagged, band = result.frequency / 1e9, result.flagged, 2 * result.u_eps_real
        error = np.abs(result.eps / truth - 1)
        worst = error[~flagged].max(), error[flagged].max(initial=0)
        print(f"{method:6}  {flagged.mean():7.1%}  {worst[0]:.2%}  {worst[1]:.2%}")

        axes.plot(ghz, result.eps_real, label="result")
        axes.fill_between(
            ghz, result.eps_real - band, result.eps_real + band, alpha=0.2, label="± 2u"
        )
        axes.plot(ghz[flagged], result.eps_real[flagged], ".", color="C1", label="flagged")
        axes.plot(ghz, truth.real, "k--", lw=1, label="truth")
        axes.set(title=method, xlabel=FREQUENCY, ylabel="Relative permittivity ε′", ylim=(1.9, 2.3))
    legend(figure)
figure.savefig("nrw_resonance.png", dpi=110)
