import numpy as np
import pytest

from tests.benches import AIRLINE, bench
from twin.physics.networks import largest_gain
from twin.truth.random_streams import RandomStreams
from twin.truth.rig import measure, realise

SOURCES = ("analyser", "noise", "drift", "connector", "standards", "air_gap")
FULL = bench(AIRLINE, errors={name: {} for name in SOURCES}, sample__length="3 ± 0.01 mm")


def raw(of, step="sample", seed=1, trials=None):
    return measure(realise(of, RandomStreams(seed, trials))).traces[step].s


@pytest.mark.parametrize("source", FULL.sources())
def test_each_source_acts_alone(source):
    step = "load" if source == "standards" else "sample"
    assert np.abs(raw(FULL.only(source), step) - raw(FULL.only(), step)).max() > 1e-5


def test_a_seed_repeats_and_another_differs():
    assert np.array_equal(raw(FULL), raw(FULL))
    assert not np.allclose(raw(FULL), raw(FULL, seed=2))


def test_switching_one_source_off_leaves_the_others_draws():
    def noise(*others):
        return raw(FULL.only("noise", *others), "load") - raw(FULL.only(*others), "load")

    # Trace noise grows with the signal, which is tiny at a load.
    assert noise("connector", "standards") == pytest.approx(noise(), rel=0.01)


@pytest.mark.parametrize(
    ("key", "value", "factor"),
    [("if_bandwidth", "100 kHz", 10), ("power", "-25 dBm", 10), ("averages", 100, 0.1)],
)
def test_the_noise_floor_follows_the_receivers_settings(key, value, factor):
    quiet = FULL.only("noise")
    changed = quiet.with_values({f"instrument.{key}": value})
    assert raw(changed, "load").std() / raw(quiet, "load").std() == pytest.approx(factor)


def test_the_noise_floor_is_the_receivers_noise_power_over_the_source_power():
    floor = raw(FULL.only("noise"), "load", trials=200)
    assert 10 * np.log10(np.mean(np.abs(floor) ** 2)) == pytest.approx(-120 + 30 + 5, abs=0.1)


def test_a_strong_signal_carries_trace_noise_that_power_does_not_cure():
    loud = FULL.only("noise").with_values({"instrument.power": "20 dBm"})
    assert raw(loud, "thru", trials=200)[..., 1, 0].real.std() == pytest.approx(2e-4, rel=0.03)


def test_a_connector_neither_loses_nor_gains():
    s = raw(FULL.only("connector").with_values({"errors.connector.reflection": 0.1}), "thru")
    assert largest_gain(s) == pytest.approx(1, abs=1e-12)


def test_drift_spares_the_standards_and_grows_with_each_repeat():
    drifting = FULL.only("drift").with_values({"sample.repeats": 3})
    ideal = raw(FULL.only())
    first, third = (np.abs(raw(drifting, f"sample-{n}") - ideal).max() for n in (1, 3))
    assert np.array_equal(raw(drifting, "thru"), raw(FULL.only(), "thru"))
    assert third / first == pytest.approx(3, rel=0.01)


def test_a_dimension_is_drawn_from_its_tolerance():
    lengths = realise(FULL, RandomStreams(0, 4000)).drawn.sample.length
    assert lengths.mean() == pytest.approx(3e-3, abs=5e-7)
    assert lengths.std() == pytest.approx(1e-5, rel=0.04)


def test_reversing_the_sample_swaps_s11_and_s22():
    forward = raw(bench(AIRLINE, sample__offset="20 mm"))
    backward = raw(bench(AIRLINE, sample__offset="37 mm"))
    assert backward == pytest.approx(forward[:, ::-1, ::-1], abs=1e-12)
