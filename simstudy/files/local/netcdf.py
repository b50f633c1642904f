"""Paths that the netCDF library can open. On Windows it fails on any that is not ASCII."""

import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from simstudy.errors import InputError

_NEEDS_ASCII = sys.platform == "win32"


@contextmanager
def readable(path: Path) -> Iterator[Path]:
    """Yield the path itself, or else that of a temporary copy."""
    with _stand_in(path) as own:
        if own != path:
            shutil.copyfile(path, own)
        yield own


@contextmanager
def writable(path: Path) -> Iterator[Path]:
    """Yield the path itself, or else a temporary one whose file is then copied to it."""
    with _stand_in(path) as own:
        yield own
        if own != path:
            shutil.copyfile(own, path)


@contextmanager
def _stand_in(path: Path) -> Iterator[Path]:
    if not _NEEDS_ASCII or str(path.absolute()).isascii():
        yield path
    else:
        with _ascii_folder(path) as folder:
            yield Path(folder, "copy.nc")


def _ascii_folder(path: Path) -> tempfile.TemporaryDirectory[str]:
    """The usual place for temporary files holds the user's name, which may be the very trouble."""
    for parent in (tempfile.gettempdir(), os.environ.get("PROGRAMDATA")):
        if parent and parent.isascii():
            with suppress(OSError):
                return tempfile.TemporaryDirectory(dir=parent, ignore_cleanup_errors=True)
    raise InputError(
        f"on Windows, the netCDF library cannot open {path.absolute()}, which is not plain ASCII: "
        "use another folder, or set TEMP to one whose path is"
    )
