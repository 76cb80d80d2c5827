import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from solvers.numerics.relaxation import erratic
from twin.materials.laws import conduction, debye

FREQUENCY = np.geomspace(1e8, 2e10, 60)
TERMS = st.lists(st.tuples(st.floats(0, 80), st.floats(-12, -8)), max_size=3)


@given(TERMS, st.floats(0, 5))
def test_no_sum_of_relaxations_and_conduction_is_erratic(terms, sigma):
    relaxations = sum(debye(FREQUENCY, step, 0, 10**exponent) for step, exponent in terms)
    assert not erratic(FREQUENCY, 2 + relaxations + conduction(FREQUENCY, sigma), 1e-3).any()


@pytest.mark.parametrize(("power", "tangent"), [(-0.2, 0.01), (0.2, 1)], ids=["falls", "rises"])
def test_eps_may_neither_fall_without_loss_nor_rise(power, tangent):
    assert erratic(FREQUENCY, (1 - 1j * tangent) * FREQUENCY**power, 0.05).all()


def test_one_stray_point_does_not_condemn_the_others():
    eps = np.full(60, 10 - 0.01j)
    eps[0], eps[30] = 11, np.nan
    assert np.flatnonzero(erratic(FREQUENCY, eps, 0.05)).tolist() == [0]
