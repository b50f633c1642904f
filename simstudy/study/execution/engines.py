"""Where tasks run. An engine takes tasks as it has room, and yields them as they finish."""

import os
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from functools import partial
from itertools import chain, count, islice
from typing import Any, NamedTuple

from simstudy.errors import InputError, RunError
from simstudy.registry import user_parts
from simstudy.study.definition import Execution
from simstudy.study.execution.tasks import RESUME, Done, Task, run_task, start_worker

HEAD_START = 1.0
"""The seconds for which a run works in its own process, where it `begins_here`."""
_MOST_ON_WINDOWS = 61
"""A process there can wait on no more workers."""


class Pool(NamedTuple):
    run: Callable[[Iterator[Task]], Iterator[Done]]
    workers: int
    on_one_machine: int


def worker_count(execution: Execution) -> int:
    if execution.workers and execution.workers > 0:
        is_joblib = execution.engine.name != "dask"
        if sys.platform == "win32" and is_joblib and execution.workers > _MOST_ON_WINDOWS:
            raise InputError(
                f"Windows allows {_MOST_ON_WINDOWS} workers at most, unless engine=dask"
            )
        return execution.workers
    from joblib import cpu_count

    return int(cpu_count())


def begins_here(execution: Execution) -> bool:
    """Whether a run may work in this process until it proves long enough for workers."""
    return execution.engine.name == "joblib" and execution.workers is None and not user_parts()


@contextmanager
def open_pool(execution: Execution) -> Iterator[Pool]:
    workers = worker_count(execution)
    if execution.engine.name == "dask":
        with _dask_client(execution.engine.address, workers) as client:
            hosts = Counter(address.rpartition(":")[0] for address in client.nthreads())
            yield Pool(
                partial(_on_dask, client), max(1, hosts.total()), max(hosts.values(), default=1)
            )
    elif workers == 1:
        yield Pool(lambda tasks: map(run_task, tasks), 1, 1)
    elif begins_here(execution):
        yield Pool(
            partial(_here_at_first, time.monotonic() + HEAD_START, count(), workers),
            workers,
            workers,
        )
    else:
        yield Pool(partial(_on_joblib, workers), workers, workers)


def _here_at_first(
    until: float, turns: Iterator[int], workers: int, tasks: Iterator[Task]
) -> Iterator[Done]:
    """A short run is over before workers could have started.

    The run's first task always runs here, so that what it compiles is not compiled by every worker.
    """
    for task in tasks:
        if next(turns) and time.monotonic() > until:
            yield from _on_joblib(workers, chain([task], tasks))
            return
        yield run_task(task)


def _on_joblib(workers: int, tasks: Iterator[Task]) -> Iterator[Done]:
    from joblib import Parallel, delayed, parallel_config

    with parallel_config(
        "loky", inner_max_num_threads=1, initializer=start_worker, initargs=(os.getpid(),)
    ):
        parallel = Parallel(workers, return_as="generator_unordered", batch_size=1, max_nbytes=None)
    try:
        yield from parallel(delayed(run_task)(task) for task in tasks)
    except BrokenProcessPool:
        raise RunError(f"a worker died, perhaps for lack of memory. {RESUME}") from None


@contextmanager
def _dask_client(address: str | None, workers: int) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('engine=dask needs Dask: pip install "simstudy[dask]"') from None
    local = {
        "n_workers": workers,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    try:
        client = Client(address, timeout=10, set_as_default=False, **({} if address else local))
    except (OSError, ValueError) as error:
        raise InputError(
            f"engine.address: no Dask scheduler answers at {address} ({error})"
        ) from None
    with client:
        yield client


def _on_dask(client: Any, tasks: Iterator[Task]) -> Iterator[Done]:
    """The scheduler gives a dead worker's tasks to the others, and workers may join at any time."""
    from concurrent.futures import CancelledError

    from distributed import KilledWorker, wait

    pending: set[Any] = set()
    try:
        while True:
            room = 2 * max(1, len(client.nthreads())) - len(pending)
            # Dask searches arguments for things of its own; a partial hides the task from that.
            pending |= {
                client.submit(partial(run_task, t), pure=False) for t in islice(tasks, max(room, 0))
            }
            if not pending:
                return
            with client.as_current():
                finished, pending = wait(pending, return_when="FIRST_COMPLETED")
            for future in finished:
                yield future.result()
    except KilledWorker:
        raise RunError(f"one task killed every worker that tried it. {RESUME}") from None
    except (CancelledError, OSError) as error:
        raise RunError(f"the Dask scheduler was lost ({error}). {RESUME}") from None
