"""The ``[data]`` table: which saved file holds which step."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from twin.base.exceptions import InputError, suggestion
from twin.base.io.data_file import InMemory, Source
from twin.base.io.document import Document
from twin.lab.kit import LINES, REFLECTS, STAND_INS, STANDARDS
from twin.lab.setup import Setup
from twin.lab.steps import Step, numbered

# TRL's switch terms often come as two one-port files, instead of one two-port.
SWITCH_PAIR = ("forward_switch", "reverse_switch")
# A second file that completes a step's two-port: the holder turned round on a one-path analyser,
# or a standard's one-port at port 2.
COMPANIONS = {"sample": "turned", **{key: f"{key}_port2" for key in (*REFLECTS, "reflect")}}


@dataclass(frozen=True)
class DataFiles:
    """The saved files by step name, and the form of any that is a table without a header."""

    paths: Mapping[str, Source]
    layout: str | None = None


def parse_data(
    kind: type[Setup], document: Document, table: Document, folder: Path
) -> tuple[Document, DataFiles]:
    """Return the setup's document with the calibration and repeats that the files imply."""
    document, table = _split_checks(document, table)
    files = {key: _names(key, value) for key, value in table.items() if key != "layout"}
    document = kind.for_saved_data(document)
    stated = kind.parse(document, folder=folder)
    steps = stated.fixture_steps()
    own = [step.key for step in steps]
    reference = {"empty_holder": True} if "empty" in files and "empty" not in own else {}
    own += ["empty"] * bool(reference)
    checks = [f"check_{number + 1}" for number in range(len(stated.calibration.checks))]
    standards = {step.key for steps in STANDARDS.values() for step in steps}
    standards |= {*SWITCH_PAIR, *REFLECTS, *LINES}
    for key in files.keys() - {*own, *standards, *checks, *COMPANIONS.values()}:
        choices = [*own, *sorted(standards - {*LINES[2:]}), "turned", "checks", "layout"]
        raise InputError(f"data: Unknown key {key!r}. {suggestion(key, choices)}")

    given = {key: names for key, names in files.items() if key in standards and key not in own}
    written = document.get("calibration", {})
    calibration = {**written, **reference, **_calibration(given, steps[0].ports, written)}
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
    layout = table.get("layout")
    return document, DataFiles(paths, None if layout is None else str(layout))


def _names(key: str, value: object) -> list[str]:
    names = value if isinstance(value, list) else [value]
    if not names or not all(isinstance(name, str) and name for name in names):
        raise InputError(f"data.{key} must be a file's name in quotes, or a list of them.")
    return list(names)


def _split_checks(document: Document, table: Document) -> tuple[Document, Document]:
    """Move what ``data.checks`` says of each check to ``[calibration]``, and leave its files."""
    if "checks" not in table:
        return document, table
    written = table["checks"]
    if not (
        isinstance(written, list) and all(isinstance(x, dict) and "file" in x for x in written)
    ):
        raise InputError(
            'data.checks must be a list like [{ material = "ethanol", file = "ethanol.s1p" }].'
        )
    files = {f"check_{n + 1}": _names(f"checks.{n}.file", x["file"]) for n, x in enumerate(written)}
    checks = [
        {**{key: check[key] for key in check if key != "file"}, "repeats": len(names)}
        for check, names in zip(written, files.values(), strict=True)
    ]
    others = {key: x for key, x in table.items() if not key.startswith(("checks", "check_"))}
    calibration = {**document.get("calibration", {}), "checks": checks}
    return {**document, "calibration": calibration}, {**others, **files}


def _calibration(standards: Mapping[str, list[str]], ports: int, written: Document) -> Document:
    if not standards:
        return {"method": "none"}
    for key in (standards.keys() & STAND_INS.values()) - written.keys():
        raise InputError(
            f"calibration.{key}.length is missing: the length of line before that short. Add it."
        )
    found: Document = {"each_repeat": any(len(names) > 1 for names in standards.values())}
    switch_terms = bool(standards.keys() & {"switch_terms", *SWITCH_PAIR})
    if ports == 2 and standards.keys() & {"line", "reflect"}:
        lines = len(standards.keys() & set(LINES))
        found |= {"lines": lines} if lines > 1 or "lines" in written else {}
        return {"method": "trl", **found, "switch_terms": switch_terms}
    if ports == 2 and (switch_terms or written.get("method") == "solr"):
        return {"method": "solr", **found, "switch_terms": switch_terms}
    return {"method": "sol" if ports == 1 else "solt", **found}


def companion(step: Step) -> str:
    """Return the name of the second file that a step may have, or nothing."""
    if step.ports == 2 and step.key in COMPANIONS:
        return step.name.replace(step.key, COMPANIONS[step.key])
    return ""


def check_complete(setup: Setup, paths: Mapping[str, Source]) -> None:
    """Raise `InputError` unless each step has a file, and each file a step."""
    needed: dict[str, tuple[str, Step]] = {}
    for step in (steps := setup.steps()):
        keys = SWITCH_PAIR if step.switch_terms and step.name not in paths else (step.key,)
        needed |= {step.name.replace(step.key, key): (key, step) for key in keys}
    for name, (key, step) in needed.items():
        if name not in paths:
            hint = " Give a standard once, or once for each repeat." if name != key else ""
            raise InputError(f"data.{key} is missing: the file of the step '{step.prompt}'{hint}")
    for name in paths.keys() - needed.keys() - set(map(companion, steps)):
        raise InputError(f"data: {name} has no place in a {setup.calibration_method} calibration.")
