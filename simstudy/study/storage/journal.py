"""The checkpoint: a file of JSON lines, to which a run appends as its tasks finish."""

import base64
import json
import os
import time
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from simstudy.study.storage.ledger import SeriesKey, series_key
from simstudy.study.storage.stretch import Stretch

_SYNC_SECONDS = 2.0
_OPENING = b'\n{"header"'


class Header(NamedTuple):
    """What a run begins with."""

    attributes: dict[str, Any]
    replaced: list[SeriesKey]
    """The series whose earlier scores no longer count."""


class Journal:
    """Each line stands alone, so a line that a crash cut short costs only its own replicates."""

    def __init__(self, folder: Path) -> None:
        self.path = folder / "journal.jsonl"
        self._file: BinaryIO | None = None
        self._synced = 0.0

    def is_begun(self) -> bool:
        """Whether the file is there, and is a journal rather than a user's file of that name."""
        if not self.path.is_file() or self.path.is_symlink():
            return False
        with self.path.open("rb") as file:
            return _OPENING.startswith(file.read(len(_OPENING)))

    def read(self) -> list[Header | tuple[SeriesKey, Stretch]]:
        """The headers and the stretches of scores, in the order in which they were written."""
        entries: list[Header | tuple[SeriesKey, Stretch]] = []
        with suppress(FileNotFoundError, NotADirectoryError), self.path.open("rb") as file:
            for line in file:
                with suppress(ValueError, KeyError, TypeError):
                    entries.append(_decode(json.loads(line)))
        return entries

    def begin(self, header: Header) -> None:
        self._file = self.path.open("ab", buffering=0)
        self._append({"header": header.attributes, "replaced": header.replaced})

    def record(self, key: SeriesKey, stretch: Stretch) -> None:
        scores = {name: _text(values.astype("<f8")) for name, values in stretch.scores.items()}
        self._append(
            {
                "series": key,
                "start": stretch.start,
                "statuses": _text(stretch.statuses),
                "scores": scores,
                "messages": stretch.messages,
            }
        )

    def _append(self, entry: dict[str, Any]) -> None:
        assert self._file is not None
        rest = memoryview(b"\n" + json.dumps(entry).encode())
        while rest:
            rest = rest[self._file.write(rest) :]
        if time.monotonic() - self._synced > _SYNC_SECONDS:
            os.fsync(self._file.fileno())
            self._synced = time.monotonic()

    def close(self) -> None:
        if self._file:
            self._file.close()

    def discard(self) -> None:
        self.close()
        self.path.unlink(missing_ok=True)


def _text(array: np.ndarray) -> str:
    return base64.b64encode(array.tobytes()).decode()


def _decode(entry: dict[str, Any]) -> Header | tuple[SeriesKey, Stretch]:
    if "header" in entry:
        return Header(entry["header"], list(map(series_key, entry.get("replaced", []))))
    stretch = Stretch(
        entry["start"],
        np.frombuffer(base64.b64decode(entry["statuses"]), np.uint8),
        {
            name: np.frombuffer(base64.b64decode(text), "<f8")
            for name, text in entry["scores"].items()
        },
        {int(replicate): text for replicate, text in entry["messages"].items()},
    )
    return series_key(entry["series"]), stretch
