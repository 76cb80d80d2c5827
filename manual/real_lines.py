"""Other laboratories' airline and waveguide files, with mu held and free, as the manual's table.

Run ``python -m manual.real_lines [FOLDER]``, where the folder holds the measured sets.
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np

import epsmu
from manual.real_data import MEASURED

WR90 = {"band": "WR-90", "fixture_length": "165 mm"}
REXOLITE = {"kind": "airline", "fixture_length": "149.89 mm", "sample_length": "149.89 mm"}
# Each set's file and geometry, and the eps that is expected of it.
SETS: dict[str, tuple[str, dict[str, Any], complex]] = {
    "Rexolite in an airline": ("airline-rexolite/rexolite_PAL.txt", REXOLITE, 2.4755 - 0.0019j),
    "Empty WR-90": ("wr90/AIR_d1_0_d2_0_delta_165.S2P", WR90 | {"sample_length": "165 mm"}, 0.997),
    "FR-4 in WR-90": (
        "wr90/FR4_d1_82_d2_81_delta_2.S2P",
        WR90 | {"sample_length": "2 mm", "offset": "82 mm"},
        4.29 - 0.14j,
    ),
    "PTFE in WR-90": (
        "wr90-ptfe/X_band_teflon_notape.txt",
        {
            "band": "WR-90",
            "fixture_length": "1.6 mm",
            "sample_length": "1.92 mm",
            "offset": "-0.16 mm",
        },
        2.12,
    ),
}


def _row(name: str, mu: str, result: epsmu.Result, expected: complex) -> str:
    counted = np.array(["resonance" not in flags for flags in result.flags])
    kept = ~result.flagged
    eps, loss, u, own_mu = (
        np.median(each[kept])
        for each in (result.eps_real, result.eps_loss, result.u_eps_real, result.mu_real)
    )
    cells = [name, mu, f"{100 * kept[counted].mean():.0f} %", f"{eps:.4f} ± {u:.4f}"]
    cells += [f"{loss:.4f}", f"{own_mu:.3f}", f"{expected.real:.5g}", f"{0 - expected.imag:.2g}"]
    return f"| {' | '.join(cells)} |"


def main(measured: Path) -> None:
    print("| Data | mu | Kept | eps′ ± u | eps″ | mu′ | Expected eps′ | Expected eps″ |")
    print("|---|---|" + "--:|" * 6)
    theirs = np.loadtxt(measured / "coax-absorber/22-2.prn", skiprows=1)
    expected = complex(np.median(theirs[:, 1]), -np.median(theirs[:, 2]))
    result = epsmu.invert(measured / "coax-absorber/22-2.txt")
    print(_row("Absorber in an airline", "Free", result, expected))
    for name, (file, geometry, expected) in SETS.items():
        for mu, magnetic in (("Held", False), ("Free", True)):
            result = epsmu.invert(measured / file, magnetic=magnetic, **geometry)
            print(_row(name * (not magnetic), mu, result, expected))


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else MEASURED)
