"""Why Courtney et al. (1996, section VII) could not measure polypropylene with their probe."""

from dataclasses import replace

import numpy as np

import epsmu
from epsmu.report.plots import COLOURS, FREQUENCY, legend, plotting
from twin.base.constants import MU0
from twin.fixtures.probe.model.aperture import bilinear, quasi_static_root, series
from twin.physics.lines import wavenumber

# A perfect analyser, calibrated at the connector, so that each fault shows by itself.
# The report takes its flange as endless, and so does this.
VALUES = {"sweep.points": 56, "calibration.method": "none", "fixture.flange_diameter": None}
BENCH = epsmu.load("probe-semirigid", VALUES).only()
raw, probe, frequency = epsmu.simulate(BENCH), BENCH.setup.fixture, BENCH.setup.frequency


def believing(delay, measurement=raw):
    """Return eps by the full-wave model, for a laboratory that takes the delay to be this."""
    setup = BENCH.with_values({"fixture.delay": delay}).setup
    return epsmu.invert(replace(measurement, setup=setup)).eps


cable = {
    "fixture.delay": None,
    "fixture.length": f"{probe.shaft_length} m",
    "fixture.metal": "copper",
}
# The report's own recipe: turn the reflection back to the flange, and solve the quadratic.
reflection = raw.traces["sample"].s[:, 0, 0] * np.exp(2j * np.pi * frequency * probe.delay)
y = bilinear(reflection)
linear, quadratic, _ = series(wavenumber(frequency), *probe.radii, probe.fill_eps)

sound = {
    "full-wave": believing("2382 ps"),
    "delay 1 ps short": believing("2381 ps"),
    "delay 1 ps long": believing("2383 ps"),
    "cable's loss ignored": believing("2382 ps", epsmu.simulate(BENCH.with_values(cable))),
    "quadratic, corrected": quasi_static_root(y, linear, quadratic),
}
misprinted = {
    "VII.5, Y upside down": quasi_static_root(1 / y, linear, quadratic),
    "VII.6, without µ0": quasi_static_root(y, linear, quadratic / MU0),
}

shown = [0, 5, 25, 55]
print(f"{'2.2 - j0.002 reads':<22}" + "".join(f"{frequency[n] / 1e9:>16g} GHz" for n in shown))
for name, eps in (sound | misprinted).items():
    print(f"{name:<22}" + "".join(f"{eps[n]:>20.3f}" for n in shown))

cost = np.median(np.abs(sound["delay 1 ps long"] - sound["full-wave"]))
whole = -np.angle(reflection[0]) / (2 * np.pi * frequency[0])
print(f"""
- The sample delays the echo by only {whole * 1e12:.1f} ps, beside the cable's 2382 ps.
  So one picosecond, the last digit of the report's delay, costs {cost:.2f} in eps'
  ({cost / 2.2:.0%}) at every frequency, while a plot of S11 hardly moves.
  A 1 % result needs the delay to {0.022 / cost:.2f} ps, or standards at the tip.
- A plain delay also books the copper's loss and inductance to the sample.
- The quadratic, even corrected, reads low, since it has only the TEM mode in the aperture.
- The admittance as printed turns a small capacitance into a large inductance, and nothing near
  the truth comes out. A check on computed data misses that if it makes the slip both ways.""")

with plotting(1, 2, height=3.2) as (figure, (left, right)):
    for name, eps in sound.items():
        left.plot(frequency / 1e9, eps.real, label=name)
    for colour, (name, eps) in zip(COLOURS[5:], misprinted.items(), strict=False):
        right.semilogy(frequency / 1e9, np.abs(eps), color=colour, label=name)
    right.yaxis.set_major_formatter("{x:g}")
    right.axhline(2.2, color=COLOURS[7], linestyle="--", label="truth")
    left.set(xlabel=FREQUENCY, ylabel="ε′ read for polypropylene")
    right.set(xlabel=FREQUENCY, ylabel="|ε| read with a misprint")
    legend(figure)
    figure.savefig("probe_delay.png", dpi=130)
