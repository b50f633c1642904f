"""What a run would cost. Each of its stages is timed on this machine, and scaled to the study."""

import time
from bisect import bisect_left
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from simstudy.errors import warn
from simstudy.evaluation.replicate import CANNOT_ANSWER, Scenario
from simstudy.geostat.arrays import Integers
from simstudy.geostat.resources.threads import core_count
from simstudy.geostat.status import Status
from simstudy.registry import user_parts
from simstudy.study.cells import Cell, CellKey
from simstudy.study.compose import Request
from simstudy.study.definition import Execution, Study
from simstudy.study.execution import engines, runner
from simstudy.study.execution.pilot import Job, Pilot, Team, time_jobs, time_team
from simstudy.study.execution.recheck import Suspicion, suspects
from simstudy.study.execution.rehearsal import MOST_CELLS, Run, repeated, time_ending
from simstudy.study.storage.folder import Store
from simstudy.study.storage.ledger import Ledger, SeriesKey
from simstudy.study.storage.naming import folder_of
from simstudy.study.storage.provenance import provenance
from simstudy.study.storage.stretch import STATUSES

Built = list[tuple[Cell, Scenario]]

_INTERPRETER = 250e6
"""Bytes of a process that has imported NumPy, SciPy and numba."""
_FOR_A_VARIANCE = 30
"""The replicates of a cell from which its Monte Carlo error is forecast."""
_FEWEST_FOR_A_VARIANCE = 5
_RECHECKED = 3
_DWARFS_A_REPORT = 6.0
"""Seconds of computing for each cell, beside which the report is not worth timing."""
_COMPILING = 4.0
"""A longer warm-up, in seconds, may have compiled kernels, which the run will find cached."""


class Cost(NamedTuple):
    starting: float
    """The seconds of start-up, with that of the workers."""
    computing: float
    ending: float
    """The seconds for storing and for the report."""
    further: float
    """The further seconds, should every cell run as long as its precision target allows."""
    fits: int
    """Those that are expected to run."""
    held: int
    """The fits that the folder holds already."""
    workers: int
    worker_bytes: float
    results_bytes: float

    @property
    def seconds(self) -> float:
        return self.starting + self.computing + self.ending


def estimate_cost(request: Request, built: Built, elapsed: float, run: Run) -> Cost:
    """`elapsed` seconds have passed in starting and in checking. The run's folder is only read."""
    began, store = time.perf_counter(), Store(folder_of(request))
    if store.held.study and (swept := request.sweeping(store.held.study.factors)) != request:
        request, built = swept, runner.check(swept)
    study, now = request.study, provenance(request.study)
    whole = store.joined_with(study, now)
    held = store.ledger
    doubts = suspects(whole, held, store.held.provenance, now) if store.held.study else {}
    starting = elapsed + time.perf_counter() - began

    # The workers of a shared cluster are given no work by a dry run.
    workers = 1 if request.execution.engine.address else engines.worker_count(request.execution)
    jobs = list(_jobs(built, held, doubts, study.most_replicates))
    pilot = time_jobs(jobs, _FOR_A_VARIANCE if study.precision else 1) if jobs else None
    piloted = pilot.scores if pilot else Ledger()
    _warn_of_failures(piloted)
    scores = Ledger(piloted | {k: own for k, own in held.items() if own.extent > piloted[k].extent})
    ends = _last_replicates(study, built, scores)
    counts = np.array([(job.replicates < ends[job.cell.key]).sum() for job in jobs])

    computing = further = 0.0
    if pilot and counts.any():
        work = float(pilot.paces @ counts)
        warming, speed = _staffing(request.execution, workers, jobs, pilot, work)
        speed = min(speed, int(counts.sum()))
        visits = _visits(study, jobs, ends, counts, workers)
        starting, computing = starting + warming, (work + pilot.setting_up * visits) / speed
        further = float(pilot.paces @ ([len(job.replicates) for job in jobs] - counts)) / speed

    cells, ending = [cell for cell, _ in built], 0.0
    total = len({*(cell for cell, _ in held.extents()), *(cell.key for cell in cells)})
    if computing < _DWARFS_A_REPORT * max(total, MOST_CELLS):
        ending = time_ending(request, cells, total, max(ends.values()), scores, run)
    wanted = [(cell.key, method) for cell in cells for method in cell.methods]
    variables = max(2 + len(own.scores) for own in scores.values())
    return Cost(
        starting,
        computing,
        ending,
        further,
        int(counts @ [len(job.cell.methods) for job in jobs]),
        sum(int((~held[key].missing(study.most_replicates)).sum()) for key in wanted),
        workers,
        _INTERPRETER + max(_field_bytes(scenario) for _, scenario in built),
        # The ledger, the stored Dataset and the returned one.
        3 * 8 * variables * len(wanted) * study.most_replicates,
    )


def _jobs(
    built: Built, held: Ledger, doubts: Mapping[SeriesKey, Suspicion], count: int
) -> Iterator[Job]:
    """What the folder lacks, and what would be computed again to check what it holds."""
    for cell, scenario in built:
        lacking = np.array([held[cell.key, method].missing(count) for method in cell.methods])
        for row, method in zip(lacking, cell.methods, strict=True):
            if doubt := doubts.get((cell.key, method)):
                row[: None if doubt.thorough else _RECHECKED] = True
        while lacking.any():
            pattern = lacking[:, lacking.any(axis=0).argmax()].copy()
            alike = np.flatnonzero((lacking == pattern[:, None]).all(axis=0))
            lacking[:, alike] = False
            methods = [method for method, lacks in zip(cell.methods, pattern, strict=True) if lacks]
            yield Job(Cell(cell.labels, methods), scenario, alike)


def _warn_of_failures(scores: Ledger) -> None:
    failed = STATUSES.index(Status.FAILED)
    for method in dict.fromkeys(method for _, method in scores):
        ran = [own for (_, name), own in scores.items() if name == method]
        if all(np.isin(own.statuses, (0, failed)).all() for own in ran):
            cause = ran[0].messages[0]
            if not cause.startswith(CANNOT_ANSWER):
                warn(f"{method} failed in every replicate that was timed: {cause}")


def _last_replicates(study: Study, built: Built, scores: Ledger) -> dict[CellKey, int]:
    """How many replicates each cell is expected to end with.

    Under a precision target, the scores so far are repeated until they meet it. A cell with too few
    is taken to be like the others, and if all have too few, they run to the limit.
    """
    counts, found = study.precision.counts() if study.precision else [], {}

    def end_of(cell: Cell, scenario: Scenario) -> int:
        def is_precise(count: int) -> bool:
            ledger = Ledger()
            for key in [(cell.key, method) for method in cell.methods]:
                ledger[key].add(repeated(scores[key], count))
            return runner.is_precise(study, cell, scenario, ledger, count)

        return counts[bisect_left(counts, True, hi=len(counts) - 1, key=is_precise)]

    for cell, scenario in built if counts else ():
        if min(scores[cell.key, m].extent for m in cell.methods) >= _FEWEST_FOR_A_VARIANCE:
            found[cell.key] = end_of(cell, scenario)
    usual = round(float(np.mean(list(found.values())))) if found else study.most_replicates
    return {cell.key: found.get(cell.key, usual) for cell, _ in built}


def _staffing(
    execution: Execution, workers: int, jobs: list[Job], pilot: Pilot, work: float
) -> Team:
    """It follows `open_pool`, which may work in this process at first, or throughout."""
    is_joblib, warming = execution.engine.name == "joblib", pilot.warming_up
    begins_here = engines.begins_here(execution)
    is_brief = begins_here and warming + work < engines.HEAD_START
    if execution.engine.address or (is_joblib and workers == 1) or is_brief:
        # A new process shows how much of a long warm-up is left. A user's part may not reach one.
        may_have_compiled = warming > _COMPILING and not user_parts()
        fresh = time_team(jobs, pilot, Execution(), 2) if may_have_compiled else None
        return Team(min(warming, fresh.starting) if fresh else warming, 1)
    team = time_team(jobs, pilot, execution, workers) or Team(warming, min(workers, core_count()))
    warming_here = min(warming, team.starting) if begins_here else 0.0
    return Team(team.starting + warming_here, team.speed)


def _visits(
    study: Study, jobs: list[Job], ends: Mapping[CellKey, int], counts: Integers, workers: int
) -> int:
    """How often a cell is set up: by each worker, and again in each round of a precision target."""
    checks = study.precision.counts() if study.precision else []
    return sum(
        min(workers, count) * (1 + bisect_left(checks, ends[job.cell.key]))
        for job, count in zip(jobs, counts.tolist(), strict=True)
    )


def _field_bytes(scenario: Scenario) -> float:
    sites, design = scenario.source.sites, scenario.fieldwork.sampling
    sample = design.largest(sites) or len(sites)
    field = len(sites) ** 2 if scenario.source.algorithm == "cholesky" else 30 * len(sites)
    return 8.0 * (field + min(sample, 20_000) ** 2)
