"""Values of the bench that the user asks to have fitted, with ``solver.fit``."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from solvers.core.checks import Finding, Suspect
from solvers.core.diagnosis import described
from solvers.core.method import Solution
from solvers.core.residuals import Refit, Residuals, adjust, altered, stated_value
from solvers.numerics.goodness import MODERATE
from twin.base.exceptions import InputError, suggestion
from twin.base.notices import Notice
from twin.lab.setup import Setup


def fit_values(
    setup: Setup, residuals: Residuals, refit: Refit, suspects: Sequence[Suspect]
) -> tuple[Setup, list[Solution], list[Finding]]:
    """Return the setup with the fitted values, its solutions, and the values' uncertainties.

    The solutions carry those uncertainties, and their correlation, in place of any stated ±.
    """
    known = {each.key: each for each in reversed(suspects) if each.typical}
    keys = list(dict.fromkeys(setup.solver.fit))
    for key in keys:
        if key not in known:
            raise InputError(f"solver.fit: {key!r} cannot be fitted here. {suggestion(key, known)}")
    chosen, causal = [known[key] for key in keys], not residuals.dof
    stated = [stated_value(setup, each) for each in chosen]

    # A long sample has a minimum for each turn of phase, so the first value is scanned.
    first = chosen[0]
    starts = np.maximum(stated[0] + first.typical * np.r_[0, -3:0, 1:4] / 2, first.least).tolist()
    ratios = [refit(altered(setup, [first], [each]), first).ratio(causal) for each in starts]
    start = [starts[np.argmin([max(np.median(each), MODERATE) for each in ratios])], *stated[1:]]
    start = [max(v, each.least + each.typical) for v, each in zip(start, chosen, strict=True)]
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
            eps=answer[..., 0],
            mu=answer[..., 1],
            extra={
                **solution.extra,
                **{key: (change[..., 0, n], change[..., 1, n]) for n, key in enumerate(keys)},
            },
            warnings=(notice, *solution.warnings),
        )
        for solution, answer, change in zip(
            found.residuals.solutions, found.answer, changes, strict=True
        )
    ]
    numbers = zip(keys, found.values.tolist(), u.tolist(), stated, strict=True)
    return found.setup, solutions, [Finding(*each, used=True) for each in numbers]
