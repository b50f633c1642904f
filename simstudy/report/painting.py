"""Pictures, painted on several cores. Drawing holds Python's lock, so that takes processes."""

import multiprocessing
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool

from simstudy.errors import RunError
from simstudy.geostat.resources.threads import core_count
from simstudy.report.figures import Picture
from simstudy.study.execution.tasks import start_worker

_MOST_PROCESSES = 8
_inherited: Sequence[Picture] = ()


def painted(pictures: Sequence[Picture], cores: int | None = None) -> Iterator[list[bytes]]:
    """What each one's `paint` gives, in order.

    Only a forked process starts quickly enough to help, and only Linux forks safely.
    """
    count = min(cores or core_count(), len(pictures), _MOST_PROCESSES)
    if count < 2 or sys.platform != "linux" or multiprocessing.current_process().daemon:
        return (picture.paint() for picture in pictures)
    pool = ProcessPoolExecutor(count, multiprocessing.get_context("fork"), _inherit, (pictures,))
    try:
        # Python warns of a fork beside other threads. These only wait, and hold nothing it needs.
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            return iter(list(pool.map(_paint, range(len(pictures)))))
    except BrokenProcessPool:
        raise RunError("a process that drew figures died: make the report again") from None
    finally:
        pool.shutdown(cancel_futures=True)


def _inherit(pictures: Sequence[Picture]) -> None:
    global _inherited
    _inherited = pictures
    start_worker(os.getppid())


def _paint(index: int) -> list[bytes]:
    return _inherited[index].paint()
