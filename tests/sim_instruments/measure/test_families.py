"""Telling analysers apart, their limits, and what is special to one of them."""

import numpy as np
import pytest
import skrf
from pyvisa import VisaIOError

import epsmu
from sim_instruments.client.identity import recognise
from sim_instruments.client.procedure import acquire_virtual
from sim_instruments.laboratory import Laboratory
from sim_instruments.models.ena import Ena
from sim_instruments.models.pna import Pna
from twin.base.exceptions import InputError


@pytest.mark.parametrize(
    ("identity", "model"),
    [
        ("Agilent Technologies,E8363B,MY1,A.07.50", "pna"),
        ("Keysight Technologies,E5080B,MY1,A.15", "pna"),
        ("Keysight Technologies,P5004A,MY1,A.15", "pna"),
        ("Agilent Technologies,E5061B,MY1,B.02", "ena"),
        ("Keysight Technologies,N9951A,MY1,A.11", "fieldfox"),
        ("Rohde-Schwarz,ZNB40-4Port,1,3.1", "znb20"),
        ("Rohde-Schwarz,ZNLE6-2Port,1,1.3", "znb20"),
        ("Rohde&Schwarz,ZVA67-4Port,1,4.1", "znb20"),
        ("CMT, M5180, 1, 21.1/1", "cmt"),
        ("HEWLETT PACKARD,8753ES,0,7.74", "hp8753"),
        ("HEWLETT PACKARD,8722D,0,7.48", "hp8720"),
        ("LibreVNA,LibreVNA-GUI,dummy_serial,1.5.0", "librevna"),
    ],
)
def test_a_family_is_recognised(identity, model):
    assert recognise(identity, "here", "pna") == model


def test_an_unknown_identity_stops_it_until_a_driver_is_forced(bench_with, measure, monkeypatch):
    monkeypatch.setattr(Ena, "identity", "Siglent Technologies,SNA5032A,EPSMU,1")
    lab = Laboratory(bench_with("ena", sweep__points=3))
    refused = measure(lab)
    assert (refused.prompts, "add --driver NAME" in refused.error) == (0, True)
    assert "Did you mean 'ena'" in measure(lab, driver="enna").error
    assert measure(lab, driver="ENA").error == ""


@pytest.mark.parametrize("model", ["fieldfox", "pna", "znb20", "ena", "cmt", "librevna"])
def test_the_band_is_the_instruments_and_not_the_emulators(bench_with, measure, model):
    lab = Laboratory(bench_with(model, sweep__points=3))
    high = lab.rig.bench.with_values({"sweep.stop": "60 GHz"})
    lab.devices[model].band = (1e6, 44e9)
    refused = measure(lab, high)
    assert (refused.prompts, "covers 1 MHz to 44 GHz" in refused.error) == (0, True)
    lab.devices[model].band = (1e6, 67e9)
    assert measure(lab, high).error == ""


def test_an_older_firmware_without_the_queries_of_limits_is_still_measured(
    bench_with, measure, monkeypatch
):
    older = [command for command in Pna.commands if ":CAPability:" not in command.header]
    monkeypatch.setattr(Pna, "commands", older)
    assert measure(Laboratory(bench_with(sweep__points=3))).error == ""


def test_trl_without_switch_terms_is_refused_with_the_remedy(bench_with, measure):
    lab = Laboratory(bench_with("hp8753"))
    done = measure(lab, lab.rig.bench.with_values({"calibration.method": "trl"}))
    assert (done.prompts, "calibration.switch_terms = false" in done.error) == (0, True)


def test_the_8510s_stepped_sweep_outlasts_ten_seconds_and_is_waited_for(bench_with, switch_on):
    bench = bench_with("hp8510c", sweep__points=201)
    vna, _ = switch_on(bench)
    vna.timeout = 10_000
    with pytest.raises(VisaIOError, match="TMO"):
        vna.query("STEP;SING;POIN;OUTPACTI")
    assert vna.read() == "201"
    slowest = {"sweep.points": 801, "instrument.averages": 4096, "calibration.method": "none"}
    assert len(acquire_virtual(bench.with_values(slowest)).traces["sample"].s) == 801


def test_a_one_path_analyser_has_each_two_port_reversed(bench_with, measure):
    lab = Laboratory(bench_with("nanovna").only("analyser"))
    done = measure(lab)
    assert (done.error, done.prompts, done.text.count("end for end")) == ("", 10, 5)
    np.testing.assert_allclose(epsmu.invert(done.folder).eps, 4.3 - 0.1j, rtol=1e-5)


def test_the_twins_one_path_data_are_what_scikit_rfs_calibration_expects(bench_with):
    bench = bench_with("nanovna").only("analyser")
    traces, frequency = (
        epsmu.simulate(bench).traces,
        skrf.Frequency.from_f(bench.setup.frequency, unit="Hz"),
    )

    def forward(s):
        return skrf.Network(frequency=frequency, s=s * [1, 0])

    ideal = epsmu.simulate(bench.only()).traces
    standards = ["short", "open", "load", "thru"]
    calibration = skrf.calibration.TwoPortOnePath(
        [forward(traces[key].s) for key in standards],
        [skrf.Network(frequency=frequency, s=ideal[key].s) for key in standards],
        n_thrus=1,
    )
    raw = traces["sample"].s
    found = calibration.apply_cal((forward(raw), forward(raw[:, ::-1, ::-1])))
    np.testing.assert_allclose(found.s, ideal["sample"].s, atol=1e-12)


def test_the_nanovnas_noise_is_its_own_whatever_the_bench_sets(bench_with):
    def noise(model, **values):
        return bench_with(model, **values).setup.instrument.noise()

    assert noise("nanovna") == noise("nanovna", instrument__if_bandwidth="10 Hz")
    assert noise("nanovna")[0] > noise("librevna")[0] > noise("ena")[0] > noise("cmt")[0]


def test_only_a_one_path_analysers_two_port_is_reversed(bench_with):
    with pytest.raises(InputError, match="one-path"):
        Laboratory(bench_with()).reverse()
