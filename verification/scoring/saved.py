"""A score on disk: ``score.json``, and the ways in which a later score can fall behind it."""

import json
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path

from pydantic import TypeAdapter

from solvers.files.result_files import json_text, versions
from twin.base.exceptions import InputError
from twin.base.io.document import Document
from twin.base.io.text import read_text
from twin.base.schema import leaves
from verification.scoring.grade import Grade, percent
from verification.scoring.score import CaseScore, Score, Terms

FORMAT = 1
MOST_GROWTH = 0.1  # of an error
NEGLIGIBLE = 1e-4  # a growth in an error that another machine's rounding might cause
MOST_DROP = 0.05  # in a share of the points


def score_text(score: Score) -> str:
    """Return ``score.json``."""
    record = asdict(score)
    for case in record["cases"]:
        del case["named"]  # it belongs to the run, not to the score
    return json_text({"format": FORMAT, "versions": versions(), **record})


def load_score(path: Path) -> Score:
    """Return the score in a file, or in a folder's ``score.json``."""
    path = path / "score.json" if path.is_dir() else path
    text, damaged = read_text(path), f"{path} is not a score.json that epsmu score wrote."
    try:
        record = json.loads(text)
        version = record["format"]
        if version == FORMAT:
            return TypeAdapter(Score).validate_python(record)
    except (KeyError, RecursionError, TypeError, ValueError):
        raise InputError(f"{damaged} Save the baseline again.") from None
    raise InputError(f"{path}: format {version!r} is not one that this epsmu reads. Upgrade epsmu.")


def check_comparable(baseline: Score, bench: Document, terms: Terms) -> None:
    """Raise `InputError` unless a score on these terms can be held against the baseline."""
    saved = dict(leaves(baseline.bench)) | asdict(baseline.terms)
    now = dict(leaves(bench)) | asdict(terms)
    for key in sorted(saved.keys() | now.keys(), key=lambda key: (key != "fixture.kind", key)):
        if saved.get(key) != now.get(key):
            raise InputError(
                f"The baseline has {key} = {saved.get(key, 'nothing')}, and this run has "
                f"{now.get(key, 'nothing')}. Score on the same terms, or save a new baseline."
            )


def earlier(case: CaseScore, baseline: Score | None) -> Grade | None:
    """Return the baseline's grade in this very case, if it has one."""
    for saved in baseline.cases if baseline else ():
        if saved.name == case.name and dict(leaves(saved.bench)) == dict(leaves(case.bench)):
            return saved.grade
    return None


def is_new(case: CaseScore, baseline: Score | None) -> bool:
    """Return whether the ladder has gained this case since the baseline was saved."""
    return baseline is not None and all(saved.name != case.name for saved in baseline.cases)


def objections(case: CaseScore, baseline: Score | None) -> list[str]:
    """Return why a case should fail CI: its regressions, or without a baseline its faults.

    A new case is no regression, so it counts only if it was asked for by name.
    """
    if is_new(case, baseline) and not case.named:
        return []
    before = earlier(case, baseline)
    if before is None or (before.passed and not case.grade.passed):
        return list(case.grade.faults)
    return list(_regressions(before, case.grade))


def _regressions(before: Grade, now: Grade) -> Iterator[str]:
    if now.failed_trials > before.failed_trials:
        yield f"Failed trials rose from {before.failed_trials} to {now.failed_trials}."
        return
    for name, old, new in (
        ("error", before.error, now.error),
        ("worst error", before.worst, now.worst),
    ):
        if old is not None and new is not None and new > old * (1 + MOST_GROWTH) + NEGLIGIBLE:
            yield f"The {name} rose from {percent(old)} to {percent(new)}."
    if before.wrong is not None and (now.wrong or 0) > before.wrong + MOST_DROP:
        yield f"Wrong answers rose from {percent(before.wrong)} to {percent(now.wrong)}."
    if (now.answered or 0) < (before.answered or 0) - MOST_DROP:
        yield f"Answered points fell from {percent(before.answered)} to {percent(now.answered)}."
    if before.coverage is not None and now.coverage is None:
        yield "It no longer states an uncertainty."
    elif (now.coverage or 0) < min(before.coverage or 0, 0.95) - MOST_DROP:
        yield f"The coverage fell from {percent(before.coverage)} to {percent(now.coverage)}."
