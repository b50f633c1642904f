"""Several replicates, advanced a step at a time.

A replicate is a generator that yields between its steps. Taking one step for many replicates in a
row keeps that step's code and data in the processor's cache. They share no arithmetic, so the size
of a batch does not change a bit of any result.
"""

import warnings
from collections.abc import Generator, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from simstudy.errors import is_machine_fault

Value = TypeVar("Value")
Steps = Generator[None, None, Value]


@dataclass(slots=True)
class Ending(Generic[Value]):
    """What a generator returned or raised, and its first warning."""

    value: Value | None = None
    error: Exception | None = None
    doubt: str = ""


def in_lockstep(generators: Sequence[Steps[Value]]) -> list[Ending[Value]]:
    """Run each to its end. Warnings that bear on a result are kept, whatever filters are set."""
    endings: list[Ending[Value]] = [Ending() for _ in generators]
    running = list(zip(generators, endings, strict=True))
    with warnings.catch_warnings(record=True) as doubts:
        warnings.simplefilter("ignore")
        for category in (UserWarning, RuntimeWarning):
            warnings.simplefilter("always", category)
        while running:
            started, running = running, []
            for steps, ending in started:
                try:
                    next(steps)
                    running.append((steps, ending))
                except StopIteration as stop:
                    ending.value = stop.value
                except Exception as error:
                    if is_machine_fault(error):
                        raise
                    ending.error = error
                if doubts:
                    ending.doubt = ending.doubt or str(doubts[0].message)
                    doubts.clear()
    return endings


def alone(steps: Steps[Value]) -> Value:
    """Run one generator to its end, and let its exceptions and warnings through."""
    while True:
        try:
            next(steps)
        except StopIteration as stop:
            value: Value = stop.value
            return value
