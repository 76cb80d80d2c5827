"""Writing files so that a full disk or a kill leaves the earlier ones whole."""

import os
from collections.abc import Mapping
from pathlib import Path

from twin.base.exceptions import InputError


def write_files(folder: Path, files: Mapping[str, str | bytes]) -> None:
    """Write every file beside its place, and only then move them all into place."""
    staged = {folder / f".{name}.{os.getpid()}.part": folder / name for name in files}
    try:
        folder.mkdir(parents=True, exist_ok=True)
        try:
            for (draft, final), content in zip(staged.items(), files.values(), strict=True):
                if final.is_dir():
                    raise IsADirectoryError(0, f"{final.name} is a folder")
                with draft.open("wb") as stream:
                    stream.write(
                        content.encode(errors="replace") if isinstance(content, str) else content
                    )
                    stream.flush()
                    os.fsync(stream.fileno())
            for draft, final in staged.items():
                draft.replace(final)
        finally:
            for draft in staged:
                draft.unlink(missing_ok=True)
    except OSError as fault:
        raise InputError(
            f"Cannot write into {folder}: {fault.strerror}. Make room, or choose another --out."
        ) from None
