"""That `epsmu verify` can fail. The page docs/validation.md runs the whole of it."""

import inspect
import textwrap
from types import CodeType

import numpy as np
import pytest

from twin.fixtures.probe.model import aperture
from twin.fixtures.triaxial import model as triaxial
from twin.physics import slab
from verification.checks import Check
from verification.core.proofs import PROOFS
from verification.fixtures.line import proofs as lines
from verification.misprints import MISPRINTS, Misprint, Worked

TRIPS = "--only", "round-trips"


def flip(monkeypatch, kernel, old, new):
    """Edit the kernel itself, so that all who have imported it see the fault."""
    source = textwrap.dedent(inspect.getsource(kernel))
    assert source.count(old) == 1
    module = compile(source.replace(old, new), "flipped", "exec")
    (code,) = (each for each in module.co_consts if isinstance(each, CodeType))
    monkeypatch.setattr(kernel, "__code__", code)


@pytest.mark.parametrize(
    ("kernel", "old", "new", "arguments", "failure"),
    [
        (slab.slab_scattering, "echoes = 1 -", "echoes = 1 +", ["--only", "proofs"], "ABCD matrix"),
        (
            slab.shift_planes,
            "-line.empty * after",
            "line.empty * after",
            ["airline", *TRIPS],
            "airline",
        ),
        (aperture.series, "-0.5j", "0.5j", ["--only", "misprints"], "Courtney VII.6"),
        (triaxial.transition_a, "-gamma", "gamma", ["--only", "references"], "side feed"),
    ],
    ids=["proof", "round trip", "misprint", "reference"],
)
def test_a_sign_flipped_in_a_kernel_fails(cli, monkeypatch, kernel, old, new, arguments, failure):
    MISPRINTS.all()  # their constants must come from sound kernels
    monkeypatch.setattr(PROOFS, "all", lambda: {"one, for speed": lines.slab_is_a_line})
    flip(monkeypatch, kernel, old, new)
    done = cli("verify", *arguments)
    assert done.status == 1
    assert any("FAIL" in line and failure in line for line in done.out.splitlines())


@pytest.mark.parametrize(
    ("printed", "corrected", "shown"),
    [(2, 1, True), ([2, 1], 1, False), (2, [1, 2], False), (np.nan, 1, False), (2, np.nan, False)],
)
def test_a_misprint_must_fail_in_every_reading_and_hold_as_corrected(printed, corrected, shown):
    worked = Worked(1, printed, corrected)
    assert Misprint("", "", lambda: worked, 1e-9).is_shown_by(*worked.misses()) == shown


def test_a_check_that_raises_has_failed():
    assert Check("", lambda: 1 / 0).run() == ("FAIL", "ZeroDivisionError: division by zero")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(["--only", "proof"], "Did you mean 'proofs'?"), (["wavegide"], "Did you mean 'waveguide'?")],
)
def test_bad_input_is_no_failed_check(cli, arguments, message):
    done = cli("verify", *arguments)
    assert done.status == 2
    assert message in done.err
