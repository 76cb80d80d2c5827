"""The ``[data]`` table: which saved file holds which step."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from twin.base.exceptions import InputError, suggestion
from twin.base.io.data_file import InMemory, Source
from twin.base.io.document import Document
from twin.lab.kit import STANDARDS
from twin.lab.setup import Setup
from twin.lab.steps import Step, numbered

# TRL's switch terms often come as two one-port files, instead of one two-port.
SWITCH_PAIR = ("forward_switch", "reverse_switch")


@dataclass(frozen=True)
class DataFiles:
    """The saved files by step name, and the form of any that is a table without a header."""

    paths: Mapping[str, Source]
    layout: str | None = None


def parse_data(
    kind: type[Setup], document: Document, table: Document, folder: Path
) -> tuple[Document, DataFiles]:
    """Return the setup's document with the calibration and repeats that the files imply."""
    files = {key: _names(key, value) for key, value in table.items() if key != "layout"}
    document = kind.for_saved_data(document)
    steps = kind.parse(document, folder=folder).fixture_steps()
    own = [step.key for step in steps]
    standards = {step.key for steps in STANDARDS.values() for step in steps} | set(SWITCH_PAIR)
    for key in files.keys() - {*own, *standards}:
        raise InputError(
            f"data: Unknown key {key!r}. {suggestion(key, [*own, *standards, 'layout'])}"
        )

    given = {key: names for key, names in files.items() if key not in own}
    calibration = {
        **document.get("calibration", {}),
        **_calibration(given, ports=steps[0].ports),
    }
    repeats = {key: len(files[key]) for key in own if len(files.get(key, ())) > 1}
    sample = {key: value for key, value in document["sample"].items() if key != "repeats"}
    document = {
        **document,
        "calibration": calibration,
        "sample": {**sample, "repeats": repeats} if repeats else sample,
    }

    paths = {
        numbered(key, repeat, len(names)): name if isinstance(name, InMemory) else folder / name
        for key, names in files.items()
        for repeat, name in enumerate(names)
    }
    _check_complete(kind.parse(document, folder=folder), paths)
    layout = table.get("layout")
    return document, DataFiles(paths, None if layout is None else str(layout))


def _names(key: str, value: object) -> list[str]:
    names = value if isinstance(value, list) else [value]
    if not names or not all(isinstance(name, str) and name for name in names):
        raise InputError(f"data.{key} must be a file's name in quotes, or a list of them.")
    return list(names)


def _calibration(standards: Mapping[str, list[str]], ports: int) -> Document:
    if not standards:
        return {"method": "none"}
    each_repeat = any(len(names) > 1 for names in standards.values())
    if ports == 2 and standards.keys() & {"line", "reflect"}:
        switch_terms = bool(standards.keys() & {"switch_terms", *SWITCH_PAIR})
        return {"method": "trl", "each_repeat": each_repeat, "switch_terms": switch_terms}
    return {"method": "sol" if ports == 1 else "solt", "each_repeat": each_repeat}


def _check_complete(setup: Setup, paths: Mapping[str, Source]) -> None:
    needed: dict[str, tuple[str, Step]] = {}
    for step in setup.steps():
        keys = SWITCH_PAIR if step.switch_terms and step.name not in paths else (step.key,)
        needed |= {step.name.replace(step.key, key): (key, step) for key in keys}
    for name, (key, step) in needed.items():
        if name not in paths:
            hint = " Give a standard once, or once for each repeat." if name != key else ""
            raise InputError(f"data.{key} is missing: the file of the step '{step.prompt}'{hint}")
    for name in paths.keys() - needed.keys():
        raise InputError(f"data: {name} has no place in a {setup.calibration_method} calibration.")
