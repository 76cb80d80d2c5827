"""`epsmu draw`, and the field that it shows."""

from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

import epsmu
from epsmu.report.drawing import SAMPLE, Drawing, section_blocks


@pytest.mark.parametrize(("name", "row"), [("airline", "1.524 to 3.5"), ("waveguide", "12 to 16")])
def test_a_fixture_is_drawn_with_its_dimensions_and_its_field(cli, name, row):
    done = cli("draw", name, "--at", "9GHz", "--out", "drawn")
    assert done.status == 0
    assert row in done.out
    assert {path.name for path in Path("drawn").iterdir()} == {
        "fixture.svg",
        "field.png",
        "report.html",
    }
    assert "field at 9 GHz" in Path("drawn/report.html").read_text("utf-8")


def test_a_bench_without_a_truth_is_drawn_without_a_field():
    unknown = Drawing.of(epsmu.load("waveguide", {"sample.material": None}))
    assert unknown.figures() == {}
    assert "unknown" in unknown.dimensions()[1][-1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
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


@pytest.mark.parametrize(
    ("name", "key", "axis", "ends"),
    [
        ("airline", "fixture.inner_diameter", "r", (-1.52, 1.52)),
        ("airline", "sample.gap", "r", (1.52, 1.524)),
        ("airline", "sample.offset", "z", (0, 20)),
        ("waveguide", "fixture.length", "z", (0, 30)),
        ("shorted-line", "sample.length", "z", (254, 406.4)),
        ("film", "fixture.substrate_length", "z", (0.5, 2.5)),
        ("probe", "fixture.outer_diameter", "r", (-1.499, 1.499)),
        ("triaxial", "fixture.diameters.2", "r", (-7.9, 7.9)),
        ("bottom-filled", "sample.thickness", "r", (0, 2.667)),
        ("pulse-line", "fixture.near_distance", "z", (-548, 0)),
        ("revolved", "fixture.sizes.reach", "z", (0, 1)),
    ],
)
def test_a_key_is_drawn_between_its_own_edges(name, key, axis, ends):
    drawing = Drawing.of(epsmu.load(name))
    (found,) = (each for each in drawing.lengths if each.key == key)
    assert (found.axis, np.multiply(found.ends, 1e3)) == (axis, pytest.approx(ends))
    assert found.label in "".join(ElementTree.fromstring(drawing.section()).itertext())


def test_a_probe_that_has_grown_in_a_furnace_keeps_its_dimensions():
    drawn = {each.key for each in Drawing.of(epsmu.load("probe-spring")).lengths if each.axis}
    assert drawn >= {"fixture.inner_diameter", "fixture.outer_diameter"}


def test_the_section_is_to_scale_and_shows_tolerances():
    svg = Drawing.of(epsmu.load("waveguide", {"sample.gap": None})).section()
    sample = next(x for x in ElementTree.fromstring(svg) if x.get("fill") == SAMPLE)
    assert float(sample.get("height")) / float(sample.get("width")) == pytest.approx(
        10.16 / 4, 1e-3
    )
    assert "sample.length = 4 ± 0.005 mm" in svg


def test_a_line_of_unknown_size_is_refused_but_its_report_goes_without():
    bare = {"fixture.band": None, "fixture.conductivity": None, "fixture.cutoff": "6.557 GHz"}
    bench = epsmu.load("waveguide", bare | {"sample.gap": None, "errors": None})
    with pytest.raises(epsmu.InputError, match="no drawing"):
        Drawing.of(bench)
    assert section_blocks(bench) == []


@pytest.mark.parametrize("command", [["run"], ["budget", "--trials=0", "--workers=1"]])
def test_a_report_has_the_drawing(cli, command):
    assert cli(*command, "waveguide", "--set=sweep.points=3", "--out=out").status == 0
    assert "sample.offset = 12 ± 0.1 mm" in Path("out/report.html").read_text("utf-8")
