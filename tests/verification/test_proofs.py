import pytest
import sympy

from verification.core.proofs import PROOFS, Proof


@pytest.mark.parametrize("name", PROOFS.all())
def test_the_proof_holds(name):
    assert PROOFS[name].holds()


def test_a_false_or_empty_proof_does_not_hold():
    x = sympy.Symbol("x")
    assert not Proof("false", lambda: [(1 + x) ** 2 - (1 + x**2)]).holds()
    assert not Proof("empty", list).holds()
