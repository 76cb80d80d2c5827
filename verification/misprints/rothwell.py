"""Rothwell and Karuppuswami 2019: the sensitivities of section 5, for their own sample.

The corrected figures come from an independent model, and are given to two digits or one.
"""

from dataclasses import replace

from solvers.inversion import solve
from twin.truth.bench import parse_bench
from twin.truth.random_streams import RandomStreams
from twin.truth.rig import measure, realise
from verification.misprints import Worked, misprint

EPS_REAL = 7.31
BENCH = {
    "fixture": {"kind": "bottom-filled", "band": "WR-90", "filler_eps": "1.028-0.0006j"},
    "sample": {
        "length": "5.1308 mm",
        "thickness": "2.667 mm",
        "eps": f"{EPS_REAL}-0.293j",
        "mu": "0.546-0.425j",
    },
    "sweep": {"start": "9 GHz", "stop": "11 GHz", "points": 3},
    "calibration": {"method": "none"},
}


def _eps_real(key: str, stated: str) -> float:
    """Return the eps' that is found at 10 GHz when one value is stated wrongly."""
    bench = parse_bench(BENCH, "Rothwell's sample")
    measurement = measure(realise(bench, RandomStreams()))
    eps = solve(replace(measurement, setup=bench.with_values({key: stated}).setup)).eps
    return float(eps[1].real)


@misprint("Rothwell 5, thickness", within=0.05)
def thickness() -> Worked:
    """For their sample, 1 mil of thickness moves eps' by 3.5 %, well short of 10 %."""
    return Worked(abs(_eps_real("sample.thickness", "2.6924 mm") / EPS_REAL - 1), 0.1, 0.035)


@misprint("Rothwell 5, filler", within=0.1)
def filler() -> Worked:
    """0.001 in the filler's eps moves eps' by 0.5 %, not 5 %."""
    return Worked(abs(_eps_real("fixture.filler_eps", "1.029-0.0006j") / EPS_REAL - 1), 0.05, 0.005)


@misprint("Rothwell 5, foam", within=0.006)
def foam_for_air() -> Worked:
    """Taking the foam for air gives eps' = 8.3, not 5."""
    return Worked(_eps_real("fixture.filler_eps", "1"), 5, 8.3)
