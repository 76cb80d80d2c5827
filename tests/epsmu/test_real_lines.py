"""`epsmu invert` on other laboratories' files, as they are, with no first guess."""

import numpy as np
import pytest

import epsmu

WR90 = "--band WR-90 --fixture-length 165mm"


@pytest.fixture
def invert(shared, cli, tmp_path):
    def invert(name, options=""):
        assert cli("invert", shared / "measured" / name, *options.split()).status == 0
        result = epsmu.load_result(tmp_path / "epsmu-out")
        # Real data always misfit a little, and must stay usable.
        assert np.mean([not flags for flags in result.flags if "resonance" not in flags]) > 0.8
        return result

    return invert


def test_the_absorber_matches_its_authors_result(invert, shared):
    result = invert("coax-absorber/22-2.txt")
    theirs = np.loadtxt(shared / "measured/coax-absorber/22-2.prn", skiprows=1)
    for ours, column in ((result.eps, 1), (result.mu, 3)):
        difference = np.abs(ours / (theirs[:, column] - 1j * theirs[:, column + 1]) - 1)
        assert np.median(difference) < 1e-3
        assert difference.max() < 5e-3


def test_rexolite_has_no_spikes_at_its_resonances(invert):
    options = "--kind airline --fixture-length 149.89mm --sample-length 149.89mm --non-magnetic"
    result = invert("airline-rexolite/rexolite_PAL.txt", options)
    eps = result.eps[result.frequency > 1e8]
    assert np.median(eps.real) == pytest.approx(2.475, abs=0.005)
    assert np.median(-eps.imag) == pytest.approx(0.0019, abs=0.0003)
    assert np.abs(eps - 2.475).max() < 0.02
    assert list(result.contributions) == ["file"]


def test_an_empty_guide_reads_as_air(invert):
    result = invert(
        "wr90/AIR_d1_0_d2_0_delta_165.S2P", f"{WR90} --sample-length 165mm --non-magnetic"
    )
    assert np.median(result.eps_real) == pytest.approx(0.997, abs=5e-4)


def test_an_empty_guide_with_mu_free_is_not_blamed_on_a_unit(invert):
    result = invert("wr90/AIR_d1_0_d2_0_delta_165.S2P", f"{WR90} --sample-length 165mm")
    assert not result.findings
    assert np.median(result.u_eps_real) < 0.01


def test_fr4_is_right_by_the_invariant_and_its_wrong_lengths_are_noticed(invert):
    file, options = "wr90/FR4_d1_82_d2_81_delta_2.S2P", f"{WR90} --sample-length 2mm --offset 82mm"
    result = invert(file, f"{options} --non-magnetic")
    assert np.median(result.eps_real) == pytest.approx(4.29, abs=0.006)
    assert np.median(result.eps_loss) == pytest.approx(0.14, abs=0.005)
    assert "differ from the fitted model" in " ".join(result.warnings)
    free = invert(file, options)
    assert "a wrong length does" in " ".join(free.warnings)
    assert np.median(np.abs(free.eps_real - 4.29) / free.u_eps_real) < 2


def test_ptfe_that_stands_out_of_its_holder(invert):
    options = "--band WR-90 --fixture-length 1.6mm --sample-length 1.92mm --offset -0.16mm"
    result = invert("wr90-ptfe/X_band_teflon_notape.txt", options)
    assert np.median(result.eps_real) == pytest.approx(2.12, abs=0.005)
    assert np.median(result.mu_real) == pytest.approx(1.00, abs=0.005)
