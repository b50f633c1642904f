"""A field whose range and sill change from place to place."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated

import numpy as np
from annotated_types import Ge, Le

from simstudy.errors import InputError, unknown
from simstudy.geostat.arrays import Floats
from simstudy.geostat.kernels import covariances, equations
from simstudy.geostat.solvers.tabulated import Tabulated, axes_of, check_may_vary, local_rows
from simstudy.registry import register
from simstudy.simulation.gaussian import choose_algorithm
from simstudy.simulation.sources.field import Field
from simstudy.simulation.streams import Stage, Streams
from simstudy.simulation.world import World

Ratio = Annotated[float, Ge(1e-3), Le(1e3)]


@register("source", "nonstationary")
@dataclass(eq=False, kw_only=True)
class NonstationaryField(Field):
    """A field on a lattice, whose range and partial sill change from place to place.

    The logs of the range and of the partial sill are linear in `by`: x, y or a covariate.

    Each ratio sets the value where `by` is highest against that where it is lowest. Midway, they
    are those of `dependence` and `distribution`. The nugget is the same everywhere.
    """

    range_ratio: Ratio = 8.0
    """The range where `by` is highest, over the range where it is lowest."""
    sill_ratio: Ratio = 1.0
    """The partial sill where `by` is highest, over that where it is lowest."""
    by: str = "x"
    """What they change along: `x`, `y` or a covariate."""
    ignores = ("source.simulator",)

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require_plain_process()
        check_may_vary(self.process.model.structures)
        if self.by not in (known := ("x", "y", *self.process.covariates)):
            raise unknown("source.by", self.by, known)
        self.true_process = None
        self.algorithm = choose_algorithm(self.places, self.process.model, "cholesky")

    def draw(self, streams: Streams) -> World:
        sites, rng = self.process.with_covariates(self.fields, streams), streams(Stage.FIELD)
        column = sites.covariates.get(self.by, sites.coordinates[:, int(self.by == "y")])
        factor = _factor(self, np.asarray(column, np.float64).tobytes())
        white, errors = rng.standard_normal((2, len(sites)))
        smooth = math.sqrt(self.process.distribution.partial_sill) * (white @ factor)
        noise = smooth + math.sqrt(self.process.distribution.nugget) * errors
        return self.world(noise, streams, smooth)


@lru_cache(maxsize=1)
def _factor(source: NonstationaryField, column: bytes) -> Floats:
    """Cholesky's, for a partial sill of 1. A tiny nugget keeps a smooth field's matrix regular."""
    by, size = np.frombuffer(column), len(source.places)
    if not (span := np.ptp(by[: len(source.sites)])):
        raise InputError(f"{source.by} is constant, so nothing can change with it")
    share = np.clip((by - by[: len(source.sites)].min()) / span, 0, 1) - 0.5
    logs = np.outer(np.log([source.range_ratio, source.sill_ratio]), share)
    plain = Tabulated.of(source.process.dependence.with_variance(1e-9, 1.0))
    arguments = plain._replace(local=local_rows(logs)).on(axes_of(source.places))
    covariances.fill(*arguments, matrix := np.zeros((size, size)))
    if not equations.cholesky(matrix):
        raise InputError("the field's covariance matrix is singular: take a rougher model")
    return np.triu(matrix)
