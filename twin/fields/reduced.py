"""A reduced basis, so that a whole sweep costs a few factorisations.

The system is projected on solutions at a few points, each taken where the answer is least sure.
A factorisation also corrects the solutions at other points, which costs far less than another.
The system is symmetric and the basis real, so the error in S is the square of that in the field.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from twin.base.arrays import ComplexArray, RealArray
from twin.fields.system import Sparse, Term, factorised

MOST_VECTORS = 140  # beyond this, two smaller bases are quicker than one
NEIGHBOURS = (0.1, 0.3, 0.6, 1.0)  # the points that a factorisation corrects, by rank of distance
INDEPENDENT = 1e-7  # of a vector that lies outside the basis, for it to be added
CHUNK = 2_000_000  # entries of small matrices held at once


def responses(
    terms: Sequence[Term], sources: RealArray, weights: RealArray, tolerance: float
) -> tuple[ComplexArray, RealArray, int]:
    """Return sourcesᵀ A⁻¹ sources at every point, its weighted error, and the factorisations.

    The error is the change that the last factorisation made, which was where the one before it
    had left the most doubt.
    """
    points = len(weights)
    basis = _Basis(terms, sources)
    response = np.full(weights.shape, np.inf, complex)
    solved = np.zeros(points, bool)
    anchor = points // 2
    while True:
        solved[anchor] = True
        before = response
        cut = basis.enrich(anchor, others=not solved.all())
        response = basis.responses(basis.size)
        change = np.where(solved, 0, _distance(response, before, weights))
        if change.max() <= tolerance:
            return response, change, int(solved.sum())
        if basis.size > MOST_VECTORS:
            break
        doubt = _distance(response, basis.responses(cut), weights)
        anchor = int(np.argmax(np.where(solved, -1, doubt)))

    del basis
    count = int(solved.sum())
    order = np.argsort(weights[:, 0, 0], kind="stable")  # which grows with the frequency
    for half in np.array_split(order, 2):
        part = [term._replace(factor=term.factor[half]) for term in terms]
        response[half], change[half], more = responses(part, sources, weights[half], tolerance)
        count += more
    return response, change, count


def summed(terms: Sequence[Term], point: int) -> Sparse:
    """Return the system's matrix at one point."""
    smallest_first = sorted(terms, key=lambda term: term.matrix.nnz)
    return sum(term.matrix * term.factor[point] for term in smallest_first)


def _distance(one: ComplexArray, other: ComplexArray, weights: RealArray) -> RealArray:
    return np.asarray((np.abs(one - other) * weights).max(axis=(1, 2)))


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

    def enrich(self, anchor: int, others: bool) -> int:
        """Add what one factorisation gives. Return the size before its last corrections."""
        factors = factorised(summed(self.terms, anchor))
        self._add(factors.solve(self.sources.astype(complex)))
        if not others:
            return self.size
        ranked = np.argsort(np.abs(self.places - self.places[anchor]).max(axis=1), kind="stable")
        ranks = np.unique(np.ceil(np.multiply(NEIGHBOURS, len(ranked) - 1)).astype(int))
        sizes = []
        for point in ranked[ranks]:
            sizes.append(self.size)
            amounts = self._amounts(np.array([point]), self.size)[0]
            field = self.vectors.T @ amounts.real + 1j * (self.vectors.T @ amounts.imag)
            applied = sum(term.factor[point] * term.apply(field) for term in self.terms)
            self._add(factors.solve(self.sources - applied))
        return sizes[len(sizes) // 2]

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
        self.projected = projected
