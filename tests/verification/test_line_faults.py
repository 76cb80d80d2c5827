"""The first few seeds of each family of faults on the lines. docs/checks.md has the whole table."""

import os

import pytest

from verification.faults import lines
from verification.faults.harness import CLEAN, FAMILIES, score

SWEEPS = 50 if os.environ.get("HYPOTHESIS_PROFILE") == "deep" else 2
EXPOSED = {
    name: family
    for name, family in FAMILIES.all().items()
    if family.fixture in lines.TWO_PORTS and family.exposed
}


@pytest.mark.parametrize("name", EXPOSED)
def test_a_fault_that_the_data_expose_gives_no_confident_wrong_answer(name):
    family = EXPOSED[name]
    found = score(family, SWEEPS, first=1000)
    assert found.wrong <= (0.1 if "Length" in family.fault else 0.02)
    if family.fault.startswith((CLEAN, "One bad point", "Holder of")):
        assert not found.refused
        assert found.kept > 0.6
        assert found.u < 0.05
