"""What a study would cost, from timing a few of its replicates."""

import time
from typing import NamedTuple

import numpy as np

from simstudy.evaluation.replicate import Scenario
from simstudy.study.cells import Cell
from simstudy.study.definition import Study
from simstudy.study.execution.tasks import Parcel, Task, run_task

_CELLS_TIMED = 12
_SECONDS_EACH = 0.05
_INTERPRETER = 250e6
"""Bytes of a process that has imported NumPy, SciPy and numba."""


class Cost(NamedTuple):
    seconds: float
    """On one core."""
    worker_bytes: float
    results_bytes: float


def estimate_cost(study: Study, built: list[tuple[Cell, Scenario]]) -> Cost:
    """Times cells spread over the design, after a replicate that compiles and factorises."""
    paces, variables, began = list[float](), 2, time.perf_counter()
    for index in dict.fromkeys(np.linspace(0, len(built) - 1, _CELLS_TIMED).round().astype(int)):
        cell, scenario = built[index]
        done = run_task(Task(0, Parcel(scenario), cell.methods, range(1)))
        if done.seconds < 2 or not paces:
            count = min(50, max(1, int(_SECONDS_EACH / done.seconds * 8)))
            done = run_task(Task(0, Parcel(scenario), cell.methods, range(count)))
        paces.append(done.seconds / done.replicates / len(cell.methods))
        variables = max(
            variables, *(2 + len(stretch.scores) for stretch in done.stretches.values())
        )
        if time.perf_counter() - began > 30:
            break
    fits = study.most_replicates * sum(len(cell.methods) for cell, _ in built)
    return Cost(
        float(np.mean(paces)) * fits,
        _INTERPRETER + max(_field_bytes(scenario) for _, scenario in built),
        3 * 8 * variables * fits,  # The ledger, the stored Dataset and the returned one.
    )


def _field_bytes(scenario: Scenario) -> float:
    sites, design = scenario.source.sites, scenario.fieldwork.sampling
    sample = design.largest(sites) or len(sites)
    field = len(sites) ** 2 if scenario.source.algorithm == "cholesky" else 30 * len(sites)
    return 8.0 * (field + min(sample, 20_000) ** 2)
