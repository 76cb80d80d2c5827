"""The walk-through's fixture lives outside the packages, and every command takes it."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
EXAMPLE = ROOT / "examples" / "free_space"
PAGE = (ROOT / "docs" / "new-fixture.md").read_text("utf-8")
COMMANDS = re.findall(r"^\$ (.*)", PAGE, re.M)
RELEASED = ROOT / "tests/released/edcf7a1/free_space"


def install(example, tmp_path):
    """Return the example beside the record that pip would make of its entry points."""
    folder = shutil.copytree(example, tmp_path / "example")
    groups = tomllib.loads((folder / "pyproject.toml").read_text())["project"]["entry-points"]
    record = folder / "free_space-1.dist-info"
    record.mkdir()
    (record / "METADATA").write_text("Name: free-space\nVersion: 1\n")
    (record / "entry_points.txt").write_text(
        "".join(
            f"[{group}]\n{name} = {module}\n"
            for group, points in groups.items()
            for name, module in points.items()
        )
    )
    return folder


@pytest.mark.parametrize(
    ("example", "command"),
    [*((EXAMPLE, command) for command in COMMANDS), (RELEASED, COMMANDS[0])],
)
def test_the_command_takes_the_new_fixture_and_reports_on_it(example, command, tmp_path):
    installed = install(example, tmp_path)
    path = filter(None, [str(installed), os.environ.get("PYTHONPATH")])
    done = subprocess.run(
        [sys.executable, "-m", *shlex.split(command), "--out", "out"],
        cwd=installed,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(path)},
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    report = (installed / "out" / "report.html").read_text("utf-8")
    assert "free-space" in report
    assert "<svg" in report


def test_the_page_quotes_the_example_as_it_is():
    source = "".join(path.read_text("utf-8") for path in EXAMPLE.glob("*.*"))
    excerpts = re.findall(r"^```(?:py|toml)\n(.*?)^```", PAGE, re.M | re.S)
    assert excerpts
    assert [excerpt for excerpt in excerpts if excerpt not in source] == []
