"""Several replicates, taken through each step together.

Taking one step for many replicates in a row keeps that step's code and data in the processor's
cache. They share no arithmetic, so the size of a batch does not change a bit of any result.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from simstudy.errors import InputError, is_machine_fault, recorded_warnings
from simstudy.evaluation.cross_validation import Folds
from simstudy.methods.protocol import Fitted, Method

Value = TypeVar("Value")


@dataclass(slots=True)
class Outcome(Generic[Value]):
    """How far one replicate has come: its value, or why it has none; and its first warning."""

    value: Value | None
    failure: str = ""
    doubt: str = ""


Batch = list[Outcome[Value]]


def batch_of(values: Iterable[Value]) -> Batch[Value]:
    return [Outcome(value) for value in values]


def each(step: Callable[..., Value], batch: Batch[Any], *more: Batch[Any]) -> Batch[Value]:
    """The step, taken for each replicate that has not failed. An exception is an outcome too.

    `more` are batches from earlier steps, which give the step its further arguments.
    """
    outcomes: Batch[Value] = []
    with recorded_warnings(UserWarning) as doubts:
        for place, earlier in enumerate(batch):
            outcome: Outcome[Value] = Outcome(None, earlier.failure, earlier.doubt)
            try:
                if not outcome.failure:
                    outcome.value = step(earlier.value, *[other[place].value for other in more])
            except Exception as error:
                if is_machine_fault(error):
                    raise
                kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
                outcome.failure = f"{kind}{error}" or "it failed"
            if doubts:
                outcome.doubt = outcome.doubt or str(doubts[0].message)
                doubts.clear()
            outcomes.append(outcome)
    return outcomes


def fit_each(method: Method, trials: Batch[Any]) -> Batch[Fitted]:
    """The method, fitted to each trial's sample.

    A method may have ``fit_batch(samples, targets, streams)``, which fits many at once. For each
    sample it gives what `fit` would, or None to leave it to `fit`, as if it would warn or fail.
    """
    done: dict[int, Fitted | None] = {}
    if fit_batch := getattr(method, "fit_batch", None):
        ready: list[Folds] = [trial.value for trial in trials if trial.value]
        fits = fit_batch(
            [own.sample for own in ready],
            [own.first.targets for own in ready],
            [own.streams for own in ready],
        )
        done = dict(zip(map(id, ready), fits, strict=True))
    return each(
        lambda trial: done.get(id(trial)) or method.fit(trial.sample, trial.streams), trials
    )
