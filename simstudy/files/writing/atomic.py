"""Files that are replaced whole or not at all."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from simstudy.errors import InputError

_PAUSES = (0.02, 0.1, 0.4, 1.5)
"""Seconds between tries at replacing a file."""


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path, which takes the place of `path` once it is safely on disk."""
    temporary = path.with_name(f".{path.name}.simstudy-partial")
    temporary.unlink(missing_ok=True)  # A killed run may have left it.
    try:
        yield temporary
        with temporary.open("rb+") as written:
            os.fsync(written.fileno())
        _replace(path, temporary)
    finally:
        temporary.unlink(missing_ok=True)


def _replace(path: Path, new: Path) -> None:
    """Windows replaces no open file. A virus scanner soon closes it, but a spreadsheet does not."""
    for pause in (0, *_PAUSES):
        time.sleep(pause)
        with suppress(PermissionError):
            new.replace(path)
            return
    raise PermissionError(
        f"{path} is open in another program, or is read-only, so it stays as it was"
    )


def make_folder(folder: Path) -> None:
    """Make sure that there is a folder to write into."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError, PermissionError, FileNotFoundError) as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}") from None
