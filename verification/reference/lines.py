"""Lines and networks, against scikit-rf and against published figures."""

from functools import partial
from typing import Any

import numpy as np
from skrf import Frequency, Network
from skrf.media import Coaxial, DefinedGammaZ0, RectangularWaveguide

from twin.fixtures.triaxial.model import short, transition_a, transition_b
from twin.physics.lines import coax, coaxial_line, rectangular_guide
from twin.physics.networks import cascade, embed, inverse_network
from twin.physics.slab import filled_section, shift_planes
from verification.core.references import compares

X_BAND = np.linspace(8.2e9, 12.4e9, 5)
GRID = Frequency.from_f(X_BAND, unit="Hz")
WR90 = 22.86e-3, 10.16e-3

_guide = partial(RectangularWaveguide, GRID, a=WR90[0], b=WR90[1])


@compares("The triaxial paper: its lines' impedances, in ohms", within=1e-3)
def triaxial_impedances() -> Any:
    ours = [
        coax(np.array(750e6), *pair, 1.62e7)[1]
        for pair in ((6.25e-3, 13.8e-3), (15.8e-3, 34.747e-3))
    ]
    return np.subtract(ours, [47.524 - 0.0318j, 47.265 - 0.0126j])


@compares("scikit-rf: S of a sample in a guide", within=1e-7)
def sample_in_a_guide() -> Any:
    empty, eps, mu = _guide(rho=None), 4.3, 1.6
    sample = _guide(rho=None, ep_r=eps, mu_r=mu).line(7e-3, "m")
    sample.renormalize(empty.z0)
    theirs = empty.line(5e-3, "m") ** sample ** empty.line(11e-3, "m")
    line = rectangular_guide(X_BAND, *WR90)
    return shift_planes(filled_section(line, eps, mu, 7e-3), line, 5e-3, 11e-3) - theirs.s


# Theirs includes the conductors' curvature: one skin depth in a radius.
@compares("scikit-rf: the walls' loss, as a share", within=2e-3)
def wall_loss() -> Any:
    theirs = (
        Coaxial(GRID, Dint=3.04e-3, Dout=7e-3, sigma=3e7),
        _guide(rho=1 / 3e7, model="marcuvitz"),
    )
    ours = coaxial_line(X_BAND, 3.04e-3, 7e-3, 3e7), rectangular_guide(X_BAND, *WR90, 3e7)
    return np.ravel([a.empty.real / b.gamma.real - 1 for a, b in zip(ours, theirs, strict=True)])


@compares("scikit-rf: joining and removing two-ports", within=1e-9)
def two_ports() -> Any:
    s = 0.4 * np.random.default_rng(0).normal(size=(3, len(X_BAND), 2, 2, 2)).view(complex)[..., 0]
    a, b, c = (Network(frequency=GRID, s=each) for each in s)
    joined = embed([s[0], s[2]], s[1]) - (a**b ** c.flipped()).s
    return np.concatenate([joined, cascade(inverse_network(s[0]), s[1]) - (a.inv**b).s])


@compares("scikit-rf: the triaxial side feed, with a poor short behind it", within=1e-7)
def side_feed() -> Any:
    gamma = 0.5 + 2j * np.pi * X_BAND / 3e8
    inner, outer, post, contact = (gamma, 44), (gamma, 61), 9j, 3 + 2j
    side, main = (DefinedGammaZ0(GRID, z0_port=50, z0=z0, gamma=gamma) for _, z0 in (inner, outer))
    stub = main.shunt(main.line(0.04, "m") ** main.short())
    feed = side.line(0.075, "m") ** side.resistor(post) ** stub
    theirs = feed ** main.line(0.16 - 0.005, "m") ** main.resistor(contact) ** main.short()
    ours = transition_b(transition_a(inner, 0.075), inner[1], post, outer, 0.04, 0.16)
    return cascade(ours, np.asarray(short(outer, -0.005, contact))[:, None, None]) - theirs.s
