"""Polynomials in place of the twin's costly models and of the inversion.

Everything between them stays exact: the draws, the instrument's errors and the calibration.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from solvers.core.method import find_method
from solvers.core.readings import Calibrated
from solvers.inversion import read
from twin.base.arrays import BoolArray, ComplexArray, RealArray
from twin.truth.costly import Model, standing_in
from twin.truth.realisation import Realisation
from twin.truth.rig import measure
from verification.studies.nominal import Call, Nominal, as_vector, pooled, rounds
from verification.studies.polynomial import Polynomial

# A direction in which the sizes scatter this much less than in the strongest is only rounding.
LEAST_SCATTER = 1e-4


@dataclass(frozen=True, eq=False)
class ModelSurrogate:
    """One of the twin's costly calls, as a polynomial in the arguments that differ by trial."""

    example: Call
    varying: tuple[int, ...]  # places among the arguments' leaves
    polynomial: Polynomial | None

    @classmethod
    def trained(cls, calls: Sequence[Call], training: int, step: float) -> Self:
        """Return the surrogate of the same call in several blocks of trials.

        The first `training` blocks are fitted. The others only show how the arguments vary, which
        are moved by `step` of their scatter for the Jacobian.
        """
        first = calls[0]
        leaves = list(_leaves(first.arguments))
        varying = tuple(place for place, leaf in enumerate(leaves) if np.ndim(leaf) == 2)
        if not varying:
            return cls(first, (), None)
        points = first.answer.shape[1]
        x = np.concatenate([_inputs(call.arguments, varying, points) for call in calls])
        y = np.concatenate([_outputs(call.answer) for call in calls[:training]])

        is_size = [leaves[n].shape[1] == 1 and np.isrealobj(leaves[n]) for n in varying]
        centre, (moves, coordinates) = x.mean(axis=0), _directions(x, np.repeat(is_size, 2), step)
        nearby = np.concatenate([centre[None], centre + moves])
        for place, column in zip(varying, np.moveaxis(nearby.view(complex), -1, 0), strict=True):
            column = column[:, : leaves[place].shape[1]]
            leaves[place] = column if np.iscomplexobj(leaves[place]) else column.real
        answers = _outputs(first.model(*_rebuilt(first.arguments, iter(leaves))))
        jacobian = np.einsum("dfi,dfo->fio", coordinates, answers[1:] - answers[0])
        return cls(first, varying, Polynomial(centre, answers[0], jacobian).trained(x[: len(y)], y))

    def __call__(self, model: Model, arguments: tuple[Any, ...]) -> ComplexArray:
        if not self._serves(model, arguments):
            return model(*arguments)
        if self.polynomial is None:
            return self.example.answer.copy()
        shape = self.example.answer.shape[1:]
        y = self.polynomial(_inputs(arguments, self.varying, shape[0]))
        return y.view(complex).reshape(-1, *shape)

    def _serves(self, model: Model, arguments: tuple[Any, ...]) -> bool:
        given, known = list(_leaves(arguments)), list(_leaves(self.example.arguments))
        return (
            model is self.example.model
            and len(given) == len(known)
            and all(n in self.varying or np.array_equal(x, known[n]) for n, x in enumerate(given))
        )


def features(nominal: Nominal, calibrated: Calibrated) -> RealArray:
    """Return what the inversion's polynomial takes: a first answer, the readings and their noise.

    The first answer is the working point's `near`, which does a fixture's own calibration
    exactly. It is taken of each round of repeats, since the sample may lie elsewhere in each.
    The noise is there because a method may weigh its data by it.
    """
    near, setup = nominal.solved.parts[0][1].near, nominal.measurement.setup
    answers = [near(readings.s, setup) for readings in rounds(calibrated, setup)]
    first = np.mean([as_real(*np.broadcast_arrays(*answer)) for answer in answers], axis=0)
    readings = pooled(calibrated, setup)
    noise = [np.broadcast_to(readings.noise(key), s.shape) for key, s in readings.s.items()]
    parts = first, as_vector(readings.s).view(float), *(x.reshape(*x.shape[:-2], -1) for x in noise)
    shape = np.broadcast_shapes((1, 1), *(part.shape[:-1] for part in parts))
    return np.concatenate([np.broadcast_to(x, (*shape, x.shape[-1])) for x in parts], axis=-1)


def inversion_surrogate(x: RealArray, y: RealArray) -> Polynomial:
    """Return eps and mu as a polynomial in the `features`, from exact trials' `x` and `y`."""
    centre = x.mean(axis=0)
    jacobian = np.broadcast_to(np.eye(x.shape[-1], 4), (*centre.shape, 4))
    return Polynomial(centre, centre[:, :4], jacobian).trained(x, y)


def as_real(eps: ComplexArray, mu: ComplexArray) -> RealArray:
    """Return the real and imaginary parts of eps and mu along a last axis."""
    return np.ascontiguousarray(np.stack([eps, mu], axis=-1), complex).view(float)


@dataclass(frozen=True, eq=False)
class Surrogate:
    """A whole measurement and its inversion, without a costly solve."""

    models: Sequence[ModelSurrogate]  # in the order in which the twin calls them
    inversion: Polynomial
    nominal: Nominal

    def solve(self, realisation: Realisation[Any]) -> tuple[ComplexArray, ComplexArray]:
        """Return the eps and mu that the world's trials would be measured to have."""
        waiting = iter(self.models)

        def substitute(model: Model, arguments: tuple[Any, ...]) -> ComplexArray:
            following = next(waiting, None)
            return following(model, arguments) if following else model(*arguments)

        with standing_in(substitute):
            measurement = measure(realisation)
        setup = measurement.setup
        calibrated = read(measurement, find_method(setup.kind, setup.solver.method))
        y = self.inversion(features(self.nominal, calibrated)).view(complex)
        return y[..., 0], y[..., 1]


def _directions(x: RealArray, is_size: BoolArray, step: float) -> tuple[RealArray, RealArray]:
    """Return moves of the inputs, and the weights that find each move's amount in any change.

    Both are shaped (direction, frequency, input). The sizes move together along their principal
    axes: many edges of a body share one size, and must stay together, and each new geometry costs
    a mesh. Every other input moves by itself.
    """
    scatter = np.where(np.ptp(x, axis=0) > 0, x.std(axis=0), 0)
    inverse = 1 / np.where(scatter > 0, scatter, np.inf)
    sizes = (x[:, 0] - x[:, 0].mean(axis=0)) * inverse[0] * is_size
    _, singular, axes = np.linalg.svd(sizes / np.sqrt(len(x)), full_matrices=False)
    kept = singular > LEAST_SCATTER * singular[0]
    alone = np.eye(x.shape[-1])[scatter.any(axis=0) & ~is_size]
    axes = np.concatenate([axes[kept], alone])[:, None]
    lengths = step * np.append(singular[kept], np.ones(len(alone)))[:, None, None]
    return axes * lengths * scatter, axes / lengths * inverse


def _inputs(arguments: tuple[Any, ...], varying: tuple[int, ...], points: int) -> RealArray:
    leaves = list(_leaves(arguments))
    columns = np.broadcast_arrays(np.zeros((1, points)), *(leaves[n] for n in varying))[1:]
    return np.ascontiguousarray(np.stack(columns, axis=-1), complex).view(float)


def _outputs(answer: ComplexArray) -> RealArray:
    return np.ascontiguousarray(answer, complex).reshape(*answer.shape[:2], -1).view(float)


def _leaves(node: Any) -> Iterator[Any]:
    if isinstance(node, tuple | list):
        for child in node:
            yield from _leaves(child)
    else:
        yield node


def _rebuilt(node: Any, leaves: Iterator[Any]) -> Any:
    if not isinstance(node, tuple | list):
        return next(leaves)
    children = [_rebuilt(child, leaves) for child in node]
    return getattr(type(node), "_make", type(node))(children)
