"""Grady's hot probe, in the twin and in his thesis (Grady 2010, tables 4.7, 5.1 and 5.2)."""

import numpy as np

import epsmu
from epsmu.report.plots import plotting

TEMPERATURES = [23, 45, 75, 100]
THESIS = {  # eps' of PTFE; the thesis's third hot calibration was at 70 °C
    "thesis, cold calibration": [2.11, 2.258, 2.318, 2.338],
    "thesis, hot response": [2.178, 2.045, 2.033, 1.950],
}

# Random errors are off, to leave the physics. As in the thesis, the expansion goes uncorrected.
BENCH = epsmu.load("probe-spring", {"sweep.points": 11, "calibration.shaft": "delay"}).only(
    "spring"
)
HOT = {"calibration.temperature": None}
KOVAR = {"fixture.metal": "kovar", "fixture.expansion_ppm": None}
TWIN = {
    "cold calibration": {},
    "cold, evenly heated": {"furnace.insertion": "304.8 mm", "furnace.heat_transfer": 1e6},
    "cold, Kovar": KOVAR,
    "cold, gilded Kovar": {**KOVAR, "fixture.plating": "gold"},
    "cold, corrected": {"calibration.shaft": "model"},
    "hot response": {**HOT, "calibration.standards": ["foam"]},
    "hot three terms": HOT,
}


def reads(changes):
    """Return the mean eps' over the band, as the thesis's tables give it."""
    return np.mean(epsmu.invert(epsmu.simulate(BENCH.with_values(changes))).eps_real)


twin = {
    name: [reads({**changes, "sample.temperature": f"{t} degC"}) for t in TEMPERATURES]
    for name, changes in TWIN.items()
}
print(f"{'PTFE, 2.1, reads':<28}" + "".join(f"{t:>5} °C" for t in TEMPERATURES))
for name, values in (THESIS | twin).items():
    print(f"{name:<28}" + "".join(f"{value:8.3f}" for value in values))


def with_open(material, sample):
    """Return a room-temperature reading by the thesis's method: a capacitance, one reference."""
    return reads(
        {
            "sample.material": sample,
            "sample.temperature": "23 degC",
            "solver.method": "lumped",
            "calibration.standards.0": {"material": material, "taken_as": "open"},
            "calibration.open_capacitance": "104 fF",  # the flush probe's own, in air
            "calibration.references": ["PTFE"],
        }
    )


print(f"\n{'The open':<12}{'polyethylene, 2.25':>22}{'polycarbonate, 2.85':>24}")
for material, thesis in (("foam", (2.326, 2.738)), ("air", (2.787, 4.013))):
    ours = [with_open(material, sample) for sample in ("polyethylene", "polycarbonate")]
    cells = (f"{a:.3f} (thesis {b:.3f})" for a, b in zip(ours, thesis, strict=True))
    print(f"{material:<12}{next(cells):>22}{next(cells):>24}")

print("""
Where they differ:
- The twin's error grows in step with the temperature. The thesis has two thirds of its rise at
  45 °C already, which expansion alone cannot give.
- The thesis's hot response falls by 0.23. The twin's PTFE does not change with temperature, and
  its foam does not soften, so it stays level.
- The thesis finds its two plastics closer together than their tabulated values.
- The depth in the furnace (200 mm) and the spring's travel (2 mm) are not published. The travel
  was chosen to give errors of the thesis's size.
- The thesis only proposes Kovar. In the twin, gold helps it further: bare walls conduct worse
  when hot, which slows the wave.""")

with plotting(height=3.8) as (figure, (axes,)):
    for name, values in twin.items():
        axes.plot(TEMPERATURES, values, label=f"twin, {name}")
    for (name, values), marker in zip(THESIS.items(), "os", strict=True):
        axes.plot([23, 45, 70 if "hot" in name else 75, 100], values, f"k{marker}:", label=name)
    axes.set(xlabel="Temperature (°C)", ylabel="ε′ read for PTFE")
    figure.legend(loc="outside right center")
    figure.savefig("probe_furnace.png", dpi=130)
