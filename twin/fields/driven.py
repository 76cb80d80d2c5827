"""A body driven through its ports: its S-parameters with their error, and its field."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from twin.base.arrays import ComplexArray, Real, RealArray
from twin.base.constants import C0, ETA0
from twin.base.exceptions import InputError
from twin.fields.body import Body, dimensions, mapped, properties
from twin.fields.layout import Layout, check_overlaps, lay_out
from twin.fields.mesh import Mesh, graded
from twin.fields.ports import Ports, connect
from twin.fields.reduced import responses, summed
from twin.fields.solution import Field
from twin.fields.system import System, Term, factorised

TOLERANCE = 1e-4
FIRST_ACCURACY = 0.2  # of the coarsest mesh's intervals, as a share of the tolerance
MOST_REFINEMENTS = 4
REDUCTION = 0.1  # the reduced basis's share of the tolerance
ROUNDING = 1e-7  # what double precision leaves in S, on the thinnest elements
SIMILAR = 0.25  # the most that a cell may differ in size for a mesh to be moved and not made anew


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

    The mesh is refined until two in a row agree within `tolerance`. Their difference is the
    stated error, and the finer one's answer is returned. Trials that share their dimensions share
    a reduced basis, and trials that differ a little share the first one's mesh and its error.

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
    meshed: list[tuple[Layout, Mesh, float]] = []
    solves = unknowns = 0
    for points, layout, k0 in geometries:
        if like := next((each for each in meshed if _similar(each[0], layout)), None):
            sweep = _on_mesh(System(layout, like[1].moved(layout)), k0, tolerance)
            sweep = sweep._replace(error=sweep.error + like[2])
        else:
            sweep, mesh = _converged(layout, k0, tolerance)
            meshed.append((layout, mesh, sweep.error.max()))
        s[points], error[points] = sweep.s, sweep.error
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
    if frequency is not None:
        graded(layout, k0, FIRST_ACCURACY * TOLERANCE, 1)


def _geometries(
    body: Body, frequency: Real
) -> tuple[tuple[int, ...], Iterator[tuple[NDArray[np.intp], Layout, RealArray]]]:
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

    def geometry(points: NDArray[np.intp]) -> tuple[NDArray[np.intp], Layout, RealArray]:
        def taken(value: Real) -> Real:
            return np.broadcast_to(value, shape).flat[points]

        one = mapped(body, lambda x: float(np.broadcast_to(x, shape).flat[points[0]]), taken)
        return points, lay_out(one), 2 * np.pi * taken(frequency) / C0

    return shape, (geometry(np.flatnonzero(kinds == kind)) for kind in np.argsort(firsts))


def _similar(one: Layout, other: Layout) -> bool:
    if not one.like(other):
        return False
    pairs = ((one.r, other.r), (one.z, other.z))
    ratios = [np.diff(a[np.isfinite(a)]) / np.diff(b[np.isfinite(b)]) for a, b in pairs]
    return bool(np.all(np.abs(np.log(np.concatenate(ratios))) < SIMILAR))


def _converged(layout: Layout, k0: RealArray, tolerance: float) -> tuple[Sweep, Mesh]:
    """Return the sweep on the first mesh that agrees with the one before it, and that mesh."""
    coarse, mesh = (graded(layout, k0, FIRST_ACCURACY * tolerance, level) for level in (0, 1))
    last = _on_mesh(System(layout, coarse), k0, tolerance)
    solves = last.solves
    for level in range(2, MOST_REFINEMENTS + 2):
        sweep = _on_mesh(System(layout, mesh), k0, tolerance)
        solves += sweep.solves
        error = np.abs(sweep.s - last.s).max(axis=(1, 2)) + sweep.error
        if error.max() <= tolerance or level > MOST_REFINEMENTS:
            break
        try:
            last, mesh = sweep, graded(layout, k0, FIRST_ACCURACY * tolerance, level)
        except InputError:  # too large to refine, so the error stands as it is
            break
    return sweep._replace(error=error, solves=solves), mesh


def _driven(system: System, k0: RealArray) -> tuple[list[Term], Ports]:
    ports = connect(system, k0)
    mass = [term._replace(factor=-(k0**2) * term.factor) for term in system.mass(len(k0))]
    return [*system.stiffness(len(k0)), *mass, *system.walls(k0), *ports.terms], ports


def _on_mesh(system: System, k0: RealArray, tolerance: float) -> Sweep:
    terms, ports = _driven(system, k0)
    response, error, solves = responses(terms, ports.sources, ports.weights, REDUCTION * tolerance)
    return Sweep(ports.scattering(response), error + ROUNDING, system.size, solves)
