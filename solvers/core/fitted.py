"""Values of the bench that the user asks to have fitted, with ``solver.fit``."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from solvers.core.adjustment import adjust, altered, starting_values, stated_value
from solvers.core.checks import Finding, described
from solvers.core.diagnosis import Diagnosis
from solvers.core.method import Solution
from solvers.numerics.goodness import MODERATE
from twin.base.exceptions import InputError, suggestion
from twin.base.notices import Notice
from twin.lab.setup import Setup


def fit_values(
    test: Diagnosis, solve: Callable[[Setup], list[Solution]]
) -> tuple[Setup, list[Solution], list[Finding]]:
    """Return the setup with the fitted values, its solutions, and the values' uncertainties.

    The solutions carry those uncertainties, and their correlation, in place of any stated ±.
    """
    setup, residuals, refit = test.setup, test.residuals, test.refit
    known = {each.key: each for each in test.suspects if each.typical}
    keys = list(dict.fromkeys(setup.solver.fit))
    for key in keys:
        if key not in known:
            raise InputError(f"solver.fit: {key!r} cannot be fitted here. {suggestion(key, known)}")
    chosen, causal = [known[key] for key in keys], not residuals.dof
    stated = [stated_value(setup, each) for each in chosen]

    # A long sample has a minimum for each turn of phase, so the first value is scanned.
    first, (starts, *others) = chosen[0], (starting_values(setup, each) for each in chosen)
    ratios = [refit(altered(setup, [first], [each]), first).ratio(causal) for each in starts]
    best = starts[np.argmin([max(float(np.median(each)), MODERATE) for each in ratios])]
    start = [best, *(each[0] for each in others)]
    found = adjust(refit, setup, chosen, start, causal)

    covariance = found.covariance * np.maximum(found.ratio, 1)[..., None]
    u = np.sqrt(np.median(covariance.reshape(-1, len(keys), len(keys)), axis=0).diagonal())
    for suspect, size in zip(chosen, u, strict=True):
        if not size < suspect.typical:
            raise InputError(
                f"solver.fit: These data cannot determine {suspect.key}: it changes the answer, "
                "but hardly the fit. Measure it, fit fewer values, or use a longer sample or "
                "higher frequencies" + (", with mu known." if setup.sample.magnetic else ".")
            )
    changes = found.derivatives @ np.linalg.cholesky(covariance)[..., None, :, :]
    words = [described(*each) for each in zip(chosen, found.values, u, stated, strict=True)]
    notice = Notice("fitted", f"The result uses the fitted {'; and '.join(words)}.")
    solutions = [
        replace(
            solution,
            eps=solution.eps + own[..., 0],
            mu=solution.mu + own[..., 1],
            extra={
                **solution.extra,
                **{key: (change[..., 0, n], change[..., 1, n]) for n, key in enumerate(keys)},
            },
            warnings=(notice, *solution.warnings),
        )
        # A refit may be only an approximation. Each trial of a batch has its own last step.
        for solution, own, change in zip(
            solve(found.setup), found.answer - found.residuals.answer, changes, strict=True
        )
    ]
    numbers = zip(keys, found.values.tolist(), u.tolist(), stated, strict=True)
    return found.setup, solutions, [Finding(*each, used=True) for each in numbers]
