"""Runs what a study's folder still lacks."""

import json
import math
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

from simstudy.errors import InputError, RunError, counted, warn
from simstudy.geostat.status import Status
from simstudy.study.compose import Request
from simstudy.study.design import Cell, cells_of
from simstudy.study.engines import Pool, open_pool
from simstudy.study.envelope import envelopes
from simstudy.study.examples import example_samples
from simstudy.study.progress import Progress
from simstudy.study.provenance import digest, numerical_code, provenance
from simstudy.study.replicate import Scenario
from simstudy.study.scenario import build_scenario
from simstudy.study.store import Store
from simstudy.study.tasks import Parcel, Task

_TASK_SECONDS = 0.3
"""Long enough to drown the cost of dispatch, and short enough to keep the workers level."""


class Finished(NamedTuple):
    requested: xr.Dataset
    stored: xr.Dataset
    """All that the folder holds, which may be more."""


def folder_of(request: Request) -> Path:
    """The default name is the same for runs that can share their results."""
    if request.execution.out:
        return Path(request.execution.out).expanduser()
    study = request.study
    identity = [study.settings, request.adjustments, sorted(study.factors), numerical_code()]
    name = "".join(c if c.isalnum() or c in "-_" else "_" for c in study.name)
    return Path("results") / f"{name}-{digest(json.dumps(identity, sort_keys=True).encode())[:8]}"


def check(request: Request) -> list[tuple[Cell, Scenario]]:
    """Build every cell, so that bad input is refused before any work."""
    return [(cell, build_scenario(request.study, cell)) for cell in cells_of(request.study)]


def run_study(request: Request, built: list[tuple[Cell, Scenario]], folder: Path) -> Finished:
    """Bring the locked `folder` up to the request."""
    with closing(Store(folder)) as store:
        if store.study and request.sweeping(store.study.factors) != request:
            request = request.sweeping(store.study.factors)
            built = check(request)
        study = request.study
        simulators = {str(cell): s.source.algorithm for cell, s in built if s.source.algorithm}
        imitation = envelopes(study.imitates.path, built[0][1]) if study.imitates else {}
        store.admit(
            study,
            provenance(study) | {"simulators": simulators},
            example_samples(study, built),
            imitation,
        )
        with open_pool(request.execution) as pool, closing(Progress(study.name)) as progress:
            counts = _Run(request, built, store, pool, progress).complete()
        stored = store.finish()
        wanted = {(c.key, m): n for (c, _), n in zip(built, counts, strict=True) for m in c.methods}
        return Finished(store.part(study, wanted), stored)


def require_success(results: xr.Dataset) -> None:
    """A method that never gave a score is a broken study, not a finding."""
    for method in results.method.values:
        own = results.sel({"method": method})
        statuses = own.status.values[own.status.values != ""]
        if len(statuses) and (statuses == Status.FAILED).all():
            message = next(text for text in own.message.values.flat if text)
            raise RunError(f"{method} failed in all {len(statuses):,} of its replicates: {message}")


class _Run:
    def __init__(
        self,
        request: Request,
        built: list[tuple[Cell, Scenario]],
        store: Store,
        pool: Pool,
        progress: Progress,
    ) -> None:
        self.study, self.store, self.pool, self.progress = request.study, store, pool, progress
        self.cells = [cell for cell, _ in built]
        self.scenarios = [scenario for _, scenario in built]
        self.pace: dict[int, float] = {}
        """Seconds a replicate, by cell."""
        self.timed = [0] * len(built)

    def complete(self) -> list[int]:
        """Run every cell to its end, and return their numbers of replicates."""
        precision, counts = self.study.precision, [0] * len(self.cells)
        active = list(range(len(self.cells)))
        for count in precision.counts() if precision else [self.study.replicates]:
            self._fill(active, count)
            for index in active:
                counts[index] = count
            active = [index for index in active if not self._is_precise(self.cells[index], count)]
            if not active:
                return counts
        warn(f"{counted(len(active), 'cell')} reached precision.max short of the precision target")
        return counts

    def _is_precise(self, cell: Cell, count: int) -> bool:
        precision = self.study.precision
        if precision is None:
            return True
        series = {method: self.store.ledger[cell.key, method] for method in cell.methods}
        known = {name for own in series.values() for name in own.scores}
        if known and precision.score not in known:
            raise InputError(
                f"precision.score is '{precision.score}', but {cell} has {sorted(known)}"
            )
        columns = {method: own.column(precision.score, count) for method, own in series.items()}
        return not known or precision.is_met(columns, self.study.baseline)

    def _fill(self, active: list[int], count: int) -> None:
        def missing() -> dict[int, np.ndarray]:
            ledger, cells = self.store.ledger, self.cells
            return {
                index: np.array(
                    [ledger[cells[index].key, m].missing(count) for m in cells[index].methods]
                )
                for index in active
            }

        gaps = missing()
        self.progress.expect(sum(int(gap.sum()) for gap in gaps.values()))
        # A task that runs long hands in part of its work, so one pass may not be enough.
        while any(gap.any() for gap in gaps.values()):
            for done in self.pool.run(self._tasks(gaps)):
                cell, self.pace[done.cell] = self.cells[done.cell], done.seconds / done.replicates
                self.timed[done.cell] += done.replicates
                for method, block in done.blocks.items():
                    self.store.add((cell.key, method), block)
                    self.progress.advance(cell, method, block)
            gaps = missing()

    def _tasks(self, gaps: dict[int, np.ndarray]) -> Iterator[Task]:
        """Cell by cell, so that a worker keeps its Cholesky factor; sized by the latest pace."""
        left = sum(int(gap.any(axis=0).sum()) for gap in gaps.values())
        for index, gap in gaps.items():
            parcel = Parcel(self.scenarios[index])
            changes = np.flatnonzero((gap[:, 1:] != gap[:, :-1]).any(axis=0)) + 1
            for start, end in zip(
                [0, *changes.tolist()], [*changes.tolist(), gap.shape[1]], strict=True
            ):
                methods = [
                    m
                    for m, lacks in zip(self.cells[index].methods, gap[:, start], strict=True)
                    if lacks
                ]
                while methods and start < end:
                    size = min(
                        _TASK_SECONDS / self.pace.get(index, math.inf), left / self.pool.workers
                    )
                    stop = min(end, start + max(1, int(size)))
                    yield Task(index, parcel, methods, range(start, stop), self.timed[index])
                    left, start = left - (stop - start), stop
