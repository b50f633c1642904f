"""One replicate: source, sampling, fit, predict, scores."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from simstudy.errors import DoubtfulResultWarning, InputError
from simstudy.geostat.splits import Plan, Split
from simstudy.geostat.status import Status
from simstudy.geostat.survey import Survey
from simstudy.methods.interface import Method
from simstudy.methods.scores import Evidence, Scorer
from simstudy.methods.trial import Attempt, Trial
from simstudy.simulation.sampling import Design, Sampling
from simstudy.simulation.sources import Source
from simstudy.simulation.streams import Stage, Streams

LONGEST_MESSAGE = 240


class Outcome(NamedTuple):
    """How one method did on one replicate."""

    status: Status
    scores: Mapping[str, float]
    message: str = ""


@dataclass(frozen=True)
class Scenario:
    """The parts of one cell."""

    seed: int
    source: Source
    sampling: Sampling
    targets: int | None
    methods: Mapping[str, Method]
    true_parameters: Mapping[str, Mapping[str, float] | None]
    scorer: Scorer
    interval: float

    def set_up(self, replicate: int) -> tuple[Survey, Trial]:
        """The truth, and the trial that every method faces."""
        streams = Streams(self.seed, replicate)
        field = self.source.draw(streams)
        return field, Trial(field, self._plan(field, streams), streams)

    def judge(self, method: str, field: Survey, trial: Trial) -> tuple[Attempt, dict[str, float]]:
        attempt = trial.attempt(self.methods[method], self.scorer.needs_variance)
        evidence = Evidence(attempt, field.values, self.interval, self.true_parameters[method])
        return attempt, {**attempt.parameters, **self.scorer(evidence)}

    def run(
        self, replicate: int, methods: Sequence[str], doubts: list[warnings.WarningMessage]
    ) -> list[Outcome]:
        """An outcome for each method. An exception is an outcome too, and so is a warning."""
        try:
            field, trial = self.set_up(replicate)
        except Exception as error:
            return [_failure(error)] * len(methods)
        outcomes = []
        for method in methods:
            doubts.clear()
            try:
                attempt, scores = self.judge(method, field, trial)
            except Exception as error:
                outcomes.append(_failure(error))
                continue
            if doubts:
                outcomes.append(Outcome(Status.DOUBTFUL, scores, _shorten(str(doubts[0].message))))
            else:
                outcomes.append(Outcome(attempt.status, scores))
        return outcomes

    def _plan(self, field: Survey, streams: Streams) -> Plan:
        picked = self.sampling(field, streams(Stage.SAMPLE))
        if isinstance(picked, Plan):
            return picked
        sample = np.asarray(picked)
        if not isinstance(self.sampling, Design):
            sample = _checked_rows(sample, len(field))
        free = np.ones(len(field), dtype=bool)
        free[sample] = False
        # One order of the nodes serves every cell, so that cells share as many targets as they can.
        order = streams(Stage.TARGETS).permutation(len(field))
        targets = order[free[order]][: self.targets]
        if len(targets) < (self.targets or 1):
            raise InputError(f"the sample leaves only {len(targets)} nodes free for the targets")
        return Plan([Split(sample, targets)])


@contextmanager
def collecting_doubts() -> Iterator[list[warnings.WarningMessage]]:
    """Collect the warnings that bear on a result, whatever filters the caller has set."""
    with warnings.catch_warnings(record=True) as doubts:
        warnings.simplefilter("ignore")
        for category in (DoubtfulResultWarning, RuntimeWarning, UserWarning):
            warnings.simplefilter("always", category)
        yield doubts


def _checked_rows(picked: np.ndarray, size: int) -> np.ndarray:
    rows = np.flatnonzero(picked) if picked.dtype == bool and picked.shape == (size,) else picked
    if rows.ndim != 1 or not rows.size or rows.dtype.kind not in "iu" or not 0 <= rows.min() <= rows.max() < size:
        raise InputError("a sampling design must return row numbers of the field, or a mask")
    return np.unique(rows).astype(np.intp)


def _failure(error: Exception) -> Outcome:
    if isinstance(error, MemoryError):
        raise error  # That says something of the machine, and nothing of the method.
    kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
    return Outcome(Status.FAILED, {}, _shorten(f"{kind}{error}"))


def _shorten(message: str) -> str:
    return "".join(filter(str.isprintable, " ".join(message.split())))[:LONGEST_MESSAGE]
