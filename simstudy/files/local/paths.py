"""Files on this machine, and nothing else."""

import os
import re
from pathlib import Path

from simstudy.errors import InputError

_REMOTE = re.compile(r"(.*/)?[a-z][a-z0-9+.-]+:[/\\]|[/\\]vsi\w+[/\\?]|[A-Z][A-Z0-9_]+:", re.ASCII)


def expanded(path: str | Path) -> Path:
    """With ~ as the home folder. As in a shell, ~NAME stays as it is if no user has that name."""
    return Path(os.path.expanduser(path))  # noqa: PTH111  (Path's method raises an error then.)


def local(path: Path) -> Path:
    """The path, if it names a file. A URL, or a path that only GDAL knows, is refused as such."""
    path = expanded(path)
    try:
        if path.is_file():
            return path
        is_there = path.exists()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if _REMOTE.match(path.as_posix()):
        raise InputError(
            f"{path} is a URL or a GDAL virtual path, and simstudy reads only local files: "
            "download or unpack it first"
        )
    raise InputError(f"{path} is {'not a file' if is_there else 'missing'}")


def read_bytes(path: Path, limit: int) -> bytes:
    """The file's content, unless it is larger than `limit` bytes."""
    if (size := (path := local(path)).stat().st_size) > limit:
        raise InputError(f"{path} has {size / 1e6:,.1f} MB; the limit is {limit / 1e6:g} MB")
    return first_bytes(path, limit)


def first_bytes(path: Path, count: int = 4096) -> bytes:
    try:
        with (path := local(path)).open("rb") as file:
            return file.read(min(count, path.stat().st_size))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def with_choice(text: str) -> tuple[Path, str | None]:
    """FILE:NAME chooses a layer, band or variable, unless a file has that whole name."""
    head, _, choice = text.rpartition(":")
    try:
        is_choice = head and not expanded(text).exists() and local(Path(head))
    except (InputError, OSError):
        is_choice = False
    return (Path(head), choice) if is_choice else (Path(text), None)


def refuse_pointer(start: bytes, name: object) -> None:
    """A file that points to others could point anywhere."""
    if re.search(rb"(?i)<(OGRVRTDataSource|VRTDataset|GDAL_WM|GDALTileIndex|WCS_GDAL)", start):
        raise InputError(
            f"{name} is a VRT, or another file that points to others, and simstudy reads only "
            "local files with their own data: give the file that it points to"
        )
