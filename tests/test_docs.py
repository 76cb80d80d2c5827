"""Every snippet and command in the docs runs, page by page in an empty folder.

A block whose first line is ``# name.toml``, ``.csv`` or ``.py`` is saved under that name instead.
A command that is meant to fail ends in ``# exits N``.
"""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from tests.plugins import plugged_in

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
# CI itself runs the set-up, test_examples the examples, and nothing in a test may be timed.
ELSEWHERE = ("python3 -m venv", ".venv/bin/tox", "python examples/", "python -m benchmarks")


@pytest.fixture
def own_parts():
    """A page may register parts, which other tests must not see."""
    with plugged_in():
        yield


def name_of(page):
    return str(page.relative_to(ROOT))


def run_command(line, cli):
    words = shlex.split(line, comments=True)
    if not words or line.startswith(ELSEWHERE):
        return
    expected = int(found[1]) if (found := re.search(r"# exits (\d)", line)) else 0
    if words[0] == "epsmu":
        done = cli(*words[1:])
        assert done.status == expected, f"{line}\n{done.out}{done.err}"
    else:
        assert words[0] in ("python", "pytest"), f"Put {line!r} in a text block: it cannot be run."
        arguments = words[1:] if words[0] == "python" else ["-m", *words]
        done = subprocess.run(
            [sys.executable, *arguments], capture_output=True, text=True, check=False
        )
        assert done.returncode == expected, f"{line}\n{done.stdout}{done.stderr}"


@pytest.mark.parametrize("page", PAGES, ids=name_of)
@pytest.mark.usefixtures("own_parts")
def test_the_page_works_as_written(page, cli, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    names = {"__name__": "__main__"}
    for language, block in re.findall(
        r"^```(\w*)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S
    ):
        if file := re.match(r"# ([\w-]+\.(?:toml|py|csv))\n", block):
            Path(file[1]).write_text(block, encoding="utf-8")
        elif language == "python":
            exec(compile(block, name_of(page), "exec"), names)
        elif language == "sh":
            for line in block.replace("\\\n", " ").splitlines():
                run_command(line, cli)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_the_pages_links_and_examples_exist(page):
    text = page.read_text("utf-8")
    linked = [page.parent / link for link in re.findall(r"\]\((?!https?:|#)([^)#]+)", text)]
    named = [ROOT / path for path in re.findall(r"\bexamples/[\w/]+\.py", text)]
    assert [path for path in linked + named if not path.exists()] == []
