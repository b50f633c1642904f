"""Designs that hold some sites out, and so name their own targets: kinds of cross-validation."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Annotated, ClassVar

import numpy as np
from annotated_types import Ge, Gt, Lt
from numpy.random import Generator

from simstudy.errors import InputError
from simstudy.geostat.arrays import Floats, NonNegative, Positive, Share
from simstudy.geostat.design.buffers import fixed_buffers, matched_buffers
from simstudy.geostat.design.region import Region
from simstudy.geostat.sites import Sites
from simstudy.geostat.splits import Plan, by_fold, check_folds, hold_out, k_fold
from simstudy.geostat.survey import Survey
from simstudy.registry import register
from simstudy.simulation.protocol import SamplingDesign

FoldCount = Annotated[int, Ge(2)]
Kept = Annotated[float, Ge(0), Lt(1)]


class CrossValidation(SamplingDesign):
    """A way to split sites, so that some are predicted from the others."""

    holds_out = True
    ignores = ("targets",)
    matches_targets: ClassVar[bool] = False
    """Whether its splits depend on where the map predicts."""

    @abstractmethod
    def plan(self, sites: Sites, targets: Sites | None, rng: Generator) -> Plan:
        """The splits of `sites`, for a map that predicts at `targets`, which share their frame.

        None stands for a regular grid of about 1,000 points within the sites' hull.
        """

    def __call__(self, world: Survey, rng: Generator) -> Plan:
        return self.plan(world.sites, None, rng)


@register("sampling", "holdout")
@dataclass(frozen=True)
class HoldOut(CrossValidation):
    """A random `share` of the sites are the targets, and the rest the sample."""

    share: Annotated[float, Gt(0), Lt(1)] = 0.1
    """The share of the sites that is held out."""

    def plan(self, sites: Sites, targets: Sites | None, rng: Generator) -> Plan:
        return Plan([hold_out(len(sites), self.share, rng)])

    def largest(self, sites: Sites) -> None:
        self.plan(sites, None, np.random.default_rng(0))


@register("sampling", "k_fold")
@dataclass(frozen=True)
class KFold(CrossValidation):
    """Each of `folds` random folds is predicted from the others."""

    folds: FoldCount = 10
    """The number of folds."""

    def plan(self, sites: Sites, targets: Sites | None, rng: Generator) -> Plan:
        return Plan(k_fold(len(sites), self.folds, rng))

    def largest(self, sites: Sites) -> None:
        check_folds(len(sites), self.folds)


@register("sampling", "leave_one_out")
@dataclass(frozen=True)
class LeaveOneOut(CrossValidation):
    """Each site is predicted from the others. Without `refit`, one model of all sites serves."""

    refit: bool = False
    """Whether the model is fitted again without each site."""

    def plan(self, sites: Sites, targets: Sites | None, rng: Generator) -> Plan:
        return Plan.leaving_one_out(len(sites), self.refit)


@register("sampling", "blocks")
@dataclass(frozen=True)
class Blocks(CrossValidation):
    """Square blocks of side `size` are shared at random among `folds` folds."""

    folds: FoldCount = 10
    """The number of folds."""
    size: Positive | None = None
    """The side of a block. By default there are enough for about two blocks a fold."""

    def plan(self, sites: Sites, targets: Sites | None, rng: Generator) -> Plan:
        from simstudy.geostat.design.spatial_folds import block_folds

        check_folds(len(sites), self.folds)
        return Plan(by_fold(block_folds(sites, self.folds, self.size, rng)))

    def largest(self, sites: Sites) -> None:
        self.plan(sites, None, np.random.default_rng(0))


@register("sampling", "buffered")
@dataclass(frozen=True)
class Buffered(CrossValidation):
    """Each site is predicted from those beyond `radius`, which shrinks to `keep` that share."""

    radius: NonNegative
    """The distance within which a site's neighbours are held out with it."""
    keep: Kept = 0.5
    """The least share of the sites that must remain to predict from."""

    def plan(self, sites: Sites, targets: Sites | None, rng: Generator) -> Plan:
        self.largest(sites)
        return Plan(fixed_buffers(sites, self.radius, self.keep))

    def largest(self, sites: Sites) -> None:
        _check_size(sites, "buffered", 5_000, "blocks or knndm")


@register("sampling", "nndm")
@dataclass(frozen=True)
class MatchedBuffers(CrossValidation):
    """Each site is predicted from about as far away as the map's targets are, up to `radius`."""

    radius: NonNegative | None = None
    """The largest buffer around a site. By default there is no limit."""
    keep: Kept = 0.5
    """The least share of the sites that must remain to predict from."""
    matches_targets = True

    def plan(self, sites: Sites, targets: Sites | None, rng: Generator) -> Plan:
        self.largest(sites)
        radius = np.inf if self.radius is None else self.radius
        return Plan(matched_buffers(sites, _map_distances(sites, targets), radius, self.keep))

    def largest(self, sites: Sites) -> None:
        _check_size(sites, "nndm", 5_000, "blocks or knndm")


@register("sampling", "knndm")
@dataclass(frozen=True)
class MatchedFolds(CrossValidation):
    """Folds that lie about as far from each other as the map's targets do from the sites."""

    folds: FoldCount = 10
    """The number of folds."""
    largest_share: Share = 0.5
    """The largest share of the sites that one fold may hold."""
    matches_targets = True

    def __post_init__(self) -> None:
        if self.largest_share * self.folds < 1:
            raise InputError(
                f"{self.folds} folds cannot each hold at most {self.largest_share:g} of the sites: "
                "raise largest_share or folds"
            )

    @classmethod
    def for_any(cls, folds: int, sites: int) -> "MatchedFolds":
        """At most so many folds, with a largest share that very few folds can keep to."""
        folds = min(folds, sites)
        return cls(folds, max(cls.largest_share, 1.5 / folds))

    def plan(self, sites: Sites, targets: Sites | None, rng: Generator) -> Plan:
        from simstudy.geostat.design.spatial_folds import is_clustered, matched_folds

        self.largest(sites)
        wanted = _map_distances(sites, targets)
        if self.folds == len(sites) or not is_clustered(sites, wanted):
            return Plan(k_fold(len(sites), self.folds, rng))
        return Plan(by_fold(matched_folds(sites, wanted, self.folds, self.largest_share)))

    def largest(self, sites: Sites) -> None:
        _check_size(sites, "knndm", 10_000, "blocks")
        check_folds(len(sites), self.folds)


def _check_size(sites: Sites, name: str, most: int, instead: str) -> None:
    if len(sites) < 2:
        raise InputError("cross-validation needs at least two sites")
    if len(sites) > most:
        raise InputError(f"{name} takes at most {most:,} sites, not {len(sites):,}: use {instead}")


def _map_distances(sites: Sites, targets: Sites | None) -> Floats:
    """How far each of the map's targets is from its nearest site."""
    from simstudy.geostat.design.spatial_folds import distances_to

    if targets is None:
        return distances_to(sites, Region.of(sites).regular(1000))
    if not len(targets):
        raise InputError("there are no targets whose distances could be matched: give some")
    return distances_to(sites, targets.positions)
