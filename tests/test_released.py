"""Programs written against a release run unchanged. Never edit what is in ``tests/released``."""

import ast
import importlib
import os
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

import epsmu
from tests.plugins import plugged_in
from twin.base.moved import KEYWORDS, MOVED
from verification import assert_recovers

RELEASED = Path(__file__).parent / "released" / "edcf7a1"
# What the first release's pages name, beside what its programs import.
NAMED = """
    sim_instruments.listing:__name__ sim_instruments.models:MODELS solvers.method:Panel
    solvers.readings:Calibrated solvers.readings:Effect solvers.readings:Readings
    solvers.result:Result solvers.uncertainty:Component solvers.uncertainty:Linearised
    twin.bench:parse_bench twin.costly:costly twin.measurement:Measurement twin.problems:InputError
    twin.rig:Rig twin.rig:record twin.steps:Step twin.trace:Waveform twin.world:World
    verification.misprints:misprint verification.proofs:proves verification.reference:compares
    verification.studies.unknowns:unknowns
""".split()  # noqa: SIM905


def imports():
    trees = [ast.parse(path.read_text("utf-8")) for path in RELEASED.rglob("*.py")]
    found = (node for tree in trees for node in ast.walk(tree) if isinstance(node, ast.ImportFrom))
    return sorted({f"{node.module}:{each.name}" for node in found for each in node.names})


def test_every_released_import_works():
    pairs = [name.split(":") for name in imports() + NAMED]
    assert [pair for pair in pairs if not hasattr(importlib.import_module(pair[0]), pair[1])] == []


def test_every_row_of_the_table_of_moved_names_leads_somewhere():
    for old, (home, renamed) in MOVED.items():
        importlib.import_module(home)
        assert all(hasattr(importlib.import_module(old), name) for name in renamed)
    for old, keywords in KEYWORDS.items():
        module, _, name = old.rpartition(".")
        code = getattr(importlib.import_module(module), name).__wrapped__.__code__
        assert set(keywords.values()) <= set(code.co_varnames), old


def test_an_old_name_takes_its_old_keywords_and_an_unknown_one_is_an_import_error():
    from twin.chance import Chance
    from twin.rig import measure, world_of

    world = world_of(bench=epsmu.load("airline"), chance=Chance(3))
    assert world.chance.seed == 3
    assert "sample" in measure(world=world).traces
    with pytest.raises(ImportError):
        from twin.rig import nothing  # noqa: F401


def test_the_released_plugin_runs_unchanged():
    with plugged_in(RELEASED / "free_space/free_space.py"):
        bench = epsmu.load(RELEASED / "free_space/slab.toml")
        assert_recovers("auto", bench, "eps=2%", "mu=2%")
        assert 0 < epsmu.invert(epsmu.simulate(bench)).u_eps_real.max() < 0.1


@pytest.mark.parametrize("name", ["film_ren", "probe_delay", "pulse_line_drift"])
def test_a_released_example_runs_unchanged(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", [name])
    runpy.run_path(str(RELEASED / f"{name}.py"), run_name="__main__")
    assert list(tmp_path.rglob("*.png"))


@pytest.mark.parametrize(
    ("name", "call"), [("solvers", "simulate"), ("twin", "simulate"), ("verification", "budget")]
)
def test_a_users_file_that_hides_a_package_is_named(name, call, tmp_path):
    (tmp_path / f"{name}.py").write_text("x = 1\n")
    program = f"import epsmu.pytest_plugin; print('loaded'); epsmu.{call}('airline')"
    done = subprocess.run(
        [sys.executable, "-c", program],
        cwd=tmp_path,
        env=os.environ,
        capture_output=True,
        text=True,
    )
    assert done.stdout == "loaded\n"  # else every pytest run in that folder would fail
    assert f"{tmp_path.resolve() / name}.py hides" in done.stderr
    assert f"my_{name}.py" in done.stderr
