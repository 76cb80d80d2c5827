"""Furnaces that are not the emulator's, and what is left hot or on."""

import pytest

import epsmu
from sim_instruments.client.procedure import acquire_virtual
from sim_instruments.laboratory import Laboratory
from sim_instruments.transport.backend import resource_manager
from twin.base.exceptions import InputError

# It counts in tenths of a kelvin, ends its lines with CR, and acknowledges every command.
OVEN = """
spec: "1.1"
devices:
  oven:
    eom: {ASRL INSTR: {q: "\\r", r: "\\r"}}
    error: "?"
    dialogues: [{q: RUN, r: OK}, {q: STOP, r: OK}]
    properties:
      set_point:
        default: 2982
        getter: {q: "T1", r: "T1={:d}"}
        setter: {q: "S1 {:d}", r: OK}
        specs: {type: int}
resources:
  ASRL7::INSTR: {device: oven}
"""
CONTROLLER = {
    "set": "S1 {value:.0f}",
    "read": "T1",
    "read_set_point": "T1",
    "reply": r"=(\d+)",
    "on": "RUN",
    "off": "STOP",
    "unit": "K",
    "scale": 0.1,
    "termination": "\r",
    "acknowledges": True,
    "poll": "0 s",
    "baud": 19200,
}


def hot(**values):
    return epsmu.load("probe-spring", {"sweep.points": 2, "furnace.soak": "0 s", **values}).only()


def test_a_furnace_that_is_still_hot_is_said_to_be(measure):
    lab = Laboratory(hot())
    assert "still at 100 °C. It is set to 23 °C again" in measure(lab).text
    assert lab.devices["furnace"].set_point == 23


@pytest.mark.parametrize(
    ("remote", "said"), [(True, "still on, as it was found"), (False, "switch it off yourself")]
)
def test_a_generator_that_is_still_on_is_said_to_be(measure, remote, said):
    assert said in measure(Laboratory(epsmu.load("pulse-line", {"pulse.remote": remote}))).text


def test_a_furnace_that_falls_silent_is_said_to_be_perhaps_heating(measure):
    lab = Laboratory(hot())
    done = measure(lab, at_prompt=lambda number: number == 3 and lab.faults.set_rate("timeout", 1))
    assert "It may still be heating" in done.text


def test_a_manual_furnace_is_asked_for_each_temperature(measure):
    bench = hot(**{"furnace.controller": "manual"})
    done = measure(Laboratory(bench))
    asked = [line.split(",")[0] for line in done.text.splitlines() if line.startswith("Bring")]
    assert asked == ["Bring the furnace to 23 °C", "Bring the furnace to 100 °C"]
    assert (done.error, done.prompts) == ("", 4 + 2)
    assert "last asked for 100 °C. Switch it off yourself" in done.text
    assert epsmu.invert(done.folder).eps == pytest.approx(epsmu.invert(acquire_virtual(bench)).eps)


def test_a_described_controller_is_driven_and_put_back(measure, tmp_path):
    (tmp_path / "oven.yaml").write_text(OVEN)
    heard = []

    def with_the_oven(lab):
        manager = resource_manager(lab)
        manager.visalib.host(lab, devices=[tmp_path / "oven.yaml"])
        oven = manager.visalib.devices["ASRL7::INSTR"]
        match = oven._match
        oven._match = lambda message: heard.append(message.decode()) or match(message)
        return manager

    lab = Laboratory(hot(**{"furnace.controller": CONTROLLER}))
    done = measure(lab, manager=with_the_oven, addresses=["furnace=ASRL7::INSTR"])
    commands = [message for message in heard if message != "T1"]
    assert (done.error, "may not be" in done.text) == ("", False)
    assert commands[-4:] == ["S1 3732", "RUN", "STOP", "S1 2982"]
    assert len(epsmu.invert(done.folder).eps) == 2


@pytest.mark.parametrize(
    ("controller", "message"),
    [
        ("by hand", 'Write "manual"'),
        ({"set": "SP", "read": "PV?"}, "controller.set: 'SP' needs one place"),
        ({"set": "SP {value:d}", "read": "PV?"}, "needs one place"),
        ({"set": "SP {value.real}", "read": "PV?"}, "needs one place"),
        ({"set": "SP {value}"}, "controller.read is missing"),
        ({"set": "SP {value}", "read": "PV?", "reply": "("}, "not a regular expression"),
        ({"set": "SP {value}", "read": "°C?"}, "ASCII"),
    ],
)
def test_a_wrong_description_names_its_key(controller, message):
    with pytest.raises(InputError, match=message):
        hot(**{"furnace.controller": controller})


def test_a_reply_with_two_numbers_is_not_guessed_at():
    commands = hot(
        **{"furnace.controller": {"set": "{value}", "read": "?"}}
    ).setup.furnace.controller
    assert [commands.celsius(each) for each in ("+023.50 C", "PV1=23.5", "ERR")] == [
        23.5,
        None,
        None,
    ]
