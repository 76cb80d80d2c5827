import pickle

import pytest

import epsmu
from tests.benches import AIRLINE, WAVEGUIDE, bench
from twin.base.exceptions import InputError
from twin.base.schema import leaves
from twin.truth.random_streams import RandomStreams
from twin.truth.rig import measure, realise

MISTAKES = [
    (AIRLINE, {"sample__lenght": "2 mm"}, "sample: Unknown key 'lenght'. Did you mean 'length'"),
    (AIRLINE, {"sweeep": {}}, "Did you mean 'sweep'"),
    (AIRLINE, {"sample__length": 2}, "sample.length: 2 has no unit"),
    (AIRLINE, {"sample__length": "-2 mm"}, "sample.length: '-2 mm' is negative"),
    (AIRLINE, {"sample__length": None}, "sample.length is missing"),
    (AIRLINE, {"sample__length": "3 m"}, "does not fit"),
    (AIRLINE, {"sample__length": "3 mm ± 1 in"}, "over a quarter"),
    (AIRLINE, {"sample__gap": "1 mm"}, "gaps take half"),
    (AIRLINE, {"sample__eps": None}, "needs the truth"),
    (AIRLINE, {"sample__repeats": 0}, "sample.repeats"),
    (AIRLINE, {"fixture__kind": "airlin"}, "Did you mean 'airline'"),
    (AIRLINE, {"fixture__inner_diameter": "8 mm"}, "inner_diameter must be below"),
    (AIRLINE, {"sweep__stop": "0.5 GHz"}, "must be above start"),
    (AIRLINE, {"sweep__stop": "12 ± 1 GHz"}, "cannot be uncertain"),
    (AIRLINE, {"sweep": None}, r"\[sweep\] is missing"),
    (AIRLINE, {"errors": {"nois": {}}}, "Did you mean 'noise'"),
    (AIRLINE, {"errors": {"noise": {"flor": 2}}}, "Did you mean 'floor'"),
    (AIRLINE, {"instrument__model": "hp4396b"}, "covers 100 kHz to 1.8 GHz"),
    (AIRLINE, {"calibration__method": "sol"}, "does not suit a 2-port"),
    (AIRLINE, {"format": 2}, "Upgrade"),
    (AIRLINE, {"data": {"sample": "a", "short": "b"}}, "data.open is missing"),
    (AIRLINE, {"data": {"sampel": "a"}}, "Did you mean 'sample'"),
    (WAVEGUIDE, {"sweep__start": "6 GHz"}, "below the guide's cut-off of 6.5571 GHz"),
    (WAVEGUIDE, {"fixture__band": "WR-91"}, "Unknown band"),
    (WAVEGUIDE, {"fixture__cutoff": "6 GHz"}, "Give one of"),
]


@pytest.mark.parametrize(("document", "changes", "cause"), MISTAKES)
def test_a_mistake_is_refused_with_the_file_and_the_cause(document, changes, cause):
    with pytest.raises(InputError, match=f"^test.toml: .*{cause}"):
        realise(bench(document, **changes), RandomStreams())


def test_a_measurement_holds_no_truth():
    virtual = bench(AIRLINE, sample__eps="4.321", sample__length="3 ± 0.1 mm", errors={"drift": {}})
    setup = measure(realise(virtual, RandomStreams(1))).setup
    assert setup.sample.length == 3e-3
    assert "4.321" not in str([*leaves(setup), setup.document])


def test_a_bench_states_the_sizes_of_its_errors_unless_they_are_overridden():
    errors = {"drift": {"gain": 0.01}, "connector": {"enabled": False}}
    stated = bench(AIRLINE, errors=errors, uncertainty={"load": 0.5}).setup.uncertainty
    assert (stated.drift_gain, stated.connector_reflection, stated.load) == (0.01, 0, 0.5)


def test_each_repeat_can_have_a_calibration_of_its_own():
    steps = bench(WAVEGUIDE, sample__repeats=2, calibration__each_repeat=True).setup.steps()
    keys = ("thru", "switch_terms", "reflect", "line", "sample")
    assert [step.name for step in steps] == [f"{key}-{n}" for n in (1, 2) for key in keys]


def test_a_bench_survives_being_sent_to_another_process():
    sent = pickle.loads(pickle.dumps(bench(AIRLINE, sample__length="3 ± 0.1 mm")))
    assert sent.setup.sample.length.uncertainty == pytest.approx(1e-4)


def test_saved_data_beside_a_truth_do_not_change_the_twins_measurement():
    plain = bench(AIRLINE, errors={"noise": {}})
    both = plain.with_values({"data.sample": "absent.s2p"})
    results = [epsmu.invert(epsmu.simulate(each)) for each in (plain, both)]
    assert (results[0].u_eps_real == results[1].u_eps_real).all()
    assert (epsmu.budget(both, trials=0).u == epsmu.budget(plain, trials=0).u).all()


def test_mu_alone_cannot_replace_a_material():
    with pytest.raises(epsmu.InputError, match=r"give sample\.eps too"):
        epsmu.load("waveguide", {"sample.mu": 2})


def test_the_twins_model_is_a_key_of_the_bench_that_no_solver_sees():
    chosen = bench(AIRLINE, twin__model="fields")
    assert (chosen.model, bench(AIRLINE).model) == ("fields", "auto")
    assert chosen.only().model == "fields"
    assert "twin" not in chosen.setup.document
    with pytest.raises(InputError, match=r"twin\.model.*'auto', 'fields' or 'fast'"):
        bench(AIRLINE, twin__model="exact")
