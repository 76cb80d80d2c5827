"""Writing files so that a full disk or a kill leaves the earlier ones whole."""

import errno
import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from twin.base.exceptions import InputError

Content = str | bytes | Iterable[str]  # the last for a file too large to hold in memory

SHARING_VIOLATIONS = (32, 33)  # Windows' codes for a file that another program has locked


def write_files(folder: Path, files: Mapping[str, Content]) -> None:
    """Write every file beside its place, and only then move them all into place."""
    staged = {folder / f".{name}.{os.getpid()}.part": folder / name for name in files}
    replacing = None
    try:
        folder.mkdir(parents=True, exist_ok=True)
        try:
            for (draft, final), content in zip(staged.items(), files.values(), strict=True):
                if final.is_dir():
                    raise IsADirectoryError(0, f"{final.name} is a folder")
                _write(draft, content)
            check_replaceable(staged.values())
            for draft, replacing in staged.items():
                draft.replace(replacing)
        finally:
            for draft in staged:
                draft.unlink(missing_ok=True)
    except OSError as fault:
        if replacing and held_open(replacing, fault):
            raise _open_elsewhere(replacing) from None
        remedy = "Check its rights" if isinstance(fault, PermissionError) else "Make room"
        raise InputError(
            f"Cannot write into {folder}: {fault.strerror}. {remedy}, or choose another --out."
        ) from None


def check_replaceable(paths: Iterable[Path]) -> None:
    """Refuse files that another program has locked, before any of them is replaced."""
    for path in filter(Path.is_file, paths):
        try:
            path.open("r+b").close()
        except OSError as fault:
            if held_open(path, fault):
                raise _open_elsewhere(path) from None


def held_open(path: Path, fault: Exception) -> bool:
    """Tell whether a fault comes of another program's lock, as Excel keeps on an open file.

    Windows reports that as a denied permission, though the file's rights allow the access.
    """
    if getattr(fault, "winerror", None) in SHARING_VIOLATIONS:
        return True
    denied = isinstance(fault, PermissionError) or getattr(fault, "errno", None) == errno.EBUSY
    return denied and os.access(path, os.R_OK | os.W_OK)


def _open_elsewhere(path: Path) -> InputError:
    return InputError(
        f"{path} is open in another program, such as a spreadsheet. Close it there, or choose "
        "another --out."
    )


def _write(path: Path, content: Content) -> None:
    pieces: Iterable[str | bytes] = [content] if isinstance(content, str | bytes) else content
    with path.open("wb") as stream:
        for piece in pieces:
            stream.write(piece.encode(errors="replace") if isinstance(piece, str) else piece)
        stream.flush()
        os.fsync(stream.fileno())
