"""A body driven through its ports: its S-parameters with their error, and its field."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from twin.base.arrays import Complex, ComplexArray, Real, RealArray
from twin.base.constants import C0, ETA0
from twin.base.exceptions import InputError
from twin.fields.body import Body, dimensions, mapped, properties
from twin.fields.layout import Layout, check_overlaps, lay_out
from twin.fields.mesh import REFINEMENT, Mesh, graded
from twin.fields.ports import Ports, connect, leverage
from twin.fields.reduced import Plan, replayed, summed, swept
from twin.fields.solution import Field
from twin.fields.system import System, Term, factorised

TOLERANCE = 1e-4
FIRST_ACCURACY = 0.11  # of the coarsest mesh's intervals, as a share of the tolerance
MOST_REFINEMENTS = 4
REDUCTION = 0.2  # the reduced basis's share of the tolerance
ROUNDING = 1e-7  # what double precision leaves in S, on the thinnest elements
HIDDEN = 3  # how many elements' errors may cancel unseen between two meshes
SIMILAR = 0.25  # the most that a cell may differ in size for a mesh to be moved and not made anew
LARGE_MESH = 20_000  # unknowns, above which a sweep may be split into octaves
WORTH_SPLITTING = 0.8  # of the whole sweep's unknowns, that one part must fall below

Points = NDArray[np.intp]


class Sweep(NamedTuple):
    """The S-parameters of a body.

    Attributes
    ----------
    s
        Shaped ``(..., frequency, port, port)``.
    error
        The estimated bound on the error of any entry of S, shaped ``(..., frequency)``.
    unknowns
        Of the finest mesh.
    solves
        How many times a mesh's system was factorised.
    """

    s: ComplexArray
    error: RealArray
    unknowns: int
    solves: int


def scattering(body: Body, frequency: Real, tolerance: float = TOLERANCE) -> Sweep:
    """Return a body's S-parameters, and a bound on their error.

    The mesh is refined until two in a row agree within `tolerance`. The finer one's answer is
    returned, and its stated error is at least their difference. Trials of equal dimensions share a
    reduced basis, and trials that differ a little share the first one's mesh and its error.

    Parameters
    ----------
    body
        With at least one port.
    frequency
        In hertz.
    tolerance
        The error in S to aim for. At a very sharp resonance it may not be met: see `Sweep.error`.

    Returns
    -------
    Sweep
    """
    if not body.ports:
        raise InputError("The body has no port to drive it. Add one.")
    shape, geometries = _geometries(body, frequency)
    s = np.empty((int(np.prod(shape)), len(body.ports), len(body.ports)), complex)
    error = np.empty(len(s))
    meshed: list[_Meshed] = []
    solves = unknowns = 0
    for points, layout, k0 in geometries:
        like = next((each for each in meshed if each.serves(layout, k0)), None)
        passes = list(like.repeated(layout) if like else _converged(layout, k0, tolerance))
        if like is None:
            meshed.append(_Meshed(layout, k0, [each for each, _ in passes]))
        for each, sweep in passes:
            s[points[each.points]], error[points[each.points]] = sweep.s, each.error
            solves, unknowns = solves + sweep.solves, max(unknowns, sweep.unknowns)
    return Sweep(s.reshape(*shape, *s.shape[1:]), error.reshape(shape), unknowns, solves)


def s_parameters(body: Body, frequency: Real) -> ComplexArray:
    """Return a body's S-parameters at the default tolerance, as `scattering` gives them."""
    return scattering(body, frequency).s


def field(body: Body, frequency: float, port: int = 0) -> Field:
    """Return the field in a body at one frequency.

    Parameters
    ----------
    body
        With one value for each dimension and property.
    frequency
        In hertz.
    port
        The index of the port that is driven. The others are matched.

    Returns
    -------
    Field
    """
    shape, geometries = _geometries(body, frequency)
    if np.prod(shape) != 1 or not 0 <= port < len(body.ports):
        raise InputError("A field is of one body at one frequency, driven at one of its ports.")
    _, layout, k0 = next(geometries)
    system = System(layout, graded(layout, k0, FIRST_ACCURACY * TOLERANCE, 1))
    terms, ports = _driven(system, k0)
    amounts = factorised(summed(terms, 0)).solve(ports.sources[:, port] + 0j)
    # A current wave a carries pi eta0 |a|² γ / (j k0 eps) watts, and the source is 2 a γ / eps.
    drive = 2 * ports.roots[0, port] * ports.shifts[0, port] * np.sqrt(1j * k0[0] / (np.pi * ETA0))
    return Field(system, float(k0[0]), drive * amounts)


def check(body: Body, frequency: Real | None = None) -> None:
    """Raise `InputError` if a body cannot be meant as it is drawn. Nothing is solved.

    Parameters
    ----------
    body
        Its boxes must all show and be reached, and its ports must fit their lines.
    frequency
        If it is given, the body must also be small enough in wavelengths to be solved.
    """
    _, layout, k0 = next(_geometries(body, 1.0 if frequency is None else frequency)[1])
    check_overlaps(layout)
    accuracy = FIRST_ACCURACY * TOLERANCE
    for band in () if frequency is None else _bands(layout, k0, accuracy):
        graded(_at(layout, band), k0[band], accuracy, 1)


def _geometries(
    body: Body, frequency: Real
) -> tuple[tuple[int, ...], Iterator[tuple[Points, Layout, RealArray]]]:
    """Return the shape of the batch, and each distinct geometry with its points and their k0."""
    if not np.all(np.isfinite(frequency) & (np.asarray(frequency) > 0)):
        raise InputError("The field solver needs frequencies above zero.")
    lengths = np.stack(np.broadcast_arrays(0.0, *dimensions(body)), axis=-1)
    values = (frequency, lengths[..., 0], *properties(body))
    shape = np.broadcast_shapes((1,), *map(np.shape, values))
    _, firsts, kinds = np.unique(
        lengths.reshape(-1, lengths.shape[-1]), axis=0, return_index=True, return_inverse=True
    )
    kinds = np.broadcast_to(kinds.reshape(lengths.shape[:-1]), shape).ravel()

    def geometry(points: Points) -> tuple[Points, Layout, RealArray]:
        def taken(value: Complex) -> NDArray[Any]:
            return np.broadcast_to(value, shape).flat[points]

        one = mapped(body, lambda x: float(np.broadcast_to(x, shape).flat[points[0]]), taken)
        return points, lay_out(one), 2 * np.pi * taken(frequency) / C0

    return shape, (geometry(np.flatnonzero(kinds == kind)) for kind in np.argsort(firsts))


class _Pass(NamedTuple):
    """How some points were solved, and with what error."""

    points: Points
    mesh: Mesh
    plans: Sequence[Plan]
    error: RealArray


class _Meshed(NamedTuple):
    """A solved geometry."""

    layout: Layout
    k0: RealArray
    passes: list[_Pass]

    def repeated(self, other: Layout) -> Iterator[tuple[_Pass, Sweep]]:
        """Yield the same passes over a nearby geometry."""
        for each in self.passes:
            system = System(_at(other, each.points), each.mesh.moved(other))
            yield each, _on_mesh(system, self.k0[each.points], 0, each.plans)[0]

    def serves(self, other: Layout, k0: RealArray) -> bool:
        """Return whether another geometry is so near that these meshes can be moved to it."""
        one = self.layout
        if not (one.like(other) and np.array_equal(self.k0, k0)):
            return False
        pairs = ((one.r, other.r), (one.z, other.z))
        ratios = [np.diff(a[np.isfinite(a)]) / np.diff(b[np.isfinite(b)]) for a, b in pairs]
        ratios += map(np.divide, properties(one.body), properties(other.body))
        return bool(np.all(np.abs(np.log(np.concatenate(ratios))) < SIMILAR))


def _at(layout: Layout, points: Points) -> Layout:
    return replace(layout, body=mapped(layout.body, float, lambda value: value[points]))


def _bands(layout: Layout, k0: RealArray, accuracy: float) -> Iterator[Points]:
    """Yield the points in groups, from the highest frequency down, each to have its own mesh.

    A large body rings at low frequency, where a small mesh makes its many solves cheap.
    """

    def unknowns(points: Points) -> int:
        return graded(_at(layout, points), k0[points], accuracy, 0).unknowns(layout)

    left = np.arange(len(k0))
    while (whole := unknowns(left)) > LARGE_MESH:
        high = k0[left] > k0[left].max() / 2
        if high.all() or min(unknowns(left[high]), unknowns(left[~high])) > WORTH_SPLITTING * whole:
            break
        yield left[high]
        left = left[~high]
    yield left


def _converged(layout: Layout, k0: RealArray, tolerance: float) -> Iterator[tuple[_Pass, Sweep]]:
    """Yield ever finer sweeps of the points at which the last two meshes do not yet agree."""
    accuracy = FIRST_ACCURACY * tolerance
    for points in list(_bands(layout, k0, accuracy)):
        meshes = partial(graded, _at(layout, points), k0[points], accuracy)
        mesh = meshes(1)
        coarse, plans = _on_mesh(System(_at(layout, points), meshes(0)), k0[points], tolerance)
        last, solves = coarse.s, coarse.solves
        for level in range(1, MOST_REFINEMENTS + 1):
            sweep, plans = _on_mesh(System(_at(layout, points), mesh), k0[points], tolerance, plans)
            error = np.abs(sweep.s - last).max(axis=(1, 2)) + sweep.error
            # Errors of opposite sign may cancel in that difference, so the mesh's own aim is added.
            error += HIDDEN * accuracy / REFINEMENT**level * leverage(sweep.s)
            yield _Pass(points, mesh, plans, error), sweep._replace(solves=solves + sweep.solves)
            left = error > tolerance
            if not left.any() or level == MOST_REFINEMENTS:
                break
            try:
                mesh = meshes(level + 1)
            except InputError:  # too large to refine, so the error stands as it is
                break
            points, last, plans, solves = points[left], sweep.s[left], (), 0


def _driven(system: System, k0: RealArray) -> tuple[list[Term], Ports]:
    ports = connect(system, k0)
    mass = [term._replace(factor=-(k0**2) * term.factor) for term in system.mass(len(k0))]
    return [*system.stiffness(len(k0)), *mass, *system.walls(k0), *ports.terms], ports


def _on_mesh(
    system: System, k0: RealArray, tolerance: float, plans: Sequence[Plan] = ()
) -> tuple[Sweep, Sequence[Plan]]:
    """Return the sweep with the reduced basis's error alone. `plans` spare the search for it."""
    terms, ports = _driven(system, k0)
    if plans:
        s = replayed(terms, ports, plans)
        solves = sum(len(plan.anchors) for plan in plans)
    else:
        s, plans, solves = swept(terms, ports, REDUCTION * tolerance)
    error = np.empty(len(k0))
    for plan in plans:
        error[plan.points] = plan.error + ROUNDING
    return Sweep(s, error, system.size, solves), plans
