"""What holds for both resonators: the references, the faults, the files and the instruments."""

import numpy as np
import pytest

import epsmu
from sim_instruments.client.procedure import acquire_virtual
from solvers.inversion import invert
from twin.truth.random_streams import RandomStreams
from twin.truth.rig import measure, realise
from verification.reference.resonators import stored_resonators
from verification.studies.nominal import truth_at, without_biases

KINDS = ["split-cylinder", "cavity"]
HALVES = {"kind": "split-cylinder", "diameter": "38.1452 mm", "half_length": "25.023 mm"}
EMPTY, LOADED = 10.03997e9 + 0.41e6j, 9.66197e9 + 0.55e6j


def sweep(*poles, points=401, span=8, noise=1e-5):
    frequency = poles[0].real + poles[0].imag * np.linspace(-span, span, points)
    s21 = sum(1e-3 * p.imag / (1j * (frequency - p)) / (n / 2 + 1) for n, p in enumerate(poles))
    s21 = s21 + noise * np.random.default_rng(1).normal(size=(points, 2)) @ [1, 1j]
    return frequency, s21[:, None, None] * [[0, 1], [1, 0]]


def sheet(sample, empty=None, **keys):
    data = {"sample": sample, "empty": empty or sweep(EMPTY)}
    return epsmu.invert(
        {"fixture": HALVES, "sample": {"thickness": "1.509 mm", **keys}, "data": data}
    )


@pytest.mark.parametrize(("tables", "eps", "pole"), list(stored_resonators()))
def test_the_stored_resonances_invert_to_their_material(tables, eps, pole):
    result = epsmu.invert({**tables, "data": {"sample": sweep(pole, noise=0)}})
    assert not result.flagged.any()
    assert result.eps_real == pytest.approx([eps.real], rel=1e-3)
    assert result.eps_loss == pytest.approx([-eps.imag], rel=0.02)


@pytest.mark.parametrize("kind", KINDS)
def test_the_stated_uncertainty_is_the_scatter_of_the_twin_on_the_fields(kind):
    bench = without_biases(epsmu.load(kind, {"sweep.points": 61}))
    realisation = realise(bench, RandomStreams(0, 150))
    result = invert(measure(realisation))
    errors = result.eps - truth_at(realisation, result.frequency)[0]
    deviations = [errors.real / result.u_eps_real, errors.imag / result.u_eps_loss]
    assert not result.flagged.any()
    assert np.sqrt(np.mean(np.square(deviations), axis=(1, 2))) == pytest.approx([1, 1], abs=0.18)


@pytest.mark.parametrize(
    ("kind", "values"),
    [
        ("split-cylinder", {"sample.eps": "9.8-0.002j", "sample.thickness": "0.65 mm"}),
        ("split-cylinder", {"fixture.modes": "TE011,TE013", "sweep.stop": "14 GHz"}),
        ("cavity", {"fixture.ports": 1, "errors.feedthrough": None, "instrument.model": "ena"}),
    ],
)
def test_measure_finds_the_peaks_and_narrows_its_sweep(kind, values):
    bench = epsmu.load(kind, {"twin.model": "fast", **values})
    measured = acquire_virtual(bench, seed=1)
    found, direct = epsmu.invert(measured), epsmu.invert(epsmu.simulate(bench, seed=1))
    assert np.median(np.diff(measured.traces["sample"].frequency)) < 1e5
    assert not found.flagged.any()
    assert found.eps == pytest.approx(direct.eps, abs=direct.u_eps_loss.max() * 2)


def test_measure_says_when_there_is_no_peak():
    bench = epsmu.load("split-cylinder", {"twin.model": "fast", "sweep.start": "9.9 GHz"})
    with pytest.raises(epsmu.InputError, match=r"no peak of TE011 from 9\.9 GHz"):
        acquire_virtual(bench)


def test_a_sweep_without_a_usable_peak_is_refused_with_its_cause():
    frequency, s = sweep(LOADED, noise=1e-2)
    for sample, empty, cause in [
        ((frequency, s), None, "no peak"),
        (sweep(LOADED, points=41, span=40), None, "too few points"),
        (sweep(9e9 + 0.4e9j), None, "too lossy to resonate"),
        (sweep(12.8e9 + 1e6j), None, "wrong mode"),
        (sweep(EMPTY), sweep(LOADED), "wrong mode.*swapped"),
    ]:
        with pytest.raises(epsmu.InputError, match=cause):
            sheet(sample, empty)


def test_a_doubtful_peak_is_flagged_with_its_cause():
    assert sheet(sweep(LOADED)).flags == [""]
    assert sheet(sweep(LOADED, LOADED + 1e6)).flags == ["overlap"]
    assert sheet(sweep(8.9e9 + 1e6j), estimate=2.1).flags == ["wrong-mode"]
    two = sweep(LOADED - 1e8, LOADED, points=4001, span=250)
    assert sheet(two).flags == ["wrong-mode"]
    told = sheet(two, estimate=2.05)
    assert (told.flags, told.eps_real[0]) == ([""], pytest.approx(2.056, abs=0.002))


def test_a_lossy_sample_in_the_twin_is_refused_and_not_answered_wrongly():
    bench = epsmu.load("split-cylinder", {"twin.model": "fast", "sample.eps": "6-3j"})
    with pytest.raises(epsmu.InputError, match="too lossy to resonate"):
        epsmu.invert(epsmu.simulate(bench))


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("Hz,re S21,im S21", lambda s: [s.real, s.imag]),
        ("Freq (Hz),S21 (dB)", lambda s: [20 * np.log10(abs(s))]),
        ("Freq (Hz),|S21|", lambda s: [abs(s)]),
        ("", lambda s: [20 * np.log10(abs(s))]),
    ],
)
def test_a_file_may_hold_s21_alone_and_without_phase(tmp_path, header, columns):
    frequency, s = sweep(LOADED)
    path = tmp_path / "sheet.csv"
    np.savetxt(path, np.transpose([frequency, *columns(s[:, 1, 0])]), delimiter=",", header=header)
    assert sheet(str(path)).eps == pytest.approx(sheet((frequency, s)).eps, abs=3e-5)


def test_each_mode_may_have_a_file_of_its_own_and_one_empty_sweep_serves_them_all():
    fixture = {**HALVES, "modes": ["TE011", "TE013"], "conductivity": "1e7 S/m"}
    tables = {"fixture": fixture, "sample": {"thickness": "1.5 mm"}}
    setup = epsmu.load(tables).setup
    loaded = [sweep(complex(setup.resonance(mode, (3 - 0.003j, 1)))) for mode in setup.modes]
    data = {"sample": loaded[::-1], "empty": sweep(complex(setup.resonance("TE011")))}
    wrong_walls = {"fixture.diameter": "38 mm", "fixture.conductivity": "5e7 S/m"}
    result = epsmu.invert({**tables, "data": data}, values=wrong_walls)
    assert result.flags == ["", ""]
    assert result.eps == pytest.approx([3 - 0.003j] * 2, abs=1e-4)
