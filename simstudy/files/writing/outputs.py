"""A folder of outputs, in which simstudy replaces or deletes only the files that it wrote."""

import hashlib
import json
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from simstudy.errors import InputError, warn
from simstudy.files.writing.atomic import make_folder, replacing
from simstudy.files.writing.unlisted import recognise_outputs

MANIFEST = ".simstudy-files"


class Outputs:
    """What simstudy wrote in `folder`. Names are relative to it, as in "tables/fits.csv".

    A hidden manifest lists each file with a hash of its content, so a file that has since been
    edited is the user's, as is any link. An output whose name the user has taken is written beside
    that file, as in findings.new.md, with a warning.
    """

    def __init__(self, folder: Path) -> None:
        self.folder, self._manifest = folder, folder / MANIFEST
        self._written: set[tuple[str, str]] = set()
        if self._manifest.is_file():
            for line in self._manifest.read_bytes().splitlines():
                with suppress(ValueError, TypeError):  # A crash may have cut the line short.
                    name, content = json.loads(line)
                    self._written.add((str(name), str(content)))
        else:
            self._written = {(name, _hash(folder / name)) for name in recognise_outputs(folder)}

    def is_ours(self, name: str) -> bool:
        """Whether there is a file of this name, just as simstudy wrote it."""
        path = self.folder / name
        listed = any(name == own for own, _ in self._written)
        return listed and _is_plain_file(path) and (name, _hash(path)) in self._written

    def require_free(self, *names: str) -> None:
        """Refuse a folder where the user has any of these names. Call it before long work."""
        nearest = next(filter(_is_taken, (self.folder, *self.folder.absolute().parents)))
        if not nearest.is_dir():
            raise InputError(f"cannot make the folder {self.folder}: {nearest} is a file")
        for name in names:
            if not self._is_free(name):
                raise InputError(
                    f"{self.folder / name} would be replaced, but simstudy did not write it, or it "
                    "has been edited since: move it, or choose another out="
                )

    def place(self, name: str) -> Path:
        """Where an output of this name goes, or went."""
        *subfolder, last = name.split("/")
        prefix = ""
        if subfolder:
            prefix = next(f"{own}/" for own in _names_like(*subfolder) if self._can_hold(own))
        names = (prefix + own for own in _names_like(last))
        return self.folder / next(filter(self._is_free, names))

    @contextmanager
    def writing(self, name: str) -> Iterator[Path]:
        """Yield a temporary path, whose file becomes the output once it is whole."""
        path, wanted = self.place(name), self.folder / name
        make_folder(path.parent)
        with replacing(path) as temporary:
            yield temporary
            # It is listed first, so that a crash never leaves a file of ours unlisted.
            self._list(self._name(path), _hash(temporary))
        if path != wanted:
            taken = wanted if path.parent == wanted.parent else wanted.parent
            warn(f"{taken} is not as simstudy wrote it, so it was left alone: see {path}")

    def write(self, name: str, content: str | bytes) -> Path:
        """Write an output, and return where it went."""
        content = content.encode() if isinstance(content, str) else content
        path = self.folder / name
        if _is_plain_file(path) and _hash(path) == hashlib.sha256(content).hexdigest():
            self._list(name, _hash(path))
            return path
        with self.writing(name) as temporary:
            temporary.write_bytes(content)
        return self.place(name)

    def matching(self, pattern: str) -> set[Path]:
        """The files of simstudy's own that match a glob pattern. They may be deleted."""
        return {path for path in self.folder.glob(pattern) if self.is_ours(self._name(path))}

    def _name(self, path: Path) -> str:
        return path.relative_to(self.folder).as_posix()

    def _is_free(self, name: str) -> bool:
        return not _is_taken(self.folder / name) or self.is_ours(name)

    def _can_hold(self, subfolder: str) -> bool:
        return (self.folder / subfolder).is_dir() or not _is_taken(self.folder / subfolder)

    def _list(self, name: str, content: str) -> None:
        """The manifest only grows, so that two commands can write into one folder at once."""
        new = {(name, content)} - self._written
        self._written |= new
        if entries := new if self._manifest.is_file() else self._written:
            with self._manifest.open("a", encoding="utf-8") as file:
                file.write("".join(f"\n{json.dumps(entry)}" for entry in sorted(entries)))


def file_name(*parts: object) -> str:
    """The parts joined into a name that any file system takes.

    Linux limits a name's bytes. Windows keeps some names for devices, and drops a final full stop.

    >>> file_name("a:b", "c?"), file_name("aux.plots", "zinc"), file_name("sp.")
    ('a_b-c_', '_aux.plots-zinc', 'sp_')
    """
    name = re.sub(r"[^\w.-]+|\.$", "_", "-".join(map(str, parts)))[-120:]
    name = name.encode()[-220:].decode(errors="ignore")
    return f"_{name}" if re.match(r"(?i)(con|prn|aux|nul|com\d|lpt\d)(\.|$)", name) else name


def as_csv_text(value: object) -> object:
    """Marks a text that a spreadsheet would run as a formula."""
    starts = ("=", "+", "-", "@", "\t", "\r")
    return f"'{value}" if isinstance(value, str) and value.lstrip(" ").startswith(starts) else value


def _names_like(name: str) -> Iterator[str]:
    """map.csv, then map.new.csv, map.new2.csv and so on."""
    yield name
    path = Path(name)
    for number in count(1):
        yield f"{path.stem}.new{number if number > 1 else ''}{path.suffix}"


def _is_taken(path: Path) -> bool:
    return path.exists() or path.is_symlink()


def _is_plain_file(path: Path) -> bool:
    return path.is_file() and not path.is_symlink()


def _hash(path: Path) -> str:
    """Empty for a file that may not be read, which is then nobody's output."""
    with suppress(PermissionError), path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
    return ""
