import sys
from types import SimpleNamespace

import pytest

from epsmu import measuring
from sim_instruments.transport.backend import resource_manager
from twin.base.exceptions import InputError


@pytest.fixture
def measure(tmp_path_factory, monkeypatch, capsys):
    """Return a runner of `epsmu measure` on a laboratory that the test keeps and can look into.

    `at_prompt` is called with the number of each prompt. The answer has `error`, `text`,
    `prompts` and `folder`.
    """
    monkeypatch.setattr(sys, "stdin", None)

    def measure(lab, bench=None, at_prompt=lambda number: None, folder=None, **options):
        done = SimpleNamespace(
            error="", text="", prompts=0, folder=folder or tmp_path_factory.mktemp("m")
        )

        def prompt(_):
            done.prompts += 1
            done.text += "".join(capsys.readouterr())
            done.text += "<Enter>\n"
            at_prompt(done.prompts)

        manager = options.pop("manager", resource_manager)
        monkeypatch.setattr("builtins.input", prompt)
        monkeypatch.setattr(measuring, "open_manager", lambda _: manager(lab))
        addresses = [f"{name}={at}" for name, at in lab.addresses.items() if name != "operator"]
        addresses += options.pop("addresses", [])
        try:
            measuring.measure(
                bench or lab.rig.bench, done.folder, measuring.Options(addresses, **options)
            )
        except InputError as fault:
            done.error = str(fault)
        done.text += "".join(capsys.readouterr())
        return done

    return measure


@pytest.fixture
def send():
    """Return a sender of messages to a device, which must take them all."""

    def send(lab, name, *messages):
        link = lab.connect(name)
        for message in messages:
            link.write(message if isinstance(message, bytes) else message.encode())
        assert [str(error) for error in lab.devices[name].status.errors] == []

    return send
