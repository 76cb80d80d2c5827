"""Courtney's shorted line over the report's whole sweep: one root followed, and where it fails."""

import numpy as np

import epsmu
from epsmu.report.plots import COLOURS, FREQUENCY, legend, plotting

bench = epsmu.load("shorted-line", {"sweep.stop": "5 GHz", "errors.air_gap": None})
cutoff = bench.setup.fixture.higher_mode()[1]

print(
    f"{'6 in of':<15}{'eps at 1 GHz':>16}{'truth':>16}{'median error':>15}{'worst overmoded':>18}"
)
with plotting(1, 2, height=3.2) as (figure, (left, right)):
    materials = "concrete", "nylon", "polycarbonate", "PVC", "Noryl", "polypropylene"
    for colour, material in zip(COLOURS, materials, strict=False):
        filled = bench.with_values({"sample.material": material})
        result, truth = epsmu.invert(epsmu.simulate(filled, seed=1)), epsmu.truth(filled, 1)[0]
        error, at = np.abs(result.eps / truth - 1), np.searchsorted(result.frequency, 1e9)
        print(
            f"{material:<15}{result.eps[at]:>16.3f}{truth[at]:>16.3f}"
            f"{np.median(error):>15.2%}{error[result.frequency > cutoff].max():>18.1%}"
        )
        left.plot(result.frequency / 1e9, result.eps_real, color=colour, label=material)
        right.plot(result.frequency / 1e9, result.eps_loss, color=colour)
    for axes in left, right:
        axes.axvspan(cutoff / 1e9, 5, color=COLOURS[7], alpha=0.15, lw=0, label="overmoded")
    left.set(xlabel=FREQUENCY, ylabel="Relative permittivity ε′")
    right.set(xlabel=FREQUENCY, ylabel="Dielectric loss ε″", ylim=(-0.1, 0.5))
    legend(figure)
    figure.savefig("shorted_line_courtney.png", dpi=130)
