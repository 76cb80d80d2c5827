"""Mode matching for a sample with air gaps, against models that share nothing with it."""

import numpy as np
import pytest

from twin.base.arrays import one_port
from twin.base.exceptions import InputError
from twin.fixtures.bottom_filled.model.section import Section, scattering
from twin.physics.gap.model import GappedSample, Surroundings, gap_scattering, series_error
from twin.physics.lines import coaxial_line, rectangular_guide
from twin.physics.networks import cascade
from twin.physics.slab import filled_section, with_gap
from verification.fixtures.line.guide_fields import guide_scattering

COAX, GUIDE = ((1.52e-3, 3.5e-3), 0.0), ((0.0, 10.16e-3), np.pi / 22.86e-3)
WIDE_BAND, X_BAND = np.linspace(0.5e9, 18e9, 6), np.linspace(8.2e9, 12.4e9, 6)
LINES = {
    COAX: coaxial_line(WIDE_BAND, 3.04e-3, 7e-3),
    GUIDE: rectangular_guide(X_BAND, 22.86e-3, 10.16e-3),
}
both_lines = pytest.mark.parametrize("section", LINES, ids=["coax", "guide"])


# Rings 2 mm long, from an independent finite-element solver: frequency, gaps in µm, eps, mu, S.
@pytest.mark.parametrize(
    ("frequency", "gaps", "eps", "mu", "s11", "s21"),
    [
        (6e9, (50, 0), 20 - 0.2j, 1, -0.700063 - 0.3125957j, 0.2631136 - 0.5807145j),
        (12e9, (20, 20), 38 - 0.02j, 1, -0.7057541 + 0.3590153j, -0.2769295 - 0.5436517j),
        (18e9, (20, 20), 38 - 0.02j, 1, -0.7936983 - 0.3435407j, -0.1994354 + 0.4590477j),
        (18e9, (30, 30), 20 - 2j, 2 - 1.5j, -0.4183916 - 0.1464174j, -0.0735616 + 0.1173929j),
    ],
)
def test_a_ring_scatters_as_finite_elements_say(frequency, gaps, eps, mu, s11, s21):
    line = coaxial_line(np.array([frequency]), 3.04e-3, 7e-3)
    sample = GappedSample(*COAX, (gaps[0] * 1e-6, gaps[1] * 1e-6), 2e-3)
    for order, within in ((0, 4e-4), (3, 5e-5)):
        s = gap_scattering(line, sample, eps, mu, order=order)[0]
        assert s[:, 0] == pytest.approx([s11, s21], abs=within)


@pytest.mark.parametrize(("eps", "mu"), [(35 - 1j, 1), (20 - 2j, 2 - 1.5j)])
def test_a_guide_with_one_gap_is_the_bottom_filled_guide(eps, mu):
    theirs = scattering(X_BAND, Section(22.86e-3, 10.16e-3, 10.06e-3, 2.5e-3), eps, mu, 80).s
    for gaps in ((0, 1e-4), (1e-4, 0)):
        ours = gap_scattering(LINES[GUIDE], GappedSample(*GUIDE, gaps, 2.5e-3), eps, mu, order=3)
        assert ours == pytest.approx(theirs, abs=3e-4)


def test_a_guide_with_equal_gaps_is_a_half_as_high_one_with_its_image():
    theirs = scattering(X_BAND, Section(22.86e-3, 5.08e-3, 5.03e-3, 2.5e-3), 35 - 1j, 1, 80).s
    sample = GappedSample(*GUIDE, (5e-5, 5e-5), 2.5e-3)
    assert gap_scattering(LINES[GUIDE], sample, 35 - 1j, 1, order=3) == pytest.approx(
        theirs, abs=3e-4
    )


@both_lines
def test_a_lossless_sample_keeps_the_power(section):
    s = gap_scattering(LINES[section], GappedSample(*section, (8e-5, 1e-5), 4e-3), 60, 1.5)
    assert s @ s.conj().mT == pytest.approx(np.broadcast_to(np.eye(2), s.shape), abs=1e-9)


@both_lines
@pytest.mark.parametrize("behind", [None, 0.0, 2e-4])
def test_the_derivatives_are_those_of_s(section, behind):
    back = Surroundings() if behind is None else Surroundings([(1, 1, behind)], shorted=True)
    sample = GappedSample(*section, (5e-5, 2e-5), 2e-3)

    def model(eps, mu):
        return gap_scattering(LINES[section], sample, eps, mu, (Surroundings(), back), 0, True)

    s, by_eps, by_mu = model(20 - 1j, 2 - 0.1j)
    # They leave out the dominant sum's completion, which is as small as the truncation.
    assert (model(20 + 1e-6 - 1j, 2 - 0.1j)[0] - s) / 1e-6 == pytest.approx(
        by_eps, rel=3e-3, abs=1e-4
    )
    assert (model(20 - 1j, 2 + 1e-7 - 0.1j)[0] - s) / 1e-7 == pytest.approx(
        by_mu, rel=3e-3, abs=1e-3
    )


@both_lines
def test_a_short_that_nearly_touches_acts_as_one_that_does(section):
    sample = GappedSample(*section, (5e-5, 0), 2e-3)
    reflections = [
        cascade(gap_scattering(LINES[section], sample, 30 - 2j, 1, sides, 2), one_port(-1))
        for behind in (0.0, 1e-10)
        for sides in [(Surroundings(), Surroundings([(1, 1, behind)], shorted=True))]
    ]
    assert reflections[0] == pytest.approx(reflections[1], abs=3e-4)


@both_lines
def test_the_series_formula_errs_by_less_than_its_bound_but_not_by_far_less(section):
    rng, line, ratios = np.random.default_rng(1), LINES[section], []
    for _ in range(25):
        eps = 10 ** rng.uniform(0.3, 1.6) * (1 - 1j * 10 ** rng.uniform(-3.5, -0.5))
        gaps = 10 ** rng.uniform(-6, -4.5, 2) * [(1, 0), (0, 1), (1, 1)][rng.integers(3)]
        sample = GappedSample(*section, tuple(gaps), 10 ** rng.uniform(-3.3, -2))
        s, by_eps, _ = gap_scattering(line, sample, eps, 1, order=1, derivatives=True)[..., 0]
        series = filled_section(line, *with_gap(eps, 1, sum(sample.air_shares())), sample.length)
        error = np.abs(np.vecdot(by_eps, series[..., 0] - s) / np.vecdot(by_eps, by_eps) / eps)
        bound = series_error(line, sample, eps, 1)
        ratios += list((error / bound)[bound < 0.01])
    assert len(ratios) > 50
    assert max(ratios) < 1
    assert np.median(ratios) > 0.1


def test_trials_with_their_own_gaps_equal_single_solves_even_through_zero():
    gaps = np.array([[3e-5], [0.0], [-1e-6]])
    batch = gap_scattering(LINES[COAX], GappedSample(*COAX, (gaps, 0), 2e-3), 9 - 1j, 1, order=2)
    for s, (gap,) in zip(batch, gaps, strict=True):
        single = gap_scattering(
            LINES[COAX], GappedSample(*COAX, (gap, 0), 2e-3), 9 - 1j, 1, order=2
        )
        assert s == pytest.approx(single, abs=1e-4)
    assert batch[1] == pytest.approx(filled_section(LINES[COAX], 9 - 1j, 1, 2e-3), abs=1e-12)


def test_a_sample_in_the_wrong_unit_is_refused_by_its_size_in_wavelengths():
    with pytest.raises(InputError, match="wavelengths across"):
        gap_scattering(LINES[COAX], GappedSample(*COAX, (5e-5, 0), 20.0), 30, 1)


def test_a_guide_with_unequal_gaps_scatters_as_finite_elements_on_its_section_say():
    line = rectangular_guide(np.array([11e9]), 22.86e-3, 10.16e-3)
    sample = GappedSample(*GUIDE, (3e-5, 8e-5), 3e-3)
    theirs = guide_scattering(line.k0, sample, 20 - 2j, 2 - 1.5j)
    assert gap_scattering(line, sample, 20 - 2j, 2 - 1.5j, order=3) == pytest.approx(
        theirs, abs=1e-4
    )
