import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from twin.base.exceptions import InputError
from twin.physics.flange.model import DEFAULT, FINE, Flange, Layer, Resolution
from twin.physics.lines import wavenumber
from twin.physics.networks import largest_gain
from verification.core.references import rows

PROBE = (1.613e-3, 5.03e-3)
TRIAXIAL = (3.125e-3, 6.9e-3, 7.9e-3, 17.3735e-3)
SWEEP = np.array([0.1e9, 1e9, 3e9])

flanges = st.sampled_from([PROBE, TRIAXIAL]).map(Flange)
losses = st.sampled_from([0, 1e-3, 0.1, 2])


@st.composite
def stacks(draw, losses=losses):
    eps = draw(st.floats(1, 30)) * (1 - 1j * draw(losses))
    mu = draw(st.floats(0.4, 6)) * (1 - 1j * draw(losses))
    gap = draw(st.sampled_from([[], [Layer(thickness=5e-6)], [Layer(thickness=2e-4)]]))
    slab = Layer(eps, mu, draw(st.floats(0.5e-3, 20e-3)))
    return gap + draw(st.sampled_from([[Layer(eps, mu)], [slab], [slab, Layer()]]))


@pytest.mark.parametrize("row", rows("probe") + rows("triaxial"))
def test_the_finite_element_references_are_met(row):
    apertures = row["apertures"]
    radii = tuple(each[key] for each in apertures for key in ("inner_radius", "outer_radius"))
    layers = [Layer(complex(*x["eps"]), complex(*x["mu"]), x["thickness"]) for x in row["layers"]]
    s = Flange(radii).scattering(row["frequency"], layers, [a["fill_eps"] for a in apertures])
    for key, place in {"s11": (0, 0), "s21": (1, 0), "s22": (1, 1)}.items():
        if key in row:
            assert abs(s[place] - complex(*row[key])) < 1e-5


@given(flanges, stacks())
def test_a_passive_stack_gives_a_passive_reciprocal_network(flange, layers):
    s = flange.scattering(SWEEP, layers)
    assert np.all(largest_gain(s) < 1 + 1e-5)
    np.testing.assert_allclose(s, s.mT, atol=1e-10)


@given(flanges, stacks())
def test_the_default_resolution_has_converged(flange, layers):
    finest = Flange(flange.radii, Resolution(22, 9)).scattering(SWEEP, layers)
    # A gap of microns under a dense sample is the hardest case: its field is that narrow.
    tolerance = 2e-3 if layers[0].thickness == 5e-6 else 1e-4
    np.testing.assert_allclose(flange.scattering(SWEEP, layers), finest, atol=tolerance)


def test_a_lossless_half_space_takes_the_power_of_a_small_dipole():
    (a, b), eps, k0 = PROBE, 4, wavenumber(2e8)
    s = Flange(PROBE, Resolution(1, 6)).scattering(2e8, [Layer(eps)])[0, 0]
    conductance = k0**4 * eps**2.5 * (b**2 - a**2) ** 2 / (24 * np.log(b / a))
    assert ((1 - s) / (1 + s)).real == pytest.approx(conductance, rel=0.01)


def test_a_very_thin_layer_on_metal_is_a_parallel_plate_capacitor():
    (a, b), thickness, eps = PROBE, 1e-6, 3
    s = Flange(PROBE, FINE).scattering(1e6, [Layer(eps, 1, thickness)])[0, 0]
    susceptance = wavenumber(1e6) * eps * a**2 / (2 * thickness) * np.log(b / a)
    # The fringe adds a share of about (d/a) ln(a/d).
    assert ((1 - s) / (1 + s)).imag == pytest.approx(susceptance, rel=0.01)


def test_splitting_a_layer_or_adding_an_empty_one_changes_nothing():
    flange, eps, mu = Flange(TRIAXIAL), 7 - 1j, 2 - 0.5j
    whole = flange.scattering(SWEEP, [Layer(eps, mu)])
    for first in (Layer(eps, mu, 1e-3), Layer(thickness=0)):
        split = flange.scattering(SWEEP, [first, Layer(eps, mu)])
        np.testing.assert_allclose(split, whole, atol=2e-6)


def test_a_third_aperture_far_away_leaves_a_lossy_measurement_alone():
    layers = [Layer(20 - 20j, 3 - 3j, 1e-3)]
    three = Flange((*TRIAXIAL, 40e-3, 50e-3)).scattering(3e9, layers)
    np.testing.assert_allclose(three[:2, :2], Flange(TRIAXIAL).scattering(3e9, layers), atol=2e-5)


@pytest.mark.parametrize("back", [[], [Layer(2 - 0.1j)]])
def test_slopes_match_finite_differences(back):
    flange = Flange(TRIAXIAL)
    layers = [Layer(1.5, 1.1, 1e-4), Layer(7 - 1j, 2 - 0.5j, 3e-3), *back]
    by = [(place, name) for place in (0, 1) for name in Layer._fields] + [(-1, "eps")]
    _, *slopes = flange.with_derivatives(SWEEP, layers, by)
    for (place, name), slope in zip(by, slopes, strict=True):
        value, ends = getattr(layers[place], name), []
        for factor in (1 + 1e-5, 1 - 1e-5):
            moved = list(layers)
            moved[place] = layers[place]._replace(**{name: value * factor})
            ends.append(flange.scattering(SWEEP, moved))
        np.testing.assert_allclose(slope * value, (ends[0] - ends[1]) / 2e-5, atol=1e-7)


def test_each_trial_is_as_if_solved_alone_and_a_bad_one_spoils_no_other():
    eps, thickness = np.array([[2], [80 - 9j], [np.nan]]), np.array([[1e-5], [1e-2], [1e-3]])
    together = Flange(PROBE).scattering(SWEEP, [Layer(eps, 1, thickness), Layer()], [2.1])
    for trial in (0, 1):
        layers = [Layer(eps[trial, 0], 1, thickness[trial, 0]), Layer()]
        alone = Flange(PROBE).scattering(SWEEP, layers, [2.1])
        np.testing.assert_allclose(together[trial], alone, atol=1e-12)
    assert np.isnan(together[2]).all()


def test_true_radii_follow_size_exactly_and_shape_to_first_order():
    layers, flange = [Layer(7 - 1j, 2 - 0.5j, 3e-3)], Flange(TRIAXIAL, DEFAULT)
    doubled = flange.scattering(
        SWEEP / 2, [layers[0]._replace(thickness=6e-3)], radii=np.multiply(TRIAXIAL, 2)
    )
    np.testing.assert_allclose(doubled, flange.scattering(SWEEP, layers), atol=1e-12)
    true = tuple(np.add(TRIAXIAL, [1e-5, -1e-5, 1e-5, 2e-5]))
    exact = Flange(true).scattering(SWEEP, layers)
    moved = np.abs(exact - flange.scattering(SWEEP, layers)).max()
    assert np.abs(flange.scattering(SWEEP, layers, radii=true) - exact).max() < 0.02 * moved


def test_the_model_is_smooth_through_zero_loss():
    s = Flange(PROBE).scattering(6e9, [Layer(10 + np.array([-1e-3j, 0, 1e-3j]))])
    assert abs(s[0] - 2 * s[1] + s[2]) < 1e-3 * abs(s[0] - s[2])


@pytest.mark.parametrize("radii", [(2e-3, 1e-3), (1e-3,), (0, 1e-3), (1e-3, 1.001e-3)])
def test_impossible_radii_are_refused(radii):
    with pytest.raises(InputError, match=r"rising|too narrow"):
        Flange(radii)
