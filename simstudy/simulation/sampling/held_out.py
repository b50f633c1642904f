"""Designs that hold some sites out, and so name their own targets."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from annotated_types import Ge, Gt, Lt
from numpy.random import Generator

from simstudy.geostat.sites import Sites
from simstudy.geostat.splits import Plan, hold_out, k_fold
from simstudy.geostat.survey import Survey
from simstudy.registry import register
from simstudy.simulation.protocol import SamplingDesign


@register("sampling", "holdout")
@dataclass(frozen=True)
class HoldOut(SamplingDesign):
    """A random `share` of the sites are the targets, and the rest the sample."""

    share: Annotated[float, Gt(0), Lt(1)] = 0.1
    ignores = ("targets",)

    def __call__(self, world: Survey, rng: Generator) -> Plan:
        return Plan([hold_out(len(world), self.share, rng)])

    def largest(self, sites: Sites) -> None:
        hold_out(len(sites), self.share, np.random.default_rng(0))


@register("sampling", "k_fold")
@dataclass(frozen=True)
class KFold(SamplingDesign):
    """Each of `folds` random folds is predicted from the others."""

    folds: Annotated[int, Ge(2)] = 10
    ignores = ("targets",)

    def __call__(self, world: Survey, rng: Generator) -> Plan:
        return Plan(k_fold(len(world), self.folds, rng))

    def largest(self, sites: Sites) -> None:
        k_fold(len(sites), self.folds, np.random.default_rng(0))


@register("sampling", "leave_one_out")
@dataclass(frozen=True)
class LeaveOneOut(SamplingDesign):
    """Each site is predicted from the others. Without `refit`, one model of all sites serves."""

    refit: bool = False
    ignores = ("targets",)

    def __call__(self, world: Survey, rng: Generator) -> Plan:
        return Plan.leaving_one_out(len(world), self.refit)
