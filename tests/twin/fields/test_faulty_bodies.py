"""A body that cannot be meant is refused by name, before anything is solved."""

from math import inf

import pytest

from twin.base.exceptions import InputError
from twin.fields import Body, Box, Port, check, resonances, scattering

LINE = Box((1e-3, 3e-3), (-2e-3, 0), 2.1, name="line")
SAMPLE = Box((0, 0.01), (0, 0.01), 10, name="sample")
PORT = Port(1e-3, 3e-3, -2e-3, 0)


@pytest.mark.parametrize(
    ("boxes", "port", "message"),
    [
        (
            [LINE, Box((0, 1e-3), (0, 1e-3), name="bubble"), SAMPLE],
            PORT,
            "'bubble' is wholly covered by the box 'sample'",
        ),
        ([LINE, SAMPLE._replace(z=(1e-3, 0.01))], PORT, "No port reaches the box 'sample'"),
        ([LINE, SAMPLE._replace(r=(3e-3, 0.01))], PORT, "touch only along the edge at r = 3 mm"),
        ([LINE, SAMPLE._replace(z=(0.01, 0))], PORT, "'sample' are out of order"),
        ([LINE, SAMPLE._replace(r=(-1e-3, 0.01))], PORT, "negative"),
        ([LINE, SAMPLE._replace(eps=0)], PORT, "not zero"),
        ([LINE, SAMPLE], PORT._replace(end=-0.01), "Port 1 touches nothing"),
        ([LINE, SAMPLE], Port(0.02, 0.03, -2e-3, 0), "Port 1 touches nothing"),
        ([LINE, SAMPLE], PORT._replace(end=-1e-3), "not at the end of a line"),
        ([LINE, SAMPLE], PORT._replace(outer_radius=2e-3), "does not fit its line"),
        ([LINE, SAMPLE], PORT._replace(outer_radius=0.02), "does not fit its line"),
        ([LINE, SAMPLE, Box((2e-3, 3e-3), (-2e-3, 0), metal=True)], PORT, "does not fit its line"),
        ([LINE, SAMPLE], PORT._replace(inner_radius=0), "not a coaxial line"),
        ([LINE, Box((0, 10), (0, 10), 10, name="tank")], PORT, "too many wavelengths.*'tank'"),
        ([LINE, Box((0, 0.5), (0, 1), 10, name="tank")], PORT, "too many wavelengths.*'tank'"),
        ([], PORT, "metal throughout"),
    ],
)
def test_the_message_names_the_cause(boxes, port, message):
    with pytest.raises(InputError, match=message):
        check(Body(tuple(boxes), (port,)), 1e10)


def test_a_large_body_is_solved_where_its_loss_hides_its_size():
    brine = 60 - 40j
    tank, sea = (Box((0, size), (0, size), brine) for size in (1.0, inf))
    in_tank, at_sea = (scattering(Body((LINE, box), (PORT,)), 1e10).s for box in (tank, sea))
    assert in_tank == pytest.approx(at_sea, abs=1e-4)


def test_a_sweep_needs_a_port_and_a_resonator_none():
    with pytest.raises(InputError, match="no port"):
        scattering(Body((LINE, SAMPLE)), 1e9)
    with pytest.raises(InputError, match="has no ports"):
        resonances(Body((LINE, SAMPLE), (PORT,)), 1e9)
