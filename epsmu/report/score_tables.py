"""A score in words and tables, for the terminal and the report alike."""

from verification.scoring.grade import Grade, percent
from verification.scoring.saved import earlier, is_new, objections
from verification.scoring.score import CaseScore, Score

BESIDE = "The error, beside the Cramér-Rao bound and the built-in methods. A star marks a failure."

Rows = tuple[list[str], list[list[str]]]

FIGURES = ["Error", "Worst", "Bias", "Wrong", "Answered", "Coverage", "Failed", "µs/point"]


def heading(score: Score) -> str:
    terms, kind = score.terms, score.bench["fixture"]["kind"]
    return (
        f"{score.bench_name}: {kind} fixture, {terms.trials} trials of each random case, "
        f"tolerance {percent(terms.tolerance)}, seed {terms.seed}"
    )


def own_figures(score: Score, baseline: Score | None) -> Rows:
    """Return the solver's figures in each case."""
    rows = [[case.name, _status(case, baseline), *_figures(case.grade)] for case in score.cases]
    return ["Case", "", *FIGURES], rows


def methods_in(score: Score) -> list[str]:
    return sorted({name for case in score.cases for name in case.built_in})


def side_by_side(score: Score) -> Rows:
    """Return the solver's error in each case, beside the bound and the built-in methods'."""
    methods = methods_in(score)
    rows = [
        [
            case.name,
            percent(case.typical_bound),
            *map(_brief, [case.grade, *map(case.built_in.get, methods)]),
        ]
        for case in score.cases
    ]
    return ["Case", "Bound", score.solver, *methods], rows


def in_detail(case: CaseScore, solver: str) -> Rows:
    """Return every figure of the solver and of each built-in method in one case."""
    grades = [(solver, case.grade), *case.built_in.items()]
    rows = [[name, "pass" if each.passed else "FAIL", *_figures(each)] for name, each in grades]
    return ["", "", *FIGURES], rows


def findings(score: Score, baseline: Score | None) -> list[str]:
    """Return why cases fail CI. Cases that fail alike share a line."""
    cases: dict[str, list[str]] = {}
    for case in score.cases:
        for objection in objections(case, baseline):
            cases.setdefault(objection, []).append(case.name)
    return [f"{', '.join(names)}: {objection}" for objection, names in cases.items()]


def verdict(score: Score, baseline: Score | None) -> str:
    passed = (
        f"It passes {sum(case.grade.passed for case in score.cases)} of {len(score.cases)} cases"
    )
    if baseline is None:
        return f"{passed}."
    worse = sum(bool(objections(case, baseline)) for case in score.cases)
    return f"{passed}, and is behind the baseline in {worse or 'none'}."


def warnings(score: Score, baseline: Score | None) -> list[str]:
    lines = [f"The case {name} is left out. {reason}" for name, reason in score.left_out.items()]
    if baseline is None:
        return lines
    unknown = [case for case in score.cases if earlier(case, baseline) is None]
    excused = [case for case in unknown if is_new(case, baseline) and not case.named]
    if judged := [case.name for case in unknown if case not in excused]:
        lines.append(
            f"The baseline does not have these cases, so they must pass: {', '.join(judged)}."
        )
    if excused:
        lines.append(
            "The baseline does not have these cases, so they are shown but not judged: "
            f"{', '.join(case.name for case in excused)}. Save a new baseline to hold them too."
        )
        lines += [f"{case.name}: {fault}" for case in excused for fault in case.grade.faults]
    scored = {case.name for case in score.cases}
    if unscored := [case.name for case in baseline.cases if case.name not in scored]:
        lines.append(f"These cases of the baseline were not run: {', '.join(unscored)}.")
    return lines


def _status(case: CaseScore, baseline: Score | None) -> str:
    if not objections(case, baseline):
        return "pass" if case.grade.passed else "new" if is_new(case, baseline) else "known"
    return "WORSE" if earlier(case, baseline) else "FAIL"


def _figures(grade: Grade) -> list[str]:
    shares = grade.error, grade.worst, grade.bias, grade.wrong, grade.answered, grade.coverage
    micro = (grade.seconds_per_point or 0) * 1e6
    speed = "-" if not micro else f"{micro:.2g}" if micro < 10 else f"{micro:.0f}"
    return [*map(percent, shares), f"{grade.failed_trials}/{grade.trials}", speed]


def _brief(grade: Grade | None) -> str:
    if grade is None:
        return "-"
    return percent(grade.error) if grade.passed else f"* {percent(grade.error)}"
