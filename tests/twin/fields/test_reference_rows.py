"""The field solver at its default settings against every stored case."""

import numpy as np
import pytest

from twin.fields import resonances, scattering
from verification.core.references import rows
from verification.reference.revolved import body_of, s_of

ROUNDING = 1e-7  # the files hold seven decimals


def cases(resonant):
    return [
        pytest.param(row, id=f"{name}-{number}")
        for name in ("revolved", "probe", "triaxial")
        for number, row in enumerate(rows(name))
        if ("family" in row) == resonant
    ]


@pytest.mark.parametrize("row", cases(resonant=False))
def test_s_is_met_and_its_stated_error_bounds_the_real_one(row):
    sweep = scattering(body_of(row), row["frequency"])
    miss = np.abs(sweep.s[0] - s_of(row)).max()
    of_the_row = row.get("resolutions_differ_by") or row["methods_differ_by"]
    assert max(miss, sweep.error[0]) < 1e-4
    assert miss < sweep.error[0] + of_the_row + ROUNDING


@pytest.mark.parametrize("row", cases(resonant=True))
def test_a_resonance_is_met_in_frequency_and_in_q(row):
    expected = complex(*row["complex_frequency"])
    (found,) = resonances(body_of(row), 1.002 * expected.real, row["family"])
    miss = abs(found.frequency / expected - 1)
    assert max(miss, found.error) < 1e-5
    assert miss < found.error + row["resolutions_differ_by"] + 1 / expected.real
    assert 1 / found.q == pytest.approx(2 * expected.imag / expected.real, rel=0.005, abs=1e-10)
