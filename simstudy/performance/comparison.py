"""Methods compared on the same replicates, by a score for which less is better."""

import math
from typing import NamedTuple

import numpy as np

from simstudy.geostat.arrays import Floats
from simstudy.performance import measures
from simstudy.performance.measures import Measured


class Contest(NamedTuple):
    """A method against a baseline, on the replicates where both have a score."""

    ratios: Floats
    efficiency_ratio: Measured
    excess: Measured
    difference: Measured
    win_rate: Measured
    ties: int
    replicates: int
    clearly_worse: bool
    clearly_better: bool

    def gap_to(self, win_rate: float, replicates: int | None) -> Measured:
        """How far the win rate lies from another study's, with the error of both studies."""
        ours, variance = self.win_rate, win_rate * (100 - win_rate) / (replicates or math.inf)
        return Measured(abs(ours.value - win_rate), math.sqrt(ours.mc_error**2 + variance))


def contest(scores: Floats, baseline: Floats) -> Contest:
    both = np.isfinite(scores) & np.isfinite(baseline)
    own, other = scores[both], baseline[both]
    return Contest(
        own[other > 0] / other[other > 0],
        measures.efficiency_ratio(own, other),
        measures.excess(own, other),
        measures.difference(own, other),
        measures.win_rate(own, other),
        int(measures.ties(own, other).sum()),
        len(own),
        measures.clearly_above(own, other),
        measures.clearly_above(other, own),
    )
