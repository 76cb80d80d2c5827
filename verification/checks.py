"""What ``epsmu verify`` runs: proofs, misprints, references, fields and round trips."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np

from sim_instruments.client.procedure import acquire_virtual
from solvers.inversion import invert
from twin.base.exceptions import InputError
from twin.lab.setup import KINDS
from twin.materials.library import named
from twin.physics.flange.model import Flange, Layer
from twin.truth.bench import Bench
from twin.truth.random_streams import RandomStreams
from twin.truth.rig import realise
from verification.core.comparison import stacked
from verification.core.proofs import PROOFS, Proof
from verification.core.references import REFERENCES, Reference
from verification.fields import ANALYTIC_MODEL, analytic_distance, shape_effect
from verification.misprints import MISPRINTS, Misprint
from verification.studies.nominal import truth_at, uncertainties

ROUND_TRIP = 1e-3  # of eps or mu, beyond the uncertainty that a method states for its own model

Status = Literal["pass", "FAIL", "open"]  # open: there is nothing to judge it by
Finding = tuple[Status, str]


@dataclass(frozen=True)
class Check:
    """A statement, and the function that tests it."""

    statement: str
    find: Callable[[], Finding]

    def run(self) -> Finding:
        """Return the status and the figure behind it. A check that raises has failed."""
        try:
            with np.errstate(all="ignore"):
                return self.find()
        except Exception as fault:
            return "FAIL", f"{type(fault).__name__}: {fault}"


def proofs() -> Iterator[Check]:
    """Yield a check for each symbolic proof."""

    def find(proof: Proof) -> Finding:
        return ("pass", "exact") if proof.holds() else ("FAIL", "a residual is not zero")

    for proof in sorted(PROOFS.all().values(), key=lambda proof: proof.residuals.__module__):
        yield Check(proof.statement.rstrip("."), partial(find, proof))


def misprints() -> Iterator[Check]:
    """Yield a check for each misprint of the source papers."""

    def find(entry: Misprint) -> Finding:
        printed, corrected = entry.work().misses()
        figures = f"off by {printed:.2g} as printed, {corrected:.1g} as corrected"
        return _status(entry.is_shown_by(printed, corrected)), figures

    for entry in MISPRINTS.all().values():
        yield Check(f"{entry.where}: {entry.correction.rstrip('.')}", partial(find, entry))
    yield Check("FGM-125: one paper has eps'' = 0.00464, the other 0.0464", _absorbers_loss)


def references() -> Iterator[Check]:
    """Yield a check for each comparison with an independent result."""

    def find(reference: Reference) -> Finding:
        misses = np.abs(reference.misses())
        figures = f"off by {misses.max():.1e}, limit {reference.within:.0e}, cases {len(misses)}"
        return _status(misses.max() <= reference.within), figures

    for reference in REFERENCES.all().values():
        yield Check(reference.statement, partial(find, reference))


def fields(benches: Sequence[Bench], named: bool) -> Iterator[Check]:
    """Yield each bench's analytic model against the finite elements, solved here and now.

    Benches that were not `named` by the user are left out where there is nothing to compare.
    """

    def compared(bench: Bench) -> Finding:
        try:
            distance = analytic_distance(bench)
        except InputError as fault:
            return "open", str(fault).rstrip(".")
        usual, worst = np.median(distance), distance.max()
        limits = "limits {:.0e} and {:.0e}".format(*ANALYTIC_MODEL)
        figures = f"S differs by {usual:.1e} (median) and {worst:.1e} (worst), {limits}"
        return _status(usual <= ANALYTIC_MODEL[0] and worst <= ANALYTIC_MODEL[1]), figures

    def left_out(bench: Bench) -> Finding:
        return "open", f"it moves S by up to {shape_effect(bench).max():.1e}"

    for bench in benches:
        if named or bench.setup.body(bench.setup.frequency, 1, 1):
            yield Check(
                f"{bench.name}: the analytic model, against the fields", partial(compared, bench)
            )
        if named and (shapes := bench.setup.shapes()):
            statement = f"{bench.name}: what that model leaves out ({', '.join(shapes)})"
            yield Check(statement, partial(left_out, bench))


def round_trips(benches: Sequence[Bench], every_kind: bool = True) -> Iterator[Check]:
    """Yield a simulation and inversion of each bench, through its emulated instruments."""
    for bench in benches:
        yield Check(f"{bench.name}, through its instruments", partial(_round_trip, bench))
    if every_kind:
        for kind in sorted(KINDS.all().keys() - {bench.setup.kind for bench in benches}):
            yield Check(kind, lambda: ("open", "no ready-made bench; name one to check it"))


def _round_trip(bench: Bench) -> Finding:
    # The analyser's systematic errors stay on, since the calibration has to remove them.
    bench = bench.only(*bench.errors.keys() & {"analyser"})
    result = invert(acquire_virtual(bench))
    eps, mu = truth_at(realise(bench, RandomStreams()), result.frequency)
    size, kept = np.repeat(np.abs([eps, mu]), 2, axis=0), ~result.flagged
    if kept.mean() < 0.5:
        return "FAIL", f"{result.flagged.sum()} of {kept.size} points are flagged"
    errors = np.abs(stacked(result.eps - eps, result.mu - mu))
    within = errors <= ROUND_TRIP * size + 2 * uncertainties(result)
    figures = f"{kept.sum()} of {kept.size} points within {(errors / size)[:, kept].max():.1e}"
    return _status(within[:, kept].all()), figures


def _absorbers_loss() -> Finding:
    """Return how much the two values differ in S. No calculation can choose between them."""
    flange, mu = Flange((3.125e-3, 6.9e-3, 7.9e-3, 17.3735e-3)), 0.576 - 0.484j
    ours, other = (
        flange.scattering(3e9, [Layer(eps, mu, 3.175e-3)])
        for eps in (named("FGM-125").eps(10e9), 7.32 - 0.00464j)
    )
    return "open", f"undecidable; it moves the triaxial S by {np.abs(ours - other).max():.1g}"


def _status(passed: object) -> Status:
    return "pass" if passed else "FAIL"
