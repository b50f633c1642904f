"""What a run shows while it works."""

import sys
from typing import Any

from simstudy.geostat.status import Status
from simstudy.progress import progress_bar
from simstudy.study.cells import CellKey, describe
from simstudy.study.storage.stretch import STATUSES, Stretch

_MOST_FAILURES_SHOWN = 10


class Progress:
    """A bar that counts fits, and the first failure of each kind as it happens."""

    def __init__(self, title: str, show_failures: bool = True) -> None:
        self._title, self._most_shown = title, _MOST_FAILURES_SHOWN if show_failures else 0
        self._bar: Any = None
        self._shown: set[tuple[str, str]] = set()

    def expect(self, fits: int) -> None:
        if self._bar is not None:
            self._bar.total = self._bar.total + fits
        elif fits:
            self._bar = progress_bar(fits, self._title, "fits")

    def advance(self, cell: CellKey, method: str, stretch: Stretch) -> None:
        self._bar.update(len(stretch.statuses))
        for replicate, message in stretch.messages.items():
            kind = (method, "".join(c for c in message[:40] if not c.isdigit()))
            failed = STATUSES[stretch.statuses[replicate - stretch.start]] == Status.FAILED
            if failed and kind not in self._shown and len(self._shown) < self._most_shown:
                self._shown.add(kind)
                place = f"replicate {replicate} of {describe(dict(cell))}"
                self._bar.write(f"{method} failed in {place}: {message}", sys.stderr)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
