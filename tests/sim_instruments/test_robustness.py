"""No sequence of messages may crash an emulator, hang it or lose its state."""

import random
import re

import numpy as np
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule, run_state_machine_as_test

import epsmu
from epsmu.benches import ready_made
from sim_instruments.core.status import QUEUE_LENGTH
from sim_instruments.core.values import Boolean, Choice, Number, short_form
from sim_instruments.laboratory import OPERATOR, Laboratory
from sim_instruments.models import MODELS, models_for
from tests.benches import analytic
from twin.base.exceptions import InputError

pytestmark = pytest.mark.hypothesis  # so that the deep profile runs these too

WORDS = [
    *("S11", "S21", "'S22'", "'a2/b2,1'", "A1D2/B1D2", "a2/b2_1", "'Trc1'", "CH1_S11_1", "x"),
    *("'1,2'", "'2'", "''", "short", "sample", "ON", "MAX", "1", "0", "-1", "2.5", "1E999", "#H"),
]
SCRAPS = [*";:,?*'\"# \t\r\n\0\xff", "9" * 5000, "#9", "#210", "E", "[", "1e-9999", "::"]


def bench_for(name):
    """Return the first ready-made bench that has this instrument, or can take it."""
    near = {"instrument.model": name, "sweep.start": "0.5 GHz", "sweep.stop": "1.5 GHz"}
    for values in ({}, near):
        for kind in sorted(ready_made(), key=lambda kind: kind not in ("airline", "shorted-line")):
            try:
                bench = analytic(epsmu.load(kind, values))
                if name in (*models_for(bench.setup), OPERATOR):
                    Laboratory(bench)
                    return bench
            except InputError:
                continue
    return pytest.skip(f"no ready-made bench has a {name}")


def spell(header, chance):
    """Return one of the legal spellings of a header."""
    header = re.sub(r"\[([^]]*)\]", lambda part: chance.choice([part[1], ""]), header)
    header = re.sub(r"\w+", lambda word: chance.choice([word[0], short_form(word[0])]), header)
    header = re.sub("#", lambda _: chance.choice(["", "", "", "1", "1", "2"]), header)
    return "".join(chance.choice([c.lower(), c.upper()]) for c in header)


def parameter(kind, device, chance):
    if chance.random() < 0.1:
        return chance.choice(WORDS)
    if isinstance(kind, Choice):
        return chance.choice(kind.mnemonics)
    if isinstance(kind, Boolean):
        return chance.choice(["ON", "OFF"])
    if isinstance(kind, Number):
        low, high = kind.limits(device) if callable(kind.limits) else kind.limits
        return repr(chance.choice([low, low + 1, min(high, 51), chance.uniform(low, high)]))
    return chance.choice(WORDS)


def message(device, chance):
    """Return a command from the device's table, which is damaged one time in four."""
    command = chance.choice(list(device.commands))
    parameters = ",".join(parameter(kind, device, chance) for kind in command.kinds)
    text = f"{spell(command.header, chance)} {parameters}"
    while chance.random() < 0.25:
        at = chance.randrange(len(text) + 1)
        text = text[:at] + chance.choice(SCRAPS) + text[at + chance.randrange(3) :]
    return text.encode("latin-1")


@pytest.mark.parametrize("name", [*(n for n in MODELS.all() if not MODELS[n].serial), OPERATOR])
def test_a_seeded_fuzz_of_its_own_commands_leaves_an_instrument_answering(name):
    lab, chance = Laboratory(bench_for(name)), random.Random(name)
    link, device = lab.connect(name), lab.devices[name]
    if name != OPERATOR:
        device.point_limits = (getattr(device, "point_limits", [1])[0], 201)  # for speed
    query = MODELS[name].driver.identity_query if name != OPERATOR else "*IDN?"
    answered = 0
    for _ in range(100 * settings().max_examples):
        link.write(b";".join(message(device, chance) for _ in range(chance.choice([1, 1, 1, 3]))))
        reply = link.read(link.unread) if link.unread else b""
        answered += bool(reply)
        assert b"#" in reply or not re.search(rb"(^|[,;])[+-]?(NAN|INF)\b", reply.upper())
        assert len(device.status.errors) <= QUEUE_LENGTH
        if chance.random() < 0.02:
            lab.mount(chance.choice(lab.steps))
        if chance.random() < 0.005:
            device.reset()
    link.write(query.encode())
    assert b"EPSMU" in link.read(999)
    assert answered > 10 * settings().max_examples


def test_a_seeded_fuzz_of_bytes_leaves_the_nanovna_answering():
    lab, chance = Laboratory(bench_for("nanovna")), random.Random(0)
    link, answered = lab.connect("nanovna"), 0
    likely = b"\0\0\0\1\r\x10\x11\x12\x18\x18\x20\x21\x22\x23\x26\x30\x30\xf0\xffB"
    for _ in range(50 * settings().max_examples):
        link.write(bytes(chance.choices(likely, k=chance.randrange(12))))
        answered += bool(link.unread and link.read(link.unread))
    link.write(bytes(10))
    link.clear()
    link.write(b"\r")
    assert (link.read(9), answered > 5 * settings().max_examples) == (b"2", True)


class ScpiAnalyser(RuleBasedStateMachine):
    """Holds an analyser, with two clients, against a plain model of what it must remember."""

    clients = st.sampled_from([0, 1])
    chances = st.randoms(use_true_random=False)

    def __init__(self, bench, fetch):
        super().__init__()
        self.lab, self.fetch = Laboratory(bench), fetch
        self.links = [self.lab.connect(bench.setup.instrument.model) for _ in range(2)]
        self.errors = []
        self.reset(0)

    def ask(self, client, text):
        link = self.links[client]
        link.write(text.encode())
        return link.read(link.unread).decode().strip()

    @rule(client=clients)
    def reset(self, client):
        self.links[client].write(
            b"*RST;:SENS:FREQ:STAR 1E9;STOP 2E9;:SENS:SWE:POIN 5;:SENS:BWID 10"
        )
        self.state = {"FREQ:STAR": 1e9, "FREQ:STOP": 2e9, "SWE:POIN": 5, "BWID": 10}

    @rule(client=clients, chance=chances, megahertz=st.integers(50, 18_000), start=st.booleans())
    def set_frequency(self, client, chance, megahertz, start):
        header = spell("[:SENSe]:FREQuency:" + ("STARt" if start else "STOP"), chance)
        self.links[client].write(f"{header} {megahertz} MHz".encode())
        hertz, state = megahertz * 1e6, self.state
        state["FREQ:STAR"] = hertz if start else min(hertz, state["FREQ:STAR"])
        state["FREQ:STOP"] = max(hertz, state["FREQ:STOP"]) if start else hertz

    @rule(client=clients, points=st.integers(2, 40), cut=st.integers(0, 14))
    def set_points_in_two_pieces(self, client, points, cut):
        text = f"SENS:SWE:POIN {points}\n".encode()
        self.links[client].write(text[:cut], end=False)
        assert self.ask(1 - client, "*OPC?") == "1"
        self.links[client].write(text[cut:], end=False)
        self.state["SWE:POIN"] = points

    @rule(
        client=clients,
        refused=st.sampled_from(
            [
                ("SENS:SWE:POIN 1E7", -222),
                ("SENS:BWID 5 dBm", -131),
                ("SENS:FREQ:STARTS 1E9", -113),
                ("SENS9:FREQ:STAR 1E9", -114),
                ("SENS:FREQ:STOP", -109),
            ]
        ),
    )
    def send_what_is_refused(self, client, refused):
        self.links[client].write(refused[0].encode())
        self.errors.append(refused[1])

    @rule(client=clients, junk=st.binary(max_size=30).filter(lambda junk: b"\n" not in junk))
    def clear_the_device_midway(self, client, junk):
        self.links[client].write(b"*IDN?")
        self.links[client].write(junk, end=False)
        self.links[client].clear()

    @rule(client=clients)
    def leave_a_reply_unread(self, client):
        self.links[client].write(b"*IDN?\n*WAI")
        self.errors.append(-410)

    @rule(client=clients)
    def read_an_error(self, client):
        expected = self.errors.pop(0) if self.errors else 0
        assert int(self.ask(client, "SYST:ERR?").split(",")[0]) == expected

    @rule(client=clients)
    def clear_status(self, client):
        self.links[client].write(b"*CLS")
        self.errors.clear()

    @rule(client=clients, step=st.sampled_from([("short", -1), ("open", 1), ("load", 0)]))
    def mount_and_fetch(self, client, step):
        self.lab.mount(step[0])
        values = np.array(self.ask(client, self.fetch).split(","), float).view(complex)
        np.testing.assert_allclose(values, np.full(self.state["SWE:POIN"], step[1]), atol=1e-12)

    @invariant()
    def it_remembers_everything(self):
        replies = self.ask(0, ";".join(f":SENS:{header}?" for header in self.state))
        assert [float(reply) for reply in replies.split(";")] == list(self.state.values())
        assert int(self.ask(1, "SYST:ERR:COUN?")) == len(self.errors)
        assert self.links[0].serial_poll() == (4 if self.errors else 0)


@pytest.mark.parametrize(
    ("model", "fetch"),
    [
        ("pna", "SENS:SWE:MODE SING;:CALC:DATA? SDATA"),
        ("fieldfox", "INIT:CONT OFF;:INIT;:CALC:DATA:SDAT?"),
        ("znb20", "CALC:PAR:SDEF 'a','S22';:INIT:CONT OFF;:INIT;:CALC:DATA? SDAT"),
    ],
)
def test_an_analyser_agrees_with_a_model_of_its_state(bench_with, model, fetch):
    bench = bench_with(model).only()
    run_state_machine_as_test(lambda: ScpiAnalyser(bench, fetch))
