"""What a release offers stays on offer. Run this file to add what is new to ``surface.json``."""

import inspect
import json
from pathlib import Path

import typer

import epsmu
import verification
from epsmu import extend
from epsmu.benches import ready_made
from epsmu.cli import application
from solvers.core.method import METHODS
from twin.materials.library import LIBRARY
from twin.truth.realisation import ERRORS
from verification import strategies

RELEASED = Path(__file__).with_name("surface.json")


def parameters(function):
    """Return each parameter with its place, where it can be given by place."""
    found = inspect.signature(function).parameters.values() if inspect.isfunction(function) else ()
    return [
        each.name if each.kind is each.KEYWORD_ONLY else f"{place}:{each.name}"
        for place, each in enumerate(found)
    ]


def surface():
    commands = typer.main.get_command(application()).commands
    offered = {
        f"epsmu {name}": [word for each in command.params for word in each.opts if word[0] == "-"]
        for name, command in commands.items()
    }
    for module in (epsmu, extend, verification, strategies):
        for name in module.__all__:
            offered[f"{module.__name__}.{name}"] = parameters(getattr(module, name))
    offered |= {f"errors.{name}": [*error.model_fields] for name, error in ERRORS.all().items()}
    offered["benches"], offered["methods"] = [*ready_made()], [*METHODS.all()]
    offered["materials"] = [material.name for material in LIBRARY]
    return offered


def released():
    return {name: words.split(" | ") for name, words in json.loads(RELEASED.read_text()).items()}


def test_nothing_that_was_released_has_gone():
    offered = surface()
    gone = [
        (name, word)
        for name, words in released().items()
        for word in words
        if name not in offered or (word and word not in offered[name])
    ]
    assert gone == []


if __name__ == "__main__":
    both = released()
    for name, words in surface().items():
        both[name] = [*dict.fromkeys(filter(None, both.get(name, []) + words))]
    text = json.dumps({name: " | ".join(words) for name, words in both.items()}, indent=1)
    RELEASED.write_text(text + "\n")
