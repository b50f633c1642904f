"""One replicate's sample and targets, and the truth that every method is scored against."""

import numpy as np

from simstudy.errors import InputError
from simstudy.evaluation.cross_validation import Folds
from simstudy.geostat.arrays import Floats, Integers, Mask
from simstudy.geostat.splits import Plan, Split
from simstudy.geostat.survey import Survey
from simstudy.methods.protocol import Question
from simstudy.simulation.streams import Stage, Streams


class Trial(Folds):
    """Methods get its samples and targets. Only the scores see `truth` and `outliers`."""

    def __init__(
        self,
        world: Survey,
        observed: Survey,
        spoilt: Mask,
        plan: Plan,
        streams: Streams,
        question: Question,
        variance: bool,
    ) -> None:
        super().__init__(observed, plan, streams, question, variance)
        self.world, self._spoilt = world, spoilt
        self.truth = _truth(world, self.rows, question)

    @property
    def outliers(self) -> Mask:
        """The rows of `sample` that were observed wrongly."""
        return self._spoilt if self.plan.one_model else self._spoilt[self.first.split.sample]


def _truth(world: Survey, rows: Integers, question: Question) -> Floats:
    """The world's values at the rows; for a block, the mean of the nodes within it."""
    if not question.block:
        return world.values.take(rows)
    points, reach = world.coordinates, question.block / 2 + world.sites.frame.resolution
    inside = ((np.abs(points - centre) <= reach).all(axis=1) for centre in points[rows])
    return np.array([world.values[nodes].mean() for nodes in inside])


def with_targets(sample: Integers, size: int, count: int | None, streams: Streams) -> Plan:
    """The sample, and `count` of the world's other rows at random as targets, or all of them."""
    free = np.ones(size, dtype=bool)
    free[sample] = False
    # One order of the nodes serves every cell, so that cells share as many targets as they can.
    order = streams(Stage.TARGETS).permutation(size)
    targets = order.compress(free.take(order))[:count]
    if len(targets) < (count or 1):
        raise InputError(f"the sample leaves only {len(targets)} nodes free for the targets")
    return Plan([Split(sample, targets)])
