"""Times a small part of a study's work, in this process and then on its workers."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from simstudy.evaluation.replicate import Scenario
from simstudy.geostat.arrays import Floats, Integers
from simstudy.study.cells import Cell
from simstudy.study.definition import Execution
from simstudy.study.execution.engines import open_pool
from simstudy.study.execution.tasks import Done, Parcel, Task, run_task
from simstudy.study.storage.ledger import Ledger

_SECONDS = 2.0
"""The time that is shared among the jobs."""
_SHARE, _MOST_SECONDS = 0.05, 30.0
"""A long study is worth a longer pilot: this share of its own time, up to a limit."""
_LEAST_SECONDS = 0.03
"""For each job that is timed."""
_SLOW = 2.0
"""A replicate of more seconds is not repeated."""
_MOST_NEEDED = 12
"""So many jobs are timed beyond the usual time, if each brings a new level."""
_TASK_SECONDS, _ROUNDS = 0.25, 4
"""The tasks with which each worker is timed."""


class Job(NamedTuple):
    """The replicates of a cell that the same methods lack."""

    cell: Cell
    scenario: Scenario
    replicates: Integers

    @property
    def traits(self) -> set[tuple[object, ...]]:
        return {*self.cell.labels.items(), ("methods", *self.cell.methods)}

    def task(self, start: int, count: int) -> Task:
        """Its batches have their full size at once, as they do for most of a run."""
        return Task(0, Parcel(self.scenario), self.cell.methods, range(start, start + count), count)


@dataclass
class Pilot:
    """Seconds on one core."""

    paces: Floats
    """For a replicate of each job."""
    setting_up: float
    """For each cell, as in factorising its covariance."""
    warming_up: float
    """For each process, as in loading kernels and libraries."""
    counts: dict[int, int]
    """How many replicates ran, for the jobs that were timed."""
    scores: Ledger


class Team(NamedTuple):
    starting: float
    """The seconds until the workers have started and warmed up."""
    speed: float
    """How many times as fast as this process they are together."""


def time_jobs(jobs: Sequence[Job], least: int = 1) -> Pilot:
    """Time as many of the jobs as the time allows, and infer the others from their levels.

    Each runs `least` replicates if they are quick enough.
    """
    paces, firsts, counts, scores = dict[int, float](), list[float](), dict[int, int](), Ledger()
    sizes, spent = np.array([len(job.replicates) for job in jobs]), 0.0
    allowance, each = _SECONDS, max(_LEAST_SECONDS, _SECONDS / len(jobs))

    def run(job: Job, start: int, count: int) -> tuple[int, float]:
        began, done = time.perf_counter(), run_task(job.task(start, count))
        for method, stretch in done.stretches.items():
            scores[job.cell.key, method].add(stretch)
        return done.replicates, time.perf_counter() - began

    order, needed = _covering_order(jobs)
    for turn, index in enumerate(order):
        if spent > (_MOST_SECONDS if turn < needed else allowance):
            break
        job = jobs[index]
        first = seconds = run(job, 0, 1)[1]
        ran, count = 1, 1
        # The first replicate pays for setting up, and the second sizes a longer run.
        if first < (_SLOW if turn else _MOST_SECONDS):
            count, seconds = run(job, ran, 1)
            wanted = max(each / seconds, min(least, _SLOW / seconds))
            if (more := int(min(wanted, len(job.replicates)))) > 1:
                ran, spent = ran + count, spent + seconds
                count, seconds = run(job, ran, more)
            ran += count
        paces[index], counts[index] = seconds / count, ran
        firsts.append(first - paces[index])
        spent += seconds + (first if turn and ran > 1 else 0.0)
        whole = float(np.mean(list(paces.values())) * sizes.sum())
        allowance = min(max(_SECONDS, _SHARE * whole), _MOST_SECONDS)
    usual = max(0.0, float(np.median(firsts[1:]))) if firsts[1:] else 0.0
    once = max(0.0, sum(firsts) - usual * len(firsts))
    return Pilot(_inferred(jobs, paces), usual, once, counts, scores)


def _covering_order(jobs: Sequence[Job]) -> tuple[list[int], int]:
    """A random order that starts with jobs which bring a new level, and how many those are."""
    seen, novel, others = set[object](), list[int](), list[int]()
    for index in np.random.default_rng(0).permutation(len(jobs)).tolist():
        (others if jobs[index].traits <= seen else novel).append(index)
        seen |= jobs[index].traits
    return novel + others, min(len(novel), _MOST_NEEDED)


def _inferred(jobs: Sequence[Job], timed: Mapping[int, float]) -> Floats:
    """Each level multiplies the pace by a factor of its own. One that was not timed has none."""
    known = sorted({trait for index in timed for trait in jobs[index].traits}, key=repr)
    columns = {trait: place for place, trait in enumerate(known)}
    terms = np.zeros((len(jobs), len(known)), bool)
    for row, job in enumerate(jobs):
        terms[row, [columns[trait] for trait in job.traits if trait in columns]] = True
    rows, seen = list(timed), np.array(list(timed.values()))
    fitted, logs = terms[rows].astype(float), np.log(seen) - np.log(seen).mean()
    ridge = 0.1 * np.eye(len(known))  # It decides among the fits that few jobs leave open.
    paces: Floats = np.exp(terms @ np.linalg.solve(fitted.T @ fitted + ridge, fitted.T @ logs))
    paces *= seen.sum() / paces[rows].sum()
    paces[rows] = seen
    return paces


def time_team(jobs: Sequence[Job], pilot: Pilot, execution: Execution, workers: int) -> Team | None:
    """Start the workers, and give them the job with the most work. None if all are too slow."""
    quick = [index for index in pilot.counts if pilot.paces[index] < _SLOW]
    if not quick:
        return None
    index = max(quick, key=lambda index: pilot.paces[index] * len(jobs[index].replicates))
    job, pace = jobs[index], float(pilot.paces[index])
    count = max(1, min(round(_TASK_SECONDS / pace), len(job.replicates)))
    rounds = max(1, min(_ROUNDS, round(_SECONDS / (count * pace))))
    began, task = time.perf_counter(), job.task(1, count)
    with open_pool(replace(execution, workers=workers)) as pool:
        list(pool.run(iter([task._replace(replicates=range(1), sharing=workers)] * workers)))
        ready, ends, done = time.perf_counter(), list[float](), list[Done]()
        for own in pool.run(iter([task._replace(sharing=workers)] * (workers * rounds))):
            ends.append(time.perf_counter() - ready)
            done.append(own)
    # The same replicates are timed here, at nearly the same moment of the machine's load.
    alone = run_task(task)
    work = alone.seconds / alone.replicates * sum(own.replicates for own in done)
    # A worker that ends early waits for the last one. In a real run that wait is negligible.
    speed = work / float(np.mean(ends[-workers:]))
    return Team(max(0.0, ready - began - pace), min(speed, workers))
