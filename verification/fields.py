"""A bench's analytic model against the finite elements, on the bench's own geometry."""

from dataclasses import replace

import numpy as np

from twin.base.arrays import ComplexArray, RealArray
from twin.base.exceptions import InputError
from twin.truth.bench import Bench
from twin.truth.realisation import RESPONSES
from twin.truth.rig import as_swept, realise
from verification.studies.draws import held
from verification.studies.nominal import idealised

POINTS = 9
# The most that S may differ: in the median, and at the worst point, where a sharp resonance
# magnifies the least shift. The first is three times the finite elements' own tolerance.
ANALYTIC_MODEL = 3e-4, 1e-2


def analytic_distance(bench: Bench) -> RealArray:
    """Return by frequency how far the analytic model's S is from the finite elements'.

    The shapes that the analytic model leaves out are taken from both, and so are all the errors.
    """
    ideal = idealised(bench.only()).with_values(dict.fromkeys(bench.setup.optional_shapes()))
    if ideal.setup.body(ideal.setup.frequency, 1, 1) is None:
        raise InputError("It is not a body of revolution with all its sizes.")
    return _distance(_scattering(ideal, "fast"), _scattering(ideal, "fields"))


def shape_effect(bench: Bench) -> RealArray:
    """Return by frequency how far the bench's shapes move S from that of the ideal fixture."""
    bare = bench.only()
    return _distance(_scattering(bare, "fields"), _scattering(idealised(bare), "fast"))


def _scattering(bench: Bench, model: str) -> list[ComplexArray]:
    """Return what each of the fixture's steps presents, at a few frequencies of its sweep."""
    realisation, responses = replace(realise(bench, held()), model="fast"), []
    for step in {step.key: step for step in bench.setup.steps() if not step.standard}.values():
        swept = as_swept(step, realisation).frequency
        points = np.unique(np.linspace(0, len(swept) - 1, POINTS).round().astype(int))
        few = replace(realisation, frequency=swept[points], model=model, memory={})
        responses.append(np.asarray(RESPONSES[bench.setup.kind](step, few)))
    return responses


def _distance(ours: list[ComplexArray], theirs: list[ComplexArray]) -> RealArray:
    differences = [np.abs(a - b).max(axis=(-1, -2)) for a, b in zip(ours, theirs, strict=True)]
    return np.asarray(np.max(differences, axis=0))
