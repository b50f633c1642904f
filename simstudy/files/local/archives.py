"""A file's content, from within a .gz or .zip if need be. It is unpacked in memory only."""

import gzip
import io
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from simstudy.errors import InputError, unknown
from simstudy.files.local.paths import local, read_bytes, refuse_pointer

LARGEST_FILE = 100_000_000
"""Bytes; for an archive or a workbook, once unpacked."""

_DATA = {".csv", ".tsv", ".tab", ".xlsx", ".shp", ".gpkg", ".geojson", ".parquet", ".asc"}
_DAMAGE = (OSError, EOFError, ValueError, RuntimeError, zipfile.BadZipFile, zlib.error)


class Opened(NamedTuple):
    path: Path
    """Within an archive, the member's name follows the archive's."""
    content: bytes
    beside: Callable[[str], bytes | None]
    """The content of the file that has this suffix in its place, if there is one."""
    layer: str | None
    """What is still to be chosen within it."""


def open_file(path: Path, layer: str | None = None) -> Opened:
    """`layer` may name an archive's member."""
    content = read_bytes(path := local(path), LARGEST_FILE)

    def beside(suffix: str) -> bytes | None:
        others = (path.with_suffix(own) for own in (suffix, suffix.upper()))
        return next((read_bytes(own, LARGEST_FILE) for own in others if own.is_file()), None)

    opened = Opened(path, content, beside, layer)
    try:
        if content.startswith(b"\x1f\x8b"):
            inner = gzip.GzipFile(fileobj=io.BytesIO(content)).read(LARGEST_FILE + 1)
            _check_size(len(inner), path)
            opened = Opened(path / path.stem, inner, lambda _: None, layer)
        elif content.startswith(b"PK") and _is_plain_archive(content):
            opened = _member(zipfile.ZipFile(io.BytesIO(content)), path, layer)
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"{path} is a damaged or encrypted archive ({error})") from None
    refuse_pointer(opened.content[:4096], opened.path)
    if opened.content.startswith(b"\x1f\x8b") or _is_plain_archive(opened.content):
        raise InputError(f"{path} holds another archive: unpack it")
    return opened


def _member(archive: zipfile.ZipFile, path: Path, layer: str | None) -> Opened:
    _check_size(sum(own.file_size for own in archive.infolist()), path)
    every = {name: PurePosixPath(name.replace("\\", "/")) for name in archive.namelist()}
    files = {
        name: own
        for name, own in every.items()
        if not (name.endswith("/") or own.name.startswith(".") or "__MACOSX" in own.parts)
    }
    data = {name: own for name, own in files.items() if own.suffix.lower() in _DATA} or files
    if named := [name for name, own in files.items() if layer in (name, own.name)] or [
        name for name, own in data.items() if layer == own.stem
    ]:
        data, layer = {name: files[name] for name in named}, None
    if len(data) > 1 and layer:
        raise unknown(f"file in {path}:", layer, data)
    if len(data) != 1:
        held = f"{', '.join(list(data)[:8])}: choose one with layer=" if data else "no file"
        raise InputError(f"the archive {path} holds {held}")
    ((name, member),) = data.items()

    def read(name: str) -> bytes:
        try:
            with archive.open(name) as file:  # The sizes that it declares may be false.
                return file.read(archive.getinfo(name).file_size)
        except _DAMAGE as error:
            raise InputError(f"{path} is a damaged or encrypted archive ({error})") from None

    def beside(suffix: str) -> bytes | None:
        wanted = str(member.with_suffix(suffix)).lower()
        return next((read(name) for name, own in files.items() if str(own).lower() == wanted), None)

    return Opened(path / member.name, read(name), beside, layer)


def _check_size(size: int, path: Path) -> None:
    if size > LARGEST_FILE:
        raise InputError(f"{path} unpacks to more than the limit of {LARGEST_FILE / 1e6:g} MB")


def _is_plain_archive(content: bytes) -> bool:
    """A workbook is a zip archive too. A damaged one is left for its own reader to describe."""
    try:
        names = zipfile.ZipFile(io.BytesIO(content)).namelist() if content[:2] == b"PK" else None
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        return False
    return names is not None and not any(
        name.startswith("xl/") or name in ("mimetype", "doc.kml") for name in names
    )
