"""What a run shows while it works."""

import sys

from tqdm.auto import tqdm

from simstudy.geostat.status import Status
from simstudy.study.design import Cell
from simstudy.study.tasks import STATUSES, Block

_MOST_FAILURES_SHOWN = 10


class Progress:
    """A bar that counts fits, and the first failure of each kind as it happens."""

    def __init__(self, title: str) -> None:
        watched = sys.stderr.isatty() or "ipykernel" in sys.modules
        self._bar = tqdm(desc=title, total=0, unit=" fits", mininterval=0.2 if watched else 60)
        self._shown: set[tuple[str, str]] = set()

    def expect(self, fits: int) -> None:
        self._bar.total += fits

    def advance(self, cell: Cell, method: str, block: Block) -> None:
        self._bar.update(len(block.statuses))
        for replicate, message in block.messages.items():
            kind = (method, "".join(c for c in message[:40] if not c.isdigit()))
            failed = STATUSES[block.statuses[replicate - block.start]] == Status.FAILED
            if failed and kind not in self._shown and len(self._shown) < _MOST_FAILURES_SHOWN:
                self._shown.add(kind)
                self._bar.write(f"{method} failed in replicate {replicate} of {cell}: {message}", sys.stderr)

    def close(self) -> None:
        self._bar.close()
