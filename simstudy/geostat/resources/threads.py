"""Large jobs use every core, except within a study, whose workers already do."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

_confined = ContextVar("confined", default=False)


@cache
def _libraries() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def one_thread() -> Iterator[None]:
    """Keep to this thread. BLAS then gives the same bits wherever it runs."""
    token = _confined.set(True)
    try:
        with _libraries().limit(limits=1):
            yield
    finally:
        _confined.reset(token)


def in_threads(function: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
    """The results in order, so that they do not depend on the number of threads."""
    if len(items) < 8 or _confined.get() or (threads := core_count()) == 1:
        yield from map(function, items)
        return
    with one_thread(), ThreadPoolExecutor(threads) as pool:
        for start in range(0, len(items), 64 * threads):
            yield from pool.map(function, items[start : start + 64 * threads])


def core_count() -> int:
    """Those that this process may use, or as many as OMP_NUM_THREADS says."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    limit = os.environ.get("OMP_NUM_THREADS", "")
    return int(limit) if limit.isdigit() and int(limit) else cores or 1
