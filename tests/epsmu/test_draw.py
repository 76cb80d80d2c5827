"""`epsmu draw`, and the field that it shows."""

from pathlib import Path

import numpy as np
import pytest

import epsmu
from epsmu.report.drawing import Drawing


@pytest.mark.parametrize(("name", "row"), [("airline", "1.524 to 3.5"), ("waveguide", "12 to 16")])
def test_a_fixture_is_drawn_with_its_dimensions_and_its_field(cli, name, row):
    done = cli("draw", name, "--at", "9GHz", "--out", "drawn")
    assert done.status == 0
    assert row in done.out
    assert {path.name for path in Path("drawn").iterdir()} == {
        "fixture.png",
        "field.png",
        "report.html",
    }
    assert "field at 9 GHz" in Path("drawn/report.html").read_text("utf-8")


def test_a_bench_without_a_truth_is_drawn_without_a_field():
    unknown = Drawing.of(epsmu.load("waveguide", {"sample.material": None}))
    assert list(unknown.figures()) == ["fixture"]
    assert "unknown" in unknown.dimensions()[1][-1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["pulse-line"], "no drawing"),
        (["waveguide", "--at", "1GHz"], "cut-off"),
        (["airline", "--at", "0Hz"], "above zero"),
    ],
)
def test_what_cannot_be_drawn_is_refused_with_the_cause(cli, arguments, message):
    done = cli("draw", *arguments)
    assert done.status == 2
    assert message in done.err


@pytest.mark.parametrize("kind", ["waveguide", "shorted-line"])
def test_a_guides_standing_wave_is_continuous_and_agrees_with_s11(kind):
    changes = {"fixture.kind": kind, "calibration": None, "errors": None, "sample.gap": None}
    setup, frequency = epsmu.load("waveguide", changes).setup, np.array([9e9])
    field = setup.side_view(frequency, 6 - 1j, 1.5).field
    z = np.array([0, 12e-3 - 1e-9, 12e-3 + 1e-9, 16e-3 - 1e-9, 16e-3 + 1e-9])
    at_port, *faces = field(np.array([5e-3]), z)[0]
    assert at_port / abs(1 + setup.ideal(frequency, 6 - 1j, 1.5)[0, 0, 0]) == pytest.approx(
        1, abs=1e-3
    )
    assert faces[::2] == pytest.approx(faces[1::2], rel=1e-5)
