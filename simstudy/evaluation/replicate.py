"""One replicate: source, sampling, fit, predict, scores."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from simstudy.errors import InputError
from simstudy.evaluation.batches import Ending, Steps, in_lockstep
from simstudy.evaluation.scores import Evidence, Scorer
from simstudy.evaluation.trial import Attempt, Trial, predict
from simstudy.geostat.arrays import Floats
from simstudy.geostat.splits import Plan, Split
from simstudy.geostat.status import Status
from simstudy.geostat.survey import Survey
from simstudy.methods.kriging import Recipe
from simstudy.methods.stages.prediction import Method
from simstudy.simulation.contamination import Contamination
from simstudy.simulation.sampling.lattice import Design, Sampling
from simstudy.simulation.sources.field import Source
from simstudy.simulation.streams import Stage, Streams

LONGEST_MESSAGE = 240

Scores = Mapping[str, float]


class Outcome(NamedTuple):
    """How one method did on one replicate."""

    status: Status
    scores: Scores
    message: str = ""


@dataclass(frozen=True)
class Scenario:
    """The parts of one cell."""

    seed: int
    source: Source
    contamination: Contamination
    sampling: Sampling
    targets: int | None
    methods: Mapping[str, Method]
    true_parameters: Mapping[str, Mapping[str, float] | None]
    scorer: Scorer
    interval: float
    exceed: float | None
    idle: Mapping[str, str]
    """The cell's settings that have no effect, each with the key that is the cause."""

    def set_up(self, replicate: int) -> Steps[tuple[Survey, Trial]]:
        """The truth, and the trial that every method faces."""
        streams = Streams(self.seed, replicate)
        field = self.source.draw(streams)
        yield
        observed, spoilt = self.contamination.apply(field, streams)
        return field, Trial(observed, self._plan(observed, streams), streams, spoilt)

    def judge(self, method: str, field: Survey, trial: Trial) -> Steps[tuple[Attempt, Scores]]:
        fits = trial.fit(self.methods[method])
        yield
        attempt = predict(fits, self.scorer.needs_variance)
        yield
        truth = _truth(field, attempt, self.methods[method])
        evidence = Evidence(
            attempt,
            truth,
            self.interval,
            self.true_parameters[method],
            trial.spoilt,
            self.exceed,
        )
        return attempt, {**attempt.parameters, **self.scorer(evidence)}

    def run(self, replicates: range, methods: Sequence[str]) -> dict[str, list[Outcome]]:
        """Each method's outcomes. An exception is an outcome too, and so is a warning."""
        cases = in_lockstep([self.set_up(replicate) for replicate in replicates])
        outcomes = {}
        for method in methods:
            ready = [self.judge(method, *case.value) for case in cases if case.value]
            judged = iter(in_lockstep(ready))
            outcomes[method] = [
                _outcome(next(judged) if case.value else case, case.doubt) for case in cases
            ]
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
        targets = order.compress(free.take(order))[: self.targets]
        if len(targets) < (self.targets or 1):
            raise InputError(f"the sample leaves only {len(targets)} nodes free for the targets")
        return Plan([Split(sample, targets)])


def _truth(field: Survey, attempt: Attempt, method: Method) -> Floats:
    """At the targets; for block kriging, the mean of the nodes in each block."""
    if not (isinstance(method, Recipe) and method.kriging.block):
        return field.values.take(attempt.targets)
    points, reach = field.coordinates, method.kriging.block / 2 + field.sites.frame.resolution
    inside = ((np.abs(points - centre) <= reach).all(axis=1) for centre in points[attempt.targets])
    return np.array([field.values[nodes].mean() for nodes in inside])


def _checked_rows(picked: np.ndarray, size: int) -> np.ndarray:
    rows = np.flatnonzero(picked) if picked.dtype == bool and picked.shape == (size,) else picked
    if (
        rows.ndim != 1
        or not rows.size
        or rows.dtype.kind not in "iu"
        or not 0 <= rows.min() <= rows.max() < size
    ):
        raise InputError("a sampling design must return row numbers of the field, or a mask")
    return np.unique(rows).astype(np.intp)


def _outcome(ending: Ending[Any], earlier_doubt: str) -> Outcome:
    if ending.value is None:
        kind = "" if isinstance(ending.error, InputError) else f"{type(ending.error).__name__}: "
        return Outcome(Status.FAILED, {}, _shorten(f"{kind}{ending.error}"))
    attempt, scores = ending.value
    if doubt := earlier_doubt or ending.doubt:
        return Outcome(Status.DOUBTFUL, scores, _shorten(doubt))
    return Outcome(attempt.status, scores)


def _shorten(message: str) -> str:
    return "".join(filter(str.isprintable, " ".join(message.split())))[:LONGEST_MESSAGE]
