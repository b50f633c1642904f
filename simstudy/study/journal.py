"""The checkpoint: a file of JSON lines, to which a run appends as its tasks finish."""

import base64
import json
import os
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from simstudy.study.ledger import SeriesKey
from simstudy.study.tasks import Block

_SYNC_SECONDS = 2.0


class Journal:
    """Each line stands alone, so a line that a crash cut short costs only its own replicates."""

    def __init__(self, folder: Path) -> None:
        self.path = folder / "journal.jsonl"
        self._file: BinaryIO | None = None
        self._synced = 0.0

    def read(self) -> Iterator[dict[str, str] | tuple[SeriesKey, Block]]:
        """The headers that runs began with, and the blocks of scores."""
        if not self.path.exists():
            return
        with self.path.open("rb") as file:
            for line in file:
                with suppress(ValueError):
                    entry = json.loads(line)
                    yield entry["header"] if "header" in entry else _decode(entry)

    def begin(self, header: dict[str, str]) -> None:
        self._file = self.path.open("ab", buffering=0)
        self._append({"header": header})

    def record(self, key: SeriesKey, block: Block) -> None:
        scores = {name: _text(values.astype("<f8")) for name, values in block.scores.items()}
        self._append(
            {
                "series": key,
                "start": block.start,
                "statuses": _text(block.statuses),
                "scores": scores,
                "messages": block.messages,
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


def _decode(entry: dict[str, Any]) -> tuple[SeriesKey, Block]:
    cell, method = entry["series"]
    block = Block(
        entry["start"],
        np.frombuffer(base64.b64decode(entry["statuses"]), np.uint8),
        {
            name: np.frombuffer(base64.b64decode(text), "<f8")
            for name, text in entry["scores"].items()
        },
        {int(replicate): text for replicate, text in entry["messages"].items()},
    )
    return (tuple((factor, label) for factor, label in cell), method), block
