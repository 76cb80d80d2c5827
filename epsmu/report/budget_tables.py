"""A budget in tables, sentences and files."""

from collections.abc import Iterator, Sequence

import numpy as np

from epsmu.outcome import SYMBOLS
from epsmu.report.names import source_name
from solvers.core.result import QUANTITIES
from solvers.files.result_files import csv_text, json_text, versions
from twin.base.arrays import BoolArray, RealArray
from twin.base.exceptions import InputError, located
from twin.base.schema import tolerances
from twin.base.units import FREQUENCY, hertz, parse_quantity
from twin.truth.bench import Bench
from verification.studies.budget import NEGLIGIBLE, Budget, percent
from verification.studies.linear import FIELDS, Input
from verification.studies.pilot import LARGEST_ERROR
from verification.studies.variables import written_unit

FORMAT = 1
TYPICAL = "Scatter is a standard uncertainty. Each figure is the median over the unflagged points."
UNBROKEN = "\N{NO-BREAK SPACE}"
MOST_BANDS = 4
MOST_INPUT_POINTS = 201  # inputs.csv is thinned to this many frequencies

Rows = tuple[list[str], list[list[str]]]


def frequency_in(bench: Bench, written: str | None) -> float | None:
    """Return the frequency of ``--at``, once it is known to be in the sweep."""
    if written is None:
        return None
    with located("--at"):
        at, swept = parse_quantity(written, FREQUENCY), bench.setup.frequency
        if not swept[0] <= at <= swept[-1]:
            raise InputError(f"The sweep covers only {hertz(swept[0])} to {hertz(swept[-1])}.")
    return at


def heading(budget: Budget) -> str:
    trials, nominal = budget.monte_carlo, budget.nominal
    how = f"{trials.trials:,} trials, seed {trials.seed}" if trials else "linear only"
    kind, points = nominal.bench.setup.kind, len(budget.frequency)
    return f"{kind} fixture, method {nominal.result.method}, {points} points, {how}"


def totals(budget: Budget) -> Rows:
    """Return the whole scatter and bias, by each propagation."""
    linear, trials, judged = budget.linear, budget.monte_carlo, budget.nominal.judged
    rows = {
        "Scatter, linear": linear.scatter,
        "Scatter, Monte Carlo": trials.u if trials else None,
        "Bias, working point": linear.bias,
        "Bias, Monte Carlo": trials.bias if trials else None,
        "Scatter of the band's mean, linear": linear.u_of_mean(judged)[:, None],
        "Scatter of the band's mean, Monte Carlo": trials.u_of_mean[:, None] if trials else None,
    }
    if not np.allclose(linear.u, linear.scatter, rtol=0.01, atol=0, equal_nan=True):
        rows["Stated by invert, with allowances"] = linear.u
    return ["", *_symbols(budget)], [
        [name, *_typical(budget, values)] for name, values in rows.items() if values is not None
    ]


def sources(budget: Budget) -> Rows:
    """Return each source's scatter and bias, the most costly first."""
    rows = []
    for source, share in budget.shares.items():
        parts = {"scatter": budget.contributions.get(source), "bias": budget.biases.get(source)}
        lines = [[sort, *_typical(budget, x)] for sort, x in parts.items() if x is not None]
        name = source_name(source)
        # The key is what a bench and --errors take.
        name += "" if name.lower() == source else f" ({source})"
        rows += [[name, f"{share * 100:.1f} %", *lines[0]], *(["", "", *x] for x in lines[1:])]
    return ["Source", "Share", "", *_symbols(budget)], rows


def inputs(budget: Budget, quantity: int, point: int, least_share: float = 0) -> Rows:
    """Return the GUM's table of one quantity at one frequency, the largest share first."""
    header = ["Input", "Estimate", "Standard uncertainty", "Distribution", "Sensitivity"]
    bench, rows, rest = budget.nominal.bench, [], []
    for line in sorted(budget.linear.inputs, key=lambda x: -x.contribution[quantity, point]):
        u, share = line.contribution[quantity, point], _share(budget, line)[quantity, point]
        if not share > least_share:
            rest.append((u, share))
            continue
        unit, size = line.unit, 1.0
        if line.source in tolerances(bench.setup):
            unit, size = written_unit(bench, line.source)
        known = line.uncertainty is not None
        sensitivity = f"{line.sensitivity[quantity, point] * size:.3g} /{unit}".removesuffix(" /")
        cells = [
            f"{line.estimate / size:.6g} {unit}",
            f"{_uncertainty(budget, line)[point] / size:.2g} {unit}" if known else "",
            line.distribution,
            sensitivity if known else "",
            f"{u:.2g}",
            f"{share * 100:.1f} %",
        ]
        rows.append([line.label, *(cell.strip().replace(" ", UNBROKEN) for cell in cells)])
    if rest:
        u, share = np.linalg.norm([u for u, _ in rest]), sum(share for _, share in rest)
        rows.append([f"{len(rest)} others", *[""] * 4, f"{u:.2g}", f"{share * 100:.1f} %"])
    rows.append(["Combined", *[""] * 4, f"{budget.linear.u[quantity, point]:.2g}", ""])
    return [*header, "Contribution", "Share"], rows


def findings(budget: Budget) -> list[str]:
    """Return what is flagged, where the linear budget fails and how the trials went."""
    trials, frequency = budget.monte_carlo, budget.frequency
    lines = [
        f"Flagged {flag.name}: {_bands(frequency, where)}. {flag.meaning}"
        for flag, where in budget.nominal.result.raised.items()
    ]
    if FIELDS in budget.linear.biases:
        size = np.linalg.norm(budget.linear.biases[FIELDS] / budget.nominal.size, axis=0)
        size = np.nan_to_num(size[budget.nominal.judged])
        lines.append(
            "The twin solved the fields by finite elements. Their distance from the method's model "
            f"is the bias named {FIELDS}: {percent(np.median(size))} (median) and "
            f"{percent(size.max())} (worst)."
        )
    if trials is None:
        return lines
    if budget.linear_fails.any():
        where = _bands(frequency, budget.linear_fails)
        lines.append(f"The linear 95 % interval fails at {where}. Use the Monte Carlo's there.")
    else:
        lines.append("The linear 95 % interval agrees with the Monte Carlo's at every point.")
    if budget.mean_fails:
        lines.append(
            "The band's mean scatters more than the linear budget says. Use the Monte Carlo's."
        )
    outcomes = {"failed": trials.failed, "jumped": trials.jumped, "were flagged": trials.flagged}
    for verb, share in outcomes.items():
        if share.any():
            worst = f"{percent(share.max())} at {hertz(frequency[share.argmax()])}"
            lines.append(f"{percent(share.mean())} of the trials' points {verb}; at worst {worst}.")
    if not (trials.failed.any() or trials.jumped.any()):
        lines.append("No trial failed or jumped to another branch.")
    if check := trials.surrogate:
        error = check.error[budget.nominal.judged]
        lines.append(
            f"A surrogate stood in for the costly solves. On {check.trials} exact trials it was "
            f"off by {percent(float(np.median(error)))} of the scatter (median) and "
            f"{percent(error.max())} (worst). It cannot show a failure, a jump or a flag too rare "
            "for those trials; --exact can."
        )
    elif trials.check:
        lines.append("A surrogate failed its check against exact solves, so every trial is exact.")
    if trials.resumed:
        lines.append(f"{trials.resumed:,} trials were taken from an interrupted run.")
    return lines


def warnings(budget: Budget) -> list[str]:
    trials, lines = budget.monte_carlo, budget.nominal.warnings
    if budget.flagged.all():
        lines.append("Every point is flagged, so the figures cover flagged points.")
    if undeclared := budget.nominal.undeclared:
        lines.append(
            f"The uncertainty of invert and of the linear budget excludes the scatter from "
            f"{', '.join(undeclared)}. Only the Monte Carlo has it."
        )
    if trials and trials.fault:
        lines.append(f"Some trials were refused, the first of them thus: {trials.fault}")
    if trials and trials.surrogate and (poor := trials.surrogate.error > LARGEST_ERROR).any():
        where = _bands(budget.frequency, poor)
        lines.append(f"The surrogate is not to be trusted at {where}. Use --exact there.")
    return lines


def budget_files(budget: Budget, misses: Sequence[str]) -> dict[str, str]:
    """Return the text of the tables and of ``budget.json``, by file name."""
    trials, nominal = budget.monte_carlo, budget.nominal
    record = {
        "format": FORMAT,
        "method": nominal.result.method,
        "trials": trials.trials if trials else 0,
        "seed": trials and trials.seed,
        "surrogate": bool(trials and trials.surrogate),
        "versions": versions(),
        "inputs": nominal.bench.document,
        "advice": budget.advice,
        "shares": budget.shares,
        "findings": findings(budget),
        "warnings": warnings(budget),
        "misses": misses,
    }
    by_source = ["frequency_hz", "source", *_named("linear_u"), *_named("u"), *_named("bias")]
    by_input = ["frequency_hz", "source", "input", "distribution", "shared", "estimate"]
    by_input += ["uncertainty", "unit", *_named("sensitivity"), *_named("u"), *_named("share")]
    return {
        "budget.csv": _by_frequency(budget),
        "sources.csv": csv_text(by_source, _source_rows(budget)),
        "inputs.csv": csv_text(by_input, _input_rows(budget)),
        "budget.json": json_text(record),
    }


def _by_frequency(budget: Budget) -> str:
    trials = budget.monte_carlo
    blocks = {"u": budget.u, "bias": budget.bias, "linear_u": budget.linear.u}
    blocks |= {"low": trials.low, "high": trials.high} if trials else {}
    columns: dict[str, Sequence[object]] = {"frequency_hz": budget.frequency.tolist()}
    for prefix, block in blocks.items():
        columns |= dict(zip(_named(prefix), block.tolist(), strict=True))
    if trials:
        columns |= {
            name: getattr(trials, name).tolist() for name in ("failed", "jumped", "flagged")
        }
        columns["linear_fails"] = budget.linear_fails.astype(int).tolist()
        if trials.surrogate:
            columns["surrogate_error"] = trials.surrogate.error.tolist()
    columns["flags"] = budget.nominal.result.flags
    return csv_text(list(columns), zip(*columns.values(), strict=True))


def _source_rows(budget: Budget) -> Iterator[list[object]]:
    parts = budget.linear.contributions, budget.contributions, budget.biases
    for source in {**budget.shares, **budget.linear.contributions}:
        block = np.concatenate([part.get(source, np.zeros(budget.u.shape)) for part in parts])
        for frequency, numbers in zip(budget.frequency.tolist(), block.T.tolist(), strict=True):
            yield [frequency, source, *numbers]


def _input_rows(budget: Budget) -> Iterator[list[object]]:
    points = np.linspace(0, len(budget.frequency) - 1, MOST_INPUT_POINTS).round().astype(int)
    for line in budget.linear.inputs:
        block = np.concatenate([line.sensitivity, line.contribution, _share(budget, line)])
        about = line.source, line.name, line.distribution, int(line.shared), line.estimate
        u = _uncertainty(budget, line)
        for n in np.unique(points):
            numbers = (float(f"{number:.6g}") for number in block[:, n])
            yield [float(budget.frequency[n]), *about, float(u[n]), line.unit, *numbers]


def _uncertainty(budget: Budget, line: Input) -> RealArray:
    """Return an input's uncertainty by frequency. One of unknown size is its own unit."""
    u = 1.0 if line.uncertainty is None else line.uncertainty
    return np.broadcast_to(u, budget.frequency.shape)


def _share(budget: Budget, line: Input) -> RealArray:
    with np.errstate(all="ignore"):
        return line.contribution**2 / (budget.linear.u**2 + 1e-300)


def _named(prefix: str) -> list[str]:
    return [f"{prefix}_{name}" for name in QUANTITIES]


def _symbols(budget: Budget) -> list[str]:
    return [SYMBOLS[name] for name in budget.nominal.quantities]


def _typical(budget: Budget, values: RealArray) -> list[str]:
    nominal = budget.nominal
    kept = np.where(np.abs(values) < 1e-3 * NEGLIGIBLE * nominal.size, 0, values)
    finite = (row[np.isfinite(row)] for row in kept[: len(nominal.quantities), nominal.judged])
    return [f"{np.median(row):.2g}" if row.size else "failed" for row in finite]


def _bands(frequency: RealArray, where: BoolArray) -> str:
    """Return some points in words: how many, and the stretches that they make."""
    runs = np.flatnonzero(np.diff(where, prepend=False, append=False)).reshape(-1, 2) - [0, 1]
    if len(runs) > MOST_BANDS:
        spans = (
            f"here and there from {hertz(frequency[runs[0, 0]])} to {hertz(frequency[runs[-1, 1]])}"
        )
    else:
        spans = ", ".join(" to ".join(dict.fromkeys(map(hertz, frequency[run]))) for run in runs)
    return f"{where.sum()} of {where.size} points ({spans})"
