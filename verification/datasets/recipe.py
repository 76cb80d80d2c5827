"""How a data set is made: piece by piece, each from the seed and its own number alone."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from twin.base.arrays import RealArray
from twin.base.exceptions import InputError
from twin.base.notices import Notice
from twin.base.schema import leaves, replaced, tolerances
from twin.lab.trace import Sweep
from twin.truth.bench import Bench
from twin.truth.costly import approximating
from twin.truth.realisation import Realisation
from twin.truth.rig import error_warnings, measure, on_fields, realise
from verification.datasets.materials import law_parameters, material_of
from verification.datasets.ranges import MATERIAL, Span, spans_of, with_drawn
from verification.scoring.inputs import Inputs, offered
from verification.studies.draws import Draws, held
from verification.studies.trials import TRIAL_FAULTS
from verification.studies.workers import Workers

MOST_MEASUREMENTS = 1_000_000_000
PIECE_POINTS = 13_000  # so that a piece's arrays stay in the processor's cache
LARGEST_PIECE = 64
CHECKED = 12  # measurements on which an approximation is held against the full model
# Of the median change in S: about what a good calibration leaves.
LARGEST_APPROXIMATION = 2e-3
LABEL = "label:"

# Arrays by name, with a row for each measurement. The labels' names begin with LABEL.
Piece = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class _Recorded(Draws):
    """Random streams that keep each of the error sources' draws, but for those made by point."""

    kept: dict[str, RealArray] = field(default_factory=dict, compare=False)

    def normal(self, *name: object, shape: tuple[int, ...] = (1,)) -> RealArray:
        return self._keep(name, shape, super().normal(*name, shape=shape))

    def uniform(self, *name: object, shape: tuple[int, ...] = (1,)) -> RealArray:
        return self._keep(name, shape, super().uniform(*name, shape=shape))

    def _keep(
        self, name: tuple[object, ...], shape: tuple[int, ...], draws: RealArray
    ) -> RealArray:
        if name[0] not in ("tolerance", "dataset") and shape in ((1,), (1, 2)):
            key = ".".join(map(str, ("errors", *name)))
            parts = [key] if shape == (1,) else [f"{key}.real", f"{key}.imag"]
            self.kept.update(zip(parts, draws.reshape(len(draws), -1).T, strict=True))
        return draws


@dataclass(frozen=True, eq=False)
class _Varied(Realisation[Any]):
    """A batch whose samples have nominal sizes of their own, about which the tolerances act."""

    nominal: Mapping[str, RealArray] = field(default_factory=dict)

    @cached_property
    def drawn(self) -> Any:
        setup, uncertain = self.declared, tolerances(self.declared)
        for key in {**uncertain, **self.nominal}:
            value: Any = self.nominal[key] if key in self.nominal else uncertain[key]
            if key in uncertain:
                value = value + uncertain[key].uncertainty * self.streams.normal("tolerance", key)
            setup = replaced(setup, key, value)
        return setup


@dataclass(frozen=True, eq=False)
class Recipe:
    """All that decides a data set's contents."""

    bench: Bench
    count: int
    seed: int
    spans: Mapping[str, Span]
    standards: bool = False  # whether the analyser's raw standards are kept
    approximate: bool = False  # whether costly models give way to their approximations
    warnings: tuple[str, ...] = ()

    @classmethod
    def of(
        cls,
        bench: Bench,
        count: int,
        seed: int,
        ranges: Mapping[str, object],
        standards: bool = False,
        exact: bool = False,
    ) -> Self:
        """Return the checked recipe."""
        if not isinstance(count, int | np.integer) or not 1 <= count <= MOST_MEASUREMENTS:
            raise InputError(
                f"The count must be a whole number from 1 to {MOST_MEASUREMENTS:,}, not {count!r}."
            )
        Draws(seed)
        if bench.material is None:  # the material is drawn, so the bench needs none
            bench = bench.with_values({"sample.eps": 1}).virtual()
        realisation = realise(bench, held())
        warnings = *bench.setup.check_band(bench.setup.frequency), *error_warnings(realisation)
        spans = spans_of(bench, ranges)
        recipe = cls(bench, int(count), int(seed), spans, standards, warnings=warnings)
        return recipe if exact or on_fields(realisation) else recipe._approximated_if_close()

    @property
    def rows(self) -> int:
        """The measurements in each piece."""
        return int(np.clip(PIECE_POINTS // len(self.bench.setup.frequency), 1, LARGEST_PIECE))

    def pieces(self, workers: Workers, done: int = 0) -> Iterator[tuple[int, Piece]]:
        """Yield each piece after the first `done` measurements, with the row where it starts."""
        starts = range(done, self.count, self.rows)
        jobs = (
            partial(self.piece, start // self.rows, min(self.rows, self.count - start))
            for start in starts
        )
        for start, piece in zip(starts, workers.stream(jobs), strict=True):
            yield start, piece
            workers.progress("Measurements", min(start + self.rows, self.count), self.count)

    def piece(self, number: int, rows: int) -> Piece:
        """Return a piece. A measurement that the twin cannot make is NaN, with its drawn labels."""
        with approximating() if self.approximate else nullcontext():
            return self._piece(number, rows)

    def _piece(self, number: int, rows: int) -> Piece:
        # The models take a sample's sizes in batches. Any other key needs a bench of its own.
        if all(key in MATERIAL or key.startswith("sample.") for key in self.spans):
            with suppress(*TRIAL_FAULTS):
                return self._measured(_Recorded(self.seed, rows, number))
        made, fault = [], None
        for row in range(rows):
            draws = _Recorded(self.seed, rows, number, row=row)
            try:
                made.append(self._measured(draws))
            except TRIAL_FAULTS as refusal:
                made.append(_labelled(self._drawn(draws), 1))
                fault = refusal
        if fault and number == 0 and not any("eps" in each for each in made):
            raise InputError(f"None of the first {rows} measurements could be made. {fault}")
        return _joined(made)

    def _drawn(self, draws: Draws) -> dict[str, RealArray]:
        drawn = {key: span.at(draws.uniform("dataset", key)) for key, span in self.spans.items()}
        return drawn | law_parameters(drawn, float(np.median(self.bench.setup.frequency)))

    @np.errstate(all="ignore")
    def _measured(self, draws: _Recorded) -> Piece:
        drawn, bench = self._drawn(draws), self.bench
        nominal = {key: drawn[key] for key in self.spans if key not in MATERIAL}
        rows = len(drawn["eps"])
        if draws.row is not None and nominal:
            bench = with_drawn(bench, self.spans, {k: v.item() for k, v in nominal.items()})
            nominal = {}
        parts = vars(realise(bench, draws)) | {"material": material_of(drawn)}
        realisation = _Varied(**parts, nominal=nominal)
        measurement, setup = measure(realisation), bench.setup
        inputs = Inputs(measurement, setup)
        arrays: Piece = dict(zip(("eps", "mu"), realisation.truth, strict=True))
        arrays |= {f"s.{key}": s for key, s in inputs.readings.items()}
        if "s" in offered(setup):
            del arrays["s.sample"]
            arrays["s"] = inputs.s
        first = next((step for step in setup.steps() if step.key == "sample"), None)
        for step in setup.steps():
            if self.standards or not step.standard:
                trace = measurement.traces[step.name]
                name = "raw" if step is first else f"raw.{step.name}"
                arrays[name] = trace.s if isinstance(trace, Sweep) else trace.volts
        for name, array in arrays.items():
            # What no draw has touched has no axis of trials yet.
            own = 3 if np.iscomplexobj(array) and name not in ("eps", "mu") else 1
            arrays[name] = np.broadcast_to(array, (rows, *array.shape[-own:]))
        true = dict(leaves(realisation.drawn))
        actual = {f"true.{key}": true[key] for key in tolerances(setup)}
        return arrays | _labelled(drawn | actual | draws.kept, rows)

    def _approximated_if_close(self) -> Self:
        """Return the recipe on the costly models' approximations, if they are close enough."""
        with approximating() as used:
            quick = self._piece(0, min(CHECKED, self.rows))
        if not used:
            return self
        full = self._piece(0, min(CHECKED, self.rows))
        names = [name for name in quick if name.partition(".")[0] == "s"]
        off = np.concatenate([np.abs(quick[name] - full[name]).ravel() for name in names])
        if not (typical := float(np.median(off))) <= LARGEST_APPROXIMATION:
            return self
        text = (
            f"For speed, the twin takes {' and '.join(sorted(used))}. In the first "
            f"{len(quick['eps'])} measurements that moves S by {typical:.2g} in the median, "
            f"and by {off.max():.2g} at most. Ask for exact to use the full model."
        )
        warnings = *self.warnings, Notice("approximate-twin", text)
        return replace(self, approximate=True, warnings=warnings)


def _labelled(values: Mapping[str, NDArray[Any]], rows: int) -> Piece:
    """Return values as real columns."""
    labels = {}
    for name, value in values.items():
        column = np.broadcast_to(np.ravel(value), rows)
        parts = {".real": column.real, ".imag": column.imag}
        for suffix, part in (parts if np.iscomplexobj(column) else {"": column}).items():
            labels[f"{LABEL}{name}{suffix}"] = part
    return labels


def _joined(rows: Sequence[Piece]) -> Piece:
    """Return single measurements as one piece, with NaN for what any of them lacks."""
    like = {name: array for row in rows for name, array in row.items()}
    return {
        name: np.concatenate([row.get(name, np.full_like(array, np.nan)) for row in rows])
        for name, array in like.items()
    }
