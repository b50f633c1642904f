"""The one kind of progress bar."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from tqdm import tqdm

_hidden = ContextVar("hidden", default=False)


def progress_bar(
    total: int | None, title: str, unit: str, shown: bool = True, delay: float = 0
) -> Any:
    """In a log file it takes a line a minute, or else a line for each `delay`."""
    seconds = 0.2 if sys.stderr.isatty() or "ipykernel" in sys.modules else delay or 60
    return tqdm(
        desc=title,
        total=total,
        unit=f" {unit}",
        disable=not shown,
        delay=delay,
        mininterval=seconds,
        maxinterval=max(10, seconds),
    )


def progress_of(total: int | None, title: str, unit: str) -> Any:
    """For a fit, which may be quick: the bar appears after five seconds, unless it is hidden."""
    return progress_bar(total, title, unit, not _hidden.get(), delay=5)


@contextmanager
def without_progress() -> Iterator[None]:
    """For fits within a job that shows its own progress."""
    token = _hidden.set(True)
    try:
        yield
    finally:
        _hidden.reset(token)
