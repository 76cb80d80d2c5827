"""A reduced basis, so that a whole sweep costs a few factorisations.

The system is projected on solutions at a few points, each taken where the answer is least sure.
A factorisation also corrects the solutions at other points, which costs far less than another.
The system is symmetric and the basis real, so the error in S is the square of that in the field.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from twin.base.arrays import ComplexArray, RealArray
from twin.fields.ports import Ports, leverage
from twin.fields.system import Sparse, Term, factorised

MOST_VECTORS = 180  # beyond this, two smaller bases are quicker than one
NEIGHBOURS = (0.1, 0.3, 0.6, 1.0)  # the points that a factorisation corrects, by rank of distance
ROUNDS = 2  # of such corrections
INDEPENDENT = 1e-7  # of a vector that lies outside the basis, for it to be added
LEAST_LEVERAGE = 0.01  # below it, the error is held to a size and not to a share
CHUNK = 2_000_000  # entries of small matrices held at once


class Plan(NamedTuple):
    """Some points, the anchors among them whose factorisations serve all, and the error left."""

    points: NDArray[np.intp]
    anchors: list[int]
    error: RealArray


def swept(
    terms: Sequence[Term], ports: Ports, tolerance: float
) -> tuple[ComplexArray, list[Plan], int]:
    """Return S at every point, how it was reached, and the number of factorisations.

    It ends when a factorisation at the point of most doubt changes no admittance by more than
    the share `tolerance`. The largest change is taken as the error of the basis without it.
    """
    points = np.arange(len(ports.roots))
    basis = _Basis(terms, ports.sources)
    s = np.array(np.inf, complex)
    anchors = [len(points) // 2]
    while True:
        before, cut = s, basis.enrich(anchors[-1])
        s = ports.scattering(basis.responses(basis.size))
        scale = np.clip(leverage(s), LEAST_LEVERAGE, 1)
        change = _distance(s, before) / scale
        if change.max() <= tolerance:
            return s, [Plan(points, anchors[:-1], change.max() * scale)], len(anchors)
        if len(anchors) == len(points):
            return s, [Plan(points, anchors, np.zeros(len(points)))], len(anchors)
        if basis.size > MOST_VECTORS:
            break
        doubt = _distance(s, ports.scattering(basis.responses(cut))) / scale
        doubt[anchors] = -1
        anchors.append(int(np.argmax(doubt)))

    del basis
    change[anchors] = 0
    plans, solves = [Plan(points, anchors, tolerance * scale)], len(anchors)
    left = np.flatnonzero(change > tolerance)
    left = left[np.argsort(np.abs(ports.roots[left, 0]), kind="stable")]  # by frequency
    for half in filter(len, np.array_split(left, 2)):
        s[half], later, more = swept(_at(terms, half), ports.at(half), tolerance)
        plans += [plan._replace(points=half[plan.points]) for plan in later]
        solves += more
    return s, plans, solves


def replayed(terms: Sequence[Term], ports: Ports, plans: Sequence[Plan]) -> ComplexArray:
    """Return S of a like system, on another mesh or geometry, by the same anchors."""
    response = np.empty((*ports.roots.shape, ports.roots.shape[1]), complex)
    for plan in plans:
        basis = _Basis(_at(terms, plan.points), ports.sources)
        for anchor in plan.anchors:
            basis.enrich(anchor)
        response[plan.points] = basis.responses(basis.size)
    return ports.scattering(response)


def _at(terms: Sequence[Term], points: NDArray[np.intp]) -> list[Term]:
    return [term._replace(factor=term.factor[points]) for term in terms]


def summed(terms: Sequence[Term], point: int) -> Sparse:
    """Return the system's matrix at one point."""
    smallest_first = sorted(terms, key=lambda term: term.matrix.nnz)
    return sum(term.matrix * term.factor[point] for term in smallest_first)


def _distance(one: ComplexArray, other: ComplexArray) -> RealArray:
    return np.asarray(np.abs(one - other).max(axis=(1, 2)))


class _Basis:
    """Real vectors, orthonormal under the system's diagonal, and the terms projected on them."""

    def __init__(self, terms: Sequence[Term], sources: RealArray) -> None:
        self.terms, self.sources = terms, sources
        self.factors = np.transpose([term.factor for term in terms])
        typical = np.abs(self.factors).mean(axis=0)
        diagonals = np.abs([term.matrix.diagonal() for term in terms])
        self.metric = typical @ diagonals
        self.places = np.log(self.factors)
        self.vectors = np.zeros((0, len(sources)))
        self.projected = np.zeros((len(terms), 0, 0), complex)

    @property
    def size(self) -> int:
        return len(self.vectors)

    def enrich(self, anchor: int) -> int:
        """Add what one factorisation gives. Return the size before its last corrections."""
        factors = factorised(summed(self.terms, anchor))
        self._add(factors.solve(self.sources.astype(complex)))
        if len(self.factors) == 1:
            return self.size
        ports = self.sources.shape[1]
        ranked = np.argsort(np.abs(self.places - self.places[anchor]).max(axis=1), kind="stable")
        ranks = np.unique(np.ceil(np.multiply(NEIGHBOURS, len(ranked) - 1)).astype(int))
        points = ranked[ranks]
        for _ in range(ROUNDS):
            cut = self.size
            amounts = np.concatenate(list(self._amounts(points, cut)), axis=1)
            fields = (self.vectors.T @ np.ascontiguousarray(amounts).view(float)).view(complex)
            residuals = np.tile(self.sources + 0j, len(points))
            for term in self.terms:
                residuals -= term.apply(fields) * np.repeat(term.factor[points], ports)
            self._add(factors.solve(residuals))
        return cut

    def responses(self, size: int) -> ComplexArray:
        """Return the response at every point from the first `size` vectors."""
        points = np.arange(len(self.factors))
        chunks = np.array_split(points, 1 + len(points) * size**2 // CHUNK)
        left = (self.vectors[:size] @ self.sources).T
        return np.concatenate([left @ self._amounts(chunk, size) for chunk in chunks])

    def _amounts(self, points: NDArray[np.intp], size: int) -> ComplexArray:
        matrices = np.tensordot(self.factors[points], self.projected[:, :size, :size], axes=1)
        right = (self.vectors[:size] @ self.sources)[None] + 0j
        return np.asarray(np.linalg.solve(matrices, right), complex)

    def _add(self, fields: ComplexArray) -> None:
        old, norm = self.size, np.sqrt(self.metric @ np.abs(fields) ** 2)
        new = np.concatenate([fields.real.T, fields.imag.T]) / np.tile(norm + 1e-300, 2)[:, None]
        for _ in range(2):  # twice, since once leaves rounding behind
            new -= (new * self.metric) @ self.vectors.T @ self.vectors
            squares, mixes = np.linalg.eigh((new * self.metric) @ new.T)
            kept = squares > max(INDEPENDENT**4, INDEPENDENT**2 * squares.max(initial=0))
            new = (mixes[:, kept] / np.sqrt(squares[kept])).T @ new
        self.vectors = np.concatenate([self.vectors, new])
        projected = np.zeros((len(self.terms), self.size, self.size), complex)
        projected[:, :old, :old] = self.projected
        columns = np.ascontiguousarray(new.T, complex)
        for block, term in zip(projected, self.terms, strict=True):
            block[:, old:] = (self.vectors @ term.apply(columns).view(float)).view(complex)
            block[old:, :old] = block[:old, old:].T
        self.projected = (projected + projected.mT) / 2
