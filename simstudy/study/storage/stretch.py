"""The unit in which results travel and are stored. Workers make it, so it imports little."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simstudy.evaluation.batches import Outcome
from simstudy.evaluation.replicate import Scored
from simstudy.geostat.arrays import Floats
from simstudy.geostat.status import Status

STATUSES = ("", *(status.value for status in Status))
"""Code 0 is a replicate that has not run."""

LONGEST_MESSAGE = 240

Entry = tuple[Status, Mapping[str, float], str]
"""What is kept of one method on one replicate: its status, its scores and a message."""


def entry_of(outcome: Outcome[Scored]) -> Entry:
    if outcome.value is None:
        return Status.FAILED, {}, _shortened(outcome.failure)
    if outcome.doubt:
        return Status.DOUBTFUL, outcome.value.scores, _shortened(outcome.doubt)
    return outcome.value.attempt.status, outcome.value.scores, ""


def _shortened(message: str) -> str:
    return "".join(filter(str.isprintable, " ".join(message.split())))[:LONGEST_MESSAGE]


class Stretch(NamedTuple):
    """One method's outcomes on consecutive replicates."""

    start: int
    statuses: NDArray[np.uint8]
    scores: dict[str, Floats]
    messages: dict[int, str]
    """By replicate."""

    @classmethod
    def of(cls, start: int, entries: Sequence[Entry]) -> "Stretch":
        statuses, scores, messages = zip(*entries, strict=True)
        names = dict.fromkeys(name for own in scores for name in own)
        return cls(
            start,
            np.array([STATUSES.index(status) for status in statuses], np.uint8),
            {name: np.array([own.get(name, np.nan) for own in scores], float) for name in names},
            {start + place: text for place, text in enumerate(messages) if text},
        )
