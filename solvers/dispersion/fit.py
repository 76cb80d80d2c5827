"""Dispersion laws fitted to a result, with their parameters' uncertainties, and a choice of law.

Most of a result's uncertainty is shared by the whole sweep and does not average down. So the fit
is by generalised least squares, and the parameters' uncertainties are propagated from the errors
themselves. The residuals can only enlarge them.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import takewhile
from typing import Any, Self

import numpy as np

from solvers.core.result import QUANTITIES, Result
from solvers.core.solved import Solved
from solvers.dispersion.laws import USUAL, Parameter, Sum
from twin.base.arrays import ComplexArray, RealArray
from twin.base.exceptions import InputError

LEAST_UNCERTAINTY = 1e-6  # as a share of the value, so that errorless data can be fitted
PENALTY = 5  # in chi squared, of one more parameter: it must gain over two standard deviations
CLEAR_LEAD = 4
# Shared errors never have quite their stated shapes, so this share of them may have any shape.
UNSTRUCTURED = 0.2
UNSTRUCTURED_UNSIGNED = 0.5
INDEPENDENT_SOURCES = ("noise",)  # in a saved result; any other may be shared, for all it tells
LEAST_CORRELATION = 0.2  # between neighbours' residuals; less than this may be chance
FIRST_SCATTER = 0.01  # a table's, until a first fit has shown it
FEWEST_FOR_STEPS = 10
MOST_LAGS = 500
MEDIAN_SQUARE = 0.455  # of a standard normal draw


@dataclass(frozen=True, eq=False)
class Spectrum:
    """eps or mu at the unflagged points. Errors list the real parts, and then the imaginary."""

    frequency: RealArray
    value: ComplexArray
    independent: RealArray  # the standard uncertainties that are new at each point
    shared: RealArray  # one row for each error that the sweep shares
    signed: bool  # whether those rows have their signs, which a saved result does not keep
    correlation_width: float = 1  # the neighbouring points that count as one, as after a gate
    stated: bool = True  # false for a table without uncertainties, whose scatter stands in

    @classmethod
    def of(cls, source: Solved | Result, row: int) -> Self:
        """Return eps (row 0) or mu (row 1)."""
        result = source if isinstance(source, Result) else source.result()
        kept = ~result.flagged
        value = (result.eps, result.mu)[row][kept]
        if kept.any() and np.isnan((result.u_eps_real, result.u_mu_real)[row]).all():
            size = FIRST_SCATTER * np.tile(np.abs(value), 2)
            return cls(result.frequency[kept], value, size, 0 * size[None], True, stated=False)
        errors: list[tuple[RealArray, bool]] = []
        if isinstance(source, Result):
            stated = np.array([getattr(result, f"u_{name}") for name in QUANTITIES])
            for name, u in (result.contributions or {"": stated}).items():
                errors += [
                    (u[2 * row : 2 * row + 2, kept].ravel(), name not in INDEPENDENT_SOURCES)
                ]
        else:
            with np.errstate(all="ignore"):
                errors = [(_parts(c.change[row, kept]), c.shared) for c in source.components()]
        variance = sum(error**2 for error, shared in errors if not shared)
        variance += (LEAST_UNCERTAINTY * np.tile(np.abs(value), 2)) ** 2
        rows = np.array([error for error, shared in errors if shared] or [0 * variance])
        return cls(result.frequency[kept], value, np.sqrt(variance), rows, source is not result)

    @cached_property
    def u(self) -> RealArray:
        return np.asarray(np.sqrt(self.independent**2 + np.sum(self.shared**2, axis=0)))

    @cached_property
    def _whitening(self) -> tuple[RealArray, RealArray, RealArray]:
        share = UNSTRUCTURED if self.signed else UNSTRUCTURED_UNSIGNED
        # The count of values keeps the unstructured part from averaging down.
        loose = share**2 * len(self.u) * np.sum(self.shared**2, axis=0)
        scale = np.sqrt(self.correlation_width * self.independent**2 + loose)
        _, singular, shapes = np.linalg.svd(self.signed * self.shared / scale, full_matrices=False)
        return scale, shapes, 1 - 1 / np.hypot(1, singular)

    def whitened(self, rows: RealArray) -> RealArray:
        """Return rows of values weighted so that their squares sum to chi squared."""
        scale, shapes, discount = self._whitening
        return np.asarray(rows / scale - (rows / scale @ shapes.T * discount) @ shapes)

    def weighted(self, rows: RealArray) -> RealArray:
        """Return what, applied to the data, does as `rows` does to the whitened data."""
        scale = self._whitening[0]
        return self.whitened(rows * scale) / scale

    def with_scatter_about(self, fit: "LawFit") -> Self:
        """Return the spectrum with the scatter about a fitted curve as its uncertainty.

        The scatter is a share of the value, one for each part. It is judged from the differences
        of neighbouring residuals, so that a law's misfit does not pass for noise.
        """
        size, count = np.abs(self.value), len(self.value)
        residuals = _parts((self.value - fit.curve) / size).reshape(2, -1)
        steps = np.diff(residuals) / np.sqrt(2) if count >= FEWEST_FOR_STEPS else residuals
        spent = 0 if count >= FEWEST_FOR_STEPS else len(fit.parameters) / (2 * count)
        shares = np.sqrt(np.mean(steps**2, axis=1) / (1 - spent))
        return replace(self, independent=np.outer(shares + LEAST_UNCERTAINTY, size).ravel())

    def estimated_width(self, curve: ComplexArray) -> float:
        """Return how many neighbours share their "independent" errors, judged by a fitted curve.

        A correlation counts only if the residuals show it and are also smoother than the stated
        errors would be. The first alone may be a shared ripple, the second an overstated noise.
        """
        count = len(self.frequency)
        u, residuals = self.independent.reshape(2, -1), _parts(self.value - curve).reshape(2, -1)

        def correlation(lag: int, u: RealArray) -> float:
            steps = (residuals[:, lag:] - residuals[:, :-lag]) / np.hypot(u[:, lag:], u[:, :-lag])
            return float(1 - np.median(steps**2) / MEDIAN_SQUARE)

        seen = u * (np.sqrt(np.mean((residuals / u) ** 2)) + 1e-30)
        by_chance = max(LEAST_CORRELATION, 4 / np.sqrt(count))
        if by_chance >= 1 or min(correlation(1, u), correlation(1, seen)) < by_chance:
            return 1
        lags = (correlation(lag, u) for lag in range(1, min(count // 4, MOST_LAGS)))
        summed = 1 + 2 * sum(takewhile(lambda each: each > 0, lags))
        # That sum often stops early by chance. The width of a bell through the first lag is steady.
        bell = np.sqrt(np.pi / (1e-9 - np.log(correlation(1, u))))
        return float(min(max(summed, bell), count))

    def birge_ratio(self, chi_squared: float) -> float:
        """Return the Birge ratio of a chi squared that the right law hardly ever has; else 1."""
        expected = np.sum(self.whitened(self.shared) ** 2)
        expected += np.sum((self.independent / self._whitening[0]) ** 2)
        possible = chi_squared <= expected + 5 * np.sqrt(2 * expected) + 5
        return 1.0 if possible else float(np.sqrt(chi_squared / expected))

    def propagated(self, sensitivity: RealArray) -> RealArray:
        """Return the uncertainties of ``sensitivity @ data``; without signs, their upper bound."""
        shared = (sensitivity if self.signed else np.abs(sensitivity)) @ self.shared.T
        independent = sensitivity * self.independent * np.sqrt(self.correlation_width)
        return np.asarray(np.linalg.norm(np.hstack([independent, shared]), axis=1))


@dataclass(frozen=True, eq=False)
class LawFit:
    """One law, or a sum of them, fitted to eps or mu. ``fit["time"]`` is a parameter by name."""

    law: str
    parameters: Sequence[Parameter]
    terms: list[dict[str, Any]]  # as a bench writes them
    curve: ComplexArray  # at the spectrum's frequencies
    misfit: float  # the root mean square of the residuals, in uncertainties
    chi_squared: float
    score: float  # chi squared plus the parameters' penalty; the least wins

    def __getitem__(self, name: str) -> Parameter:
        return {parameter.name: parameter for parameter in self.parameters}[name]


@dataclass(frozen=True, eq=False, repr=False)
class Dispersion:
    """The fits to eps, and to mu if it was measured. Each list has its best law first."""

    spectra: Mapping[str, Spectrum]
    fits: Mapping[str, Sequence[LawFit]]

    def __repr__(self) -> str:
        return f"<Dispersion: {', '.join(f'{k} {fits[0].law}' for k, fits in self.fits.items())}>"

    @property
    def eps(self) -> LawFit:
        """The best law for eps."""
        return self.fits["eps"][0]

    @property
    def mu(self) -> LawFit | None:
        """The best law for mu; None if mu was held at 1."""
        return self.fits["mu"][0] if "mu" in self.fits else None

    @property
    def material(self) -> dict[str, Any]:
        """The best laws, as the value of a bench's ``sample.material``."""
        return {name: fits[0].terms for name, fits in self.fits.items()}

    @property
    def warnings(self) -> list[str]:
        """What is doubtful about the fits, in sentences."""
        lines = []
        for name, (best, *others) in self.fits.items():
            if self.spectra[name].birge_ratio(best.chi_squared) > 1:
                lines.append(
                    f"No law tried fits {name}: the best is {best.misfit:.1f} uncertainties off, "
                    "and its parameters' uncertainties are enlarged. Try a sum, like debye+debye."
                )
            if (width := self.spectra[name].correlation_width) > 1:
                lines.append(
                    f"The noise of {name} is correlated over about {width:.0f} neighbouring "
                    "points, as after a gate or smoothing. The uncertainties allow for that, but "
                    "only roughly."
                )
            if rivals := [fit.law for fit in others if fit.score < best.score + CLEAR_LEAD]:
                lines.append(
                    f"For {name}, {' and '.join(rivals)} would do about as well as {best.law}. "
                    "The parameters' uncertainties hold only if the law is the right one."
                )
            if loose := [p.name for p in best.parameters if p.loose]:
                lines.append(
                    f"This band does not fix {', '.join(loose)} of {name}'s law. Use the law only "
                    "within the band."
                )
        return lines


def fit_dispersion(
    source: Solved | Result, laws: Sequence[str] = (), mu_laws: Sequence[str] = ()
) -> Dispersion:
    """Fit each of the laws to eps and to mu, by default all the usual ones, and rank them."""
    sums = {
        "eps": [Sum.parse(law) for law in laws or USUAL["eps"]],
        "mu": [Sum.parse(law) for law in mu_laws or USUAL["mu"]],
    }
    if np.all(source.mu == 1):
        if mu_laws:
            raise InputError("This result holds mu at 1, so there is no mu to fit.")
        del sums["mu"]
    spectra = {name: Spectrum.of(source, row) for row, name in enumerate(sums)}
    fits = {}
    for name, spectrum in spectra.items():
        # Each point gives two values, and a fit needs some to spare.
        possible = [law for law in sums[name] if len(law.names) < 2 * len(spectrum.frequency)]
        if not possible:
            raise InputError(
                f"{len(spectrum.frequency)} unflagged points are too few to fit {name}. Measure "
                "more, or choose a simpler law."
            )
        fits[name] = _ranked(possible, spectrum)
        if not spectrum.stated:
            closest = min(fits[name], key=lambda fit: fit.chi_squared)
            spectrum = spectra[name] = spectrum.with_scatter_about(closest)
            fits[name] = _ranked(possible, spectrum)
        if (width := spectrum.estimated_width(fits[name][0].curve)) > 1:
            spectra[name] = replace(spectrum, correlation_width=width)
            fits[name] = _ranked(possible, spectra[name])
    return Dispersion(spectra, fits)


def _ranked(laws: Sequence[Sum], spectrum: Spectrum) -> list[LawFit]:
    return sorted((fit_law(law, spectrum) for law in laws), key=lambda fit: fit.score)


def fit_law(law: Sum, spectrum: Spectrum) -> LawFit:
    """Return the passive law of this form that fits best, with no first guess."""
    from scipy.optimize import least_squares, nnls

    frequency, data = spectrum.frequency, spectrum.whitened(_parts(spectrum.value))

    def amplitudes(shape: RealArray) -> tuple[RealArray, RealArray]:
        """Return the best strengths for a shape, none of them negative, and the residuals."""
        basis = spectrum.whitened(_parts(law.basis(frequency, shape))).T
        scale = np.linalg.norm(basis, axis=0)
        strengths = nnls(basis / scale, data, maxiter=200)[0] / scale
        return strengths, basis @ strengths - data

    def residuals_of(shape: RealArray) -> RealArray:
        return amplitudes(shape)[1]

    def cost(shape: RealArray) -> float:
        return float(np.sum(residuals_of(shape) ** 2))

    starts, bounds = law.starts(frequency)
    shape = starts[0]
    if len(shape):
        refined = (
            least_squares(residuals_of, start, bounds=bounds, max_nfev=60).x
            for start in sorted(starts, key=cost)[:3]
        )
        shape = min(refined, key=cost)
    strengths, residuals = amplitudes(shape)

    values = law.ordered(law.values(shape, strengths))
    jacobian = spectrum.whitened(_parts(law.derivatives(frequency, values))).T
    names, matrix = law.reported()
    curve, chi_squared = law.curve(frequency, values), float(np.sum(residuals**2))
    u = spectrum.propagated(spectrum.weighted(matrix @ _pseudo_inverse(jacobian)))
    u *= spectrum.birge_ratio(chi_squared)
    return LawFit(
        law.name,
        list(map(Parameter, names, (matrix @ values).tolist(), u.tolist())),
        law.written(frequency, values),
        curve,
        float(np.sqrt(np.mean((_parts(curve - spectrum.value) / spectrum.u) ** 2))),
        chi_squared,
        chi_squared + PENALTY * law.complexity,
    )


def _pseudo_inverse(jacobian: RealArray) -> RealArray:
    """Return the pseudo-inverse, but huge and not 0 along a direction that has no effect."""
    scale = np.linalg.norm(jacobian, axis=0) + 1e-30
    left, singular, right = np.linalg.svd(jacobian / scale, full_matrices=False)
    return np.asarray((right.T / np.maximum(singular, 1e-12)) @ left.T / scale[:, None])


def _parts(values: ComplexArray) -> RealArray:
    return np.concatenate([values.real, values.imag], axis=-1)
