"""The bottom-filled waveguide of Rothwell and Karuppuswami (2019), figure by figure."""

from dataclasses import replace

import numpy as np

import epsmu
from epsmu.report.plots import legend, plotting
from twin.physics.bottom_filled import Section, propagation_constants, scattering

WR90 = 22.86e-3, 10.16e-3


def plot_roots(axes):
    """Their figure 2: the first 24 modes of FGM-125 under air."""
    section = Section(*WR90, thickness=3.175e-3, length=1e-2)
    tm, te = propagation_constants(10e9, section, 7.32 - 0.0464j, 0.576 - 0.484j)
    last = np.sort(-np.r_[tm, te].imag)[23]
    for kz, name, marker in ((tm, "TM to y", "o"), (te, "TE to y", "s")):
        kz = kz[-kz.imag <= last]
        axes.plot(kz.real, kz.imag, marker, label=name)
    axes.set(title="The first 24 roots", xlabel="Re kz (rad/m)", ylabel="Im kz (Np/m)")
    axes.legend()


def plot_convergence(axes):
    """Their figure 3: the phase of S21 creeps towards its limit as modes are added."""
    case = 10e9, Section(*WR90, thickness=2.54e-3, length=10.16e-3), 7 - 0.1j, 0.5 - 0.5j
    counts = np.arange(8, 41)
    for extrapolate, name in ((False, "truncated"), (True, "extrapolated")):
        s21 = [scattering(*case, n, extrapolate=extrapolate).s21 for n in counts]
        axes.plot(counts, np.angle(s21, deg=True), ".-", label=name)
    finite_elements = np.angle(-0.1584202 - 0.6852163j, deg=True)
    axes.axhline(finite_elements, color="black", linestyle=":", label="finite elements")
    axes.set(title="Convergence", xlabel="Modes of each family", ylabel="Phase of S21 (degrees)")
    axes.legend()


def compare_with_nrw(all_axes):
    """Their figures 4 and 5: the same material on the floor, and filling the guide."""
    filling = {
        "sample.material": "FGM-125",
        "sample.magnetic": True,
        "sample.length": "3.175 ± 0.01 mm",
        "errors.air_gap": None,
    }
    benches = {
        "bottom-filled": epsmu.load("bottom-filled", {"sweep.points": 43}),
        "NRW": epsmu.load("waveguide", {"sweep.points": 43, **filling}),
    }
    eps, mu = (values[0] for values in epsmu.truth(benches["NRW"]))
    truth = {"eps_real": eps.real, "eps_loss": -eps.imag, "mu_real": mu.real, "mu_loss": -mu.imag}
    print(f"{'At 10 GHz':15}" + "".join(f"{quantity:>17}" for quantity in truth))
    for name, bench in benches.items():
        result, row = epsmu.invert(epsmu.simulate(bench)), ""
        gigahertz = result.frequency / 1e9
        for axes, quantity in zip(all_axes, truth, strict=True):
            value, u = getattr(result, quantity), getattr(result, f"u_{quantity}")
            axes.plot(gigahertz, value, label=f"{name}, ± 2u")
            axes.fill_between(gigahertz, value - 2 * u, value + 2 * u, alpha=0.2)
            row += f"{np.interp(10, gigahertz, value):9.3f} ± {np.interp(10, gigahertz, u):.3f}"
        print(f"{name:15}{row}")
    print(f"{'truth':15}" + "".join(f"{value:9.3f}{'':8}" for value in truth.values()))
    labels = "ε′", "ε″", "µ′", "µ″"
    for axes, value, label in zip(all_axes, truth.values(), labels, strict=True):
        axes.axhline(value, color="black", linestyle=":", label="truth")
        axes.set(xlabel="Frequency (GHz)", ylabel=label)


def print_sensitivities():
    """Their section 5: invert perfect data at 10 GHz with one thing stated wrongly."""
    measured = {"sample.eps": "7.31-0.293j", "sample.mu": "0.546-0.425j", "sample.repeats": 1}
    sweep = {"sweep.start": "9 GHz", "sweep.stop": "11 GHz", "sweep.points": 3}
    bench = epsmu.load("bottom-filled", measured | sweep).only()
    raw = epsmu.simulate(bench)

    def eps_real(stated):
        return epsmu.invert(replace(raw, setup=bench.with_values(stated).setup)).eps_real[1]

    right = eps_real({})
    print(f"\n{'Stated wrongly':28}{'eps_real':>9}{'change':>10}   the paper")
    for name, stated, paper in (
        ("1 mil too thick", {"sample.thickness": "2.6924 mm"}, "up to 10 %, for some samples"),
        ("1 mil too thin", {"sample.thickness": "2.6416 mm"}, "likewise"),
        ("filler 0.001 too high", {"fixture.filler_eps": "1.029-0.0006j"}, "5 %"),
        ("the foam taken for air", {"fixture.filler_eps": 1}, "eps_real near 5"),
    ):
        wrong = eps_real(stated)
        print(f"{name:28}{wrong:9.2f}{100 * (wrong / right - 1):+8.1f} %   {paper}")


with plotting(1, 2, height=3.6) as (figure, (left, right)):
    plot_roots(left)
    plot_convergence(right)
    figure.savefig("bottom_filled_modes.png")

with plotting(2, 2) as (figure, all_axes):
    compare_with_nrw(all_axes)
    legend(figure)
    figure.savefig("bottom_filled_and_nrw.png")

print_sensitivities()
