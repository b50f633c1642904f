"""What a worker is sent, and what it does. Workers import nothing of configs or storage."""

import gc
import os
import pickle
import signal
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import cloudpickle

from simstudy import registry
from simstudy.errors import InputError, RunError, is_machine_fault
from simstudy.evaluation.replicate import Scenario
from simstudy.geostat.resources.memory import shared_by
from simstudy.geostat.resources.threads import one_thread
from simstudy.progress import without_progress
from simstudy.study.storage.code_version import numerical_code
from simstudy.study.storage.stretch import Entry, Stretch, entry_of

RESUME = "Finished work is kept: the same command resumes"

_LONGEST_TASK = 2.0
"""Seconds, after which a task hands in what it has."""
_BATCH_NODES = 40_000
_one_at_a_time = threading.Lock()
"""Thread limits and warning filters are global, and a Dask worker may have several threads."""


class Parcel:
    """A scenario that is pickled once, with the user's parts, and unpickled once in each worker."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario

    @cached_property
    def packed(self) -> bytes:
        try:
            return bytes(cloudpickle.dumps((self.scenario, registry.user_parts())))
        except (TypeError, pickle.PicklingError) as error:
            raise InputError(
                f"a plug-in cannot be sent to the workers ({error}): create its open files and "
                "locks inside its functions, or set workers=1"
            ) from None

    def __reduce__(self) -> tuple[Any, ...]:
        return _Packed, (self.packed, numerical_code())


class _Packed(NamedTuple):
    content: bytes
    code: dict[str, str]

    @property
    def scenario(self) -> Scenario:
        if different := [k for k, v in self.code.items() if numerical_code().get(k) != v]:
            raise RunError(f"a worker has another version of {', '.join(different[:3])}")
        scenario, parts = _unpack(self.content)
        registry.replace_user_parts(parts)
        return scenario


@lru_cache(maxsize=2)
def _unpack(content: bytes) -> tuple[Scenario, registry.Parts]:
    scenario, parts = pickle.loads(content)
    return scenario, parts


class Task(NamedTuple):
    cell: Any
    """It comes back with the scores, to say where they belong."""
    parcel: Parcel
    methods: Sequence[str]
    replicates: range
    timed: int = 0
    """How many of the cell's replicates have run in earlier tasks."""
    sharing: int = 1
    """How many workers share the machine's memory."""


class Done(NamedTuple):
    cell: Any
    stretches: dict[str, Stretch]
    replicates: int
    seconds: float


def run_task(task: Task) -> Done:
    """Run the replicates in batches that start small, so that slow ones are handed in soon."""
    outcomes: dict[str, list[Entry]] = {method: [] for method in task.methods}
    with (
        _one_at_a_time,
        one_thread(),
        without_progress(),
        shared_by(task.sharing),
        _old_objects_frozen(),
        _stopping(),
    ):
        scenario, began, done = task.parcel.scenario, time.perf_counter(), 0
        largest = max(1, min(64, _BATCH_NODES // len(scenario.source.sites)))
        while done < len(task.replicates) and time.perf_counter() - began < _LONGEST_TASK:
            batch = task.replicates[done : done + min(largest, 1 + 3 * (task.timed + done))]
            for method, more in scenario.run(batch, task.methods).items():
                outcomes[method] += map(entry_of, more)
            done += len(batch)
    stretches = {method: Stretch.of(task.replicates.start, own) for method, own in outcomes.items()}
    return Done(task.cell, stretches, done, time.perf_counter() - began)


@contextmanager
def _stopping() -> Iterator[None]:
    """A fault of the machine is no result, so it ends the run."""
    try:
        yield
    except Exception as error:
        if isinstance(error, InputError) or not is_machine_fault(error):
            raise
        cause = "out of memory" if isinstance(error, MemoryError) else error
        raise RunError(f"the run was stopped by its machine ({cause}). {RESUME}") from error


@contextmanager
def _old_objects_frozen() -> Iterator[None]:
    """Spare the garbage collector its walks over every imported module, and over each batch."""
    thresholds = gc.get_threshold()
    gc.freeze()
    gc.set_threshold(20_000)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)
        gc.unfreeze()


def start_worker(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        if sys.platform == "win32":  # There an orphan keeps its parent's number.
            import psutil

            with suppress(psutil.NoSuchProcess):
                psutil.Process(parent).wait()
        else:
            while os.getppid() == parent:
                time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
