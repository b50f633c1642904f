"""Cuts the fits that are wanted into tasks, and hands them to the workers."""

import math
from collections.abc import Iterator, Mapping
from itertools import pairwise

import numpy as np

from simstudy.evaluation.replicate import Scenario
from simstudy.geostat.arrays import Mask
from simstudy.study.cells import CellKey
from simstudy.study.execution.engines import Pool
from simstudy.study.execution.progress import Progress
from simstudy.study.execution.tasks import Parcel, Task
from simstudy.study.storage.ledger import SeriesKey
from simstudy.study.storage.stretch import Stretch

_TASK_SECONDS = 0.3
"""Long enough to drown the cost of dispatch, and short enough to keep the workers level."""

Wanted = Mapping[SeriesKey, Mask]
"""For each series, the replicates to compute."""


class Dispatcher:
    def __init__(
        self, pool: Pool, scenarios: Mapping[CellKey, Scenario], progress: Progress
    ) -> None:
        self.scenarios, self._pool, self._progress = scenarios, pool, progress
        self._pace: dict[CellKey, float] = {}
        """Seconds a replicate."""
        self._timed: dict[CellKey, int] = {}

    def compute(self, wanted: Wanted) -> Iterator[tuple[SeriesKey, Stretch]]:
        """The scores, in the order in which they arrive."""
        left = {key: mask.copy() for key, mask in wanted.items()}
        self._progress.expect(sum(int(mask.sum()) for mask in left.values()))
        # A task that runs long hands in part of its work, so one pass may not be enough.
        while gaps := _by_cell(left):
            for done in self._pool.run(self._tasks(gaps)):
                self._pace[done.cell] = done.seconds / done.replicates
                self._timed[done.cell] = self._timed.get(done.cell, 0) + done.replicates
                for method, stretch in done.stretches.items():
                    left[done.cell, method][stretch.start : stretch.start + done.replicates] = False
                    yield (done.cell, method), stretch
                    self._progress.advance(done.cell, method, stretch)

    def _tasks(self, gaps: dict[CellKey, tuple[list[str], Mask]]) -> Iterator[Task]:
        """Cell by cell, so that a worker keeps its Cholesky factor; sized by the latest pace."""
        left = sum(int(gap.any(axis=0).sum()) for _, gap in gaps.values())
        sharing = min(self._pool.on_one_machine, left)
        for cell, (methods, gap) in gaps.items():
            parcel = Parcel(self.scenarios[cell])
            changes = np.flatnonzero((gap[:, 1:] != gap[:, :-1]).any(axis=0)) + 1
            for start, end in pairwise([0, *changes.tolist(), gap.shape[1]]):
                lacking = [m for m, lacks in zip(methods, gap[:, start], strict=True) if lacks]
                while lacking and start < end:
                    timely = _TASK_SECONDS / self._pace.get(cell, math.inf)
                    stop = min(end, start + max(1, int(min(timely, left / self._pool.workers))))
                    timed = self._timed.get(cell, 0)
                    yield Task(cell, parcel, lacking, range(start, stop), timed, sharing)
                    left, start = left - (stop - start), stop


def _by_cell(wanted: Wanted) -> dict[CellKey, tuple[list[str], Mask]]:
    """For each cell that lacks anything: its methods, and a row of replicates for each."""
    cells: dict[CellKey, dict[str, Mask]] = {}
    for (cell, method), mask in wanted.items():
        if mask.any():
            cells.setdefault(cell, {})[method] = mask
    gaps = {}
    for cell, masks in cells.items():
        longest = max(map(len, masks.values()))
        rows = [np.pad(mask, (0, longest - len(mask))) for mask in masks.values()]
        gaps[cell] = list(masks), np.array(rows)
    return gaps
