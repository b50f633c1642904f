"""One replicate's sample and targets, and the truth that every method is scored against."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Literal

import numpy as np

from simstudy.evaluation.cross_validation import Fold, Folds
from simstudy.evaluation.targets import Targeting
from simstudy.geostat.arrays import Floats, Integers, Mask
from simstudy.geostat.splits import Plan, Split
from simstudy.geostat.survey import Survey, distinct_rows, survey_at
from simstudy.methods.protocol import Question
from simstudy.simulation.contamination import Contamination
from simstudy.simulation.distributions import Distribution
from simstudy.simulation.protocol import SamplingDesign
from simstudy.simulation.streams import Stage, Streams
from simstudy.simulation.world import World

Truth = Literal["clean", "signal", "observed"]


@dataclass(frozen=True)
class Fieldwork:
    """How a world is observed, and what is asked about it."""

    contamination: Contamination
    sampling: SamplingDesign
    targets: Targeting
    truth: Truth
    distribution: Distribution
    question: Question
    needs_variance: bool

    def __call__(self, world: World, streams: Streams) -> "Trial":
        observed, spoilt = self.contamination.apply(world.survey, streams)
        plan = self.sampling(self._to_sample(world, observed), streams(Stage.SAMPLE))
        record = None
        if not isinstance(plan, Plan):
            if self.contamination.displacement or (plan[1:] == plan[:-1]).any():
                record = partial(self.contamination.recorded, streams=streams)
            plan = Plan([Split(plan, self.targets.rows(observed.sites, plan, streams))])
        true = observed if self.truth == "observed" else world.survey
        if self.truth == "signal":
            true = true.with_values(self.distribution.signal(world.latent))
        size = len(world.population or true)
        return Trial(self, true, size, observed, spoilt, plan, streams, record)

    def _to_sample(self, world: World, observed: Survey) -> Survey:
        """What the sampling design sees: no added target, and the signal if it asks."""
        wants_signal = "signal" in self.sampling.covariates
        if world.population is None and not wants_signal:
            return observed
        sites, columns = world.population or observed.sites, dict(observed.sites.covariates)
        if wants_signal:
            columns.setdefault("signal", world.latent)
        sites = replace(sites, covariates={k: own[: len(sites)] for k, own in columns.items()})
        return survey_at(sites, observed.values[: len(sites)], companions=observed.companions)


class Trial(Folds):
    """Methods get its samples and targets. Only scores and estimands see the rest."""

    def __init__(
        self,
        fieldwork: Fieldwork,
        world: Survey,
        size: int,
        observed: Survey,
        spoilt: Mask,
        plan: Plan,
        streams: Streams,
        record: Callable[[Survey], Survey] | None,
    ) -> None:
        """`world` has the true values, and its first `size` rows are the population."""
        self.world, self._size, self._spoilt, self._record = world, size, spoilt, record
        super().__init__(observed, plan, streams, fieldwork.question, fieldwork.needs_variance)
        self.truth = _truth(world, self.rows, fieldwork.question)

    @cached_property
    def population(self) -> Survey:
        """The true values at all the sites that could have been sampled."""
        if self._size == len(self.world):
            return self.world
        return distinct_rows(self.world, np.arange(self._size))

    @property
    def sampled(self) -> Integers | slice:
        """The world's rows that are in `sample`."""
        return slice(None) if self.plan.one_model else self.first.split.sample

    @property
    def outliers(self) -> Mask:
        """The rows of `sample` that were observed wrongly."""
        return self._spoilt[self.sampled]

    def _cut(self, split: Split) -> Fold:
        fold = super()._cut(split)
        return fold._replace(sample=self._record(fold.sample)) if self._record else fold


def _truth(world: Survey, rows: Integers, question: Question) -> Floats:
    """The world's values at the rows; for a block, the mean of the nodes within it."""
    if not question.block:
        return world.values.take(rows)
    points, reach = world.coordinates, question.block / 2 + world.sites.frame.resolution
    inside = ((np.abs(points - centre) <= reach).all(axis=1) for centre in points[rows])
    return np.array([world.values[nodes].mean() for nodes in inside])
