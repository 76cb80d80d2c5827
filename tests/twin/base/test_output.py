import errno
import os
import subprocess
import sys

import pytest

from twin.base.exceptions import InputError
from twin.base.io.output import write_files

EARLIER = {"result.csv": "old", "result.json": "old"}


def contents(folder, pattern="*"):
    return {path.name: path.read_text() for path in folder.glob(pattern)}


def test_a_disk_that_fills_at_the_last_file_leaves_the_earlier_results(tmp_path, monkeypatch):
    write_files(tmp_path, EARLIER)
    room = [None]

    def fsync(descriptor):
        if not room:
            raise OSError(errno.ENOSPC, "No space left on device")
        room.pop()

    monkeypatch.setattr(os, "fsync", fsync)
    with pytest.raises(InputError, match="No space left"):
        write_files(tmp_path, dict.fromkeys(EARLIER, "new"))
    assert contents(tmp_path) == EARLIER


def test_a_sudden_death_while_writing_leaves_the_earlier_results(tmp_path):
    write_files(tmp_path, EARLIER)
    program = (
        "import os, pathlib, sys, twin.base.io.output; os.fsync = lambda _: os._exit(9); "
        "twin.base.io.output.write_files(pathlib.Path(sys.argv[1]), {'result.csv': 'new'})"
    )
    assert subprocess.run([sys.executable, "-c", program, tmp_path], check=False).returncode == 9
    assert contents(tmp_path, "result.*") == EARLIER
