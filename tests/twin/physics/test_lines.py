import numpy as np
import pytest
import skrf
from hypothesis import given
from hypothesis import strategies as st
from skrf.media import Coaxial, RectangularWaveguide

from twin.base.arrays import two_port
from twin.lab.sections import BANDS, INCH
from twin.physics import networks
from twin.physics.lines import coax, coaxial_line, coaxial_te11_cutoff, rectangular_guide
from twin.physics.slab import filled_section

X_BAND = np.linspace(8.2e9, 12.4e9, 11)
GRID = skrf.Frequency.from_f(X_BAND, unit="Hz")


def random_two_port(seed):
    parts = np.random.default_rng(seed).normal(size=(2, len(X_BAND), 2, 2))
    return 0.4 * (parts[0] + 1j * parts[1])


def test_brass_lines_have_the_triaxial_papers_impedances():
    assert coax(750e6, 6.25e-3, 13.8e-3, 1.62e7)[1] == pytest.approx(47.524 - 0.0318j, abs=1e-3)
    assert coax(750e6, 15.8e-3, 34.747e-3, 1.62e7)[1] == pytest.approx(47.265 - 0.0126j, abs=1e-3)


def test_coaxial_wall_loss_agrees_with_scikit_rf():
    theirs = Coaxial(GRID, Dint=3.04e-3, Dout=7e-3, sigma=3e7).gamma
    ours = coaxial_line(X_BAND, 3.04e-3, 7e-3, 3e7).empty
    # Theirs includes the conductors' curvature, a correction of one skin depth in a radius.
    assert ours.real == pytest.approx(theirs.real, rel=2e-3)
    assert ours.imag == pytest.approx(theirs.imag, rel=1e-6)


def test_waveguide_wall_loss_agrees_with_the_power_loss_formula():
    a, b, k = 22.86e-3, 10.16e-3, 2 * np.pi * X_BAND / 299792458
    resistance = np.sqrt(np.pi * X_BAND * 4e-7 * np.pi / 5.8e7)
    beta = np.sqrt(k**2 - (np.pi / a) ** 2)
    alpha = resistance * (2 * b * np.pi**2 + a**3 * k**2) / (a**3 * b * beta * k * 376.7303)
    assert rectangular_guide(X_BAND, a, b, 5.8e7).empty.real == pytest.approx(alpha, rel=1e-3)


def test_a_filled_guide_agrees_with_scikit_rf():
    empty = RectangularWaveguide(GRID, a=22.86e-3, b=10.16e-3, rho=None)
    filled = RectangularWaveguide(GRID, a=22.86e-3, b=10.16e-3, rho=None, ep_r=4.3, mu_r=1.6)
    theirs = filled.line(7e-3, "m")
    theirs.renormalize(empty.z0)
    ours = filled_section(rectangular_guide(X_BAND, 22.86e-3, 10.16e-3), 4.3, 1.6, 7e-3)
    assert ours == pytest.approx(theirs.s, abs=1e-7)


@given(st.floats(1, 100), st.floats(0.2, 8), st.floats(0, 3), st.floats(1e-4, 0.1))
def test_a_slab_is_passive_and_without_loss_conserves_power(eps, mu, loss, length):
    line = rectangular_guide(X_BAND, 22.86e-3, 10.16e-3)
    lossless = filled_section(line, eps, mu, length)
    lossy = filled_section(line, eps * (1 - 1j * loss), mu * (1 - 1j * loss), length)
    assert np.sum(np.abs(lossless) ** 2, axis=-1) == pytest.approx(1, abs=1e-9)
    assert networks.largest_gain(lossy).max() <= 1 + 1e-9


def test_te11_starts_where_the_literature_says():
    assert coaxial_te11_cutoff(1.1734 * INCH, 2.7 * INCH) == pytest.approx(1.98e9, rel=0.01)
    assert coaxial_te11_cutoff(3.04e-3, 7e-3) == pytest.approx(19.4e9, rel=0.005)


@pytest.mark.parametrize(("band", "theirs"), [("WR-42", "wr42"), ("WR-15", "wr14p8")])
def test_the_bands_have_scikit_rfs_sizes(band, theirs):
    guide = getattr(skrf.instances, theirs)
    assert np.array(BANDS[band]) * INCH == pytest.approx([guide.a, guide.b])


def test_cascading_agrees_with_scikit_rf():
    first, second = random_two_port(1), random_two_port(2)
    theirs = skrf.Network(frequency=GRID, s=first) ** skrf.Network(frequency=GRID, s=second)
    assert networks.cascade(first, second) == pytest.approx(theirs.s, abs=1e-12)


def test_undoing_a_two_port_removes_it():
    first, second = random_two_port(1), random_two_port(2)
    assert networks.cascade(networks.inverse_network(first), first, second) == pytest.approx(second)


@pytest.mark.parametrize("port", [0, 1])
@pytest.mark.parametrize("sizes", [(1 + 2j, -1j, 3), (1, 0, 0), (0, 1, 0), (0, 0, 1)])
def test_an_adapters_first_order_effect_is_that_of_cascading_it(port, sizes):
    s, small = random_two_port(3), 1e-7 * np.array(sizes)
    adapters = [two_port(0, 1, 1, 0)] * 2
    adapters[port] = two_port(small[0], 1 + small[1], 1 + small[1], small[2])
    exact = networks.embed(adapters, s) - s
    changes = networks.adapter_effect(s, port, *small)
    for entry in np.ndindex(2, 2):
        assert changes.get(entry, 0) == pytest.approx(exact[..., *entry], abs=1e-12)
