"""A file that a study names, with the options for reading it."""

from dataclasses import dataclass, field, fields
from functools import cached_property

from simstudy.files.local.paths import with_choice
from simstudy.files.reading import Reading


@dataclass(frozen=True, eq=False)
class DataFile(Reading):
    """Equal while the options and the file on disk are, so that cells share one reading."""

    path: str = field(kw_only=True)
    """The file, whose path is taken from the study's folder."""

    @cached_property
    def _identity(self) -> tuple[str, object]:
        paths = [with_choice(own)[0] for own in (self.path, getattr(self, "boundary", None)) if own]
        stamp = [(own.stat().st_mtime_ns, own.stat().st_size) for own in paths if own.is_file()]
        return repr([getattr(self, option.name) for option in fields(self)]), tuple(stamp)

    def __eq__(self, other: object) -> bool:
        return self._identity == getattr(other, "_identity", None)

    def __hash__(self) -> int:
        return hash(self._identity)
