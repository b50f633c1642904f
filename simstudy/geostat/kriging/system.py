"""A survey and a model, set up for kriging."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from simstudy.errors import InputError, warn
from simstudy.geostat.arrays import Floats
from simstudy.geostat.covariances import Covariances
from simstudy.geostat.kernels import equations
from simstudy.geostat.kriging.blocks import BlockGrid, block_grid
from simstudy.geostat.kriging.options import Kriged, Kriging
from simstudy.geostat.models import Model
from simstudy.geostat.resources.memory import CHUNK, require_room, scratch
from simstudy.geostat.sites import Sites
from simstudy.geostat.solvers.ordering import approximates
from simstudy.geostat.solvers.protocol import coefficients_from
from simstudy.geostat.solvers.vecchia import Vecchia
from simstudy.geostat.survey import Survey, average_at, check_one_group, survey_at
from simstudy.geostat.trend import Trend

ILL_CONDITIONED = 1e-5
"""An eigenvalue below this share of the semivariance across the survey earns a warning."""


class System:
    """What global, local and leave-one-out kriging have in common."""

    def __init__(self, survey: Survey, model: Model, options: Kriging, targets: Sites) -> None:
        check_one_group(survey, "krige")
        if options.mean is not None and math.isinf(model.sill):
            raise InputError("simple kriging needs a model with a sill: leave out the mean")
        if options.block and survey.geographic:
            raise InputError("block kriging needs planar coordinates: project the survey first")
        self.model, self.options = model, options
        reach = targets
        if options.block:
            corners = targets.coordinates + options.block * np.array([[[-0.5]], [[0.5]]])
            reach = survey.sites.locate(corners.reshape(-1, 2))
        shared = not (options.measurement_error or options.block)
        self.covariances = Covariances(model, survey.sites, reach, shared)
        if not self.covariances.variance > 0:
            raise InputError("the model has no variance: its nugget and partial sill are both 0")
        self.survey = average_repeats(survey, model, options)
        self.trend = None if options.mean is not None else Trend(options.trend, self.survey.sites)
        self.prior = self.covariances.variance - options.of_signal * self.covariances.nugget
        """The variance of what is predicted."""
        self.block: BlockGrid | None = None
        if options.block:
            self.divide_blocks(4)
        # Centring keeps the digits of values that lie far from zero.
        self.offset = float(self.survey.values[0] if options.mean is None else options.mean)
        centred = self.survey.values - self.offset
        self.data = np.concatenate([self.basis(self.survey.sites), centred[None]])
        """The trend's terms, then the centred values."""

    def divide_blocks(self, count: int) -> BlockGrid:
        """From now on, let `count` × `count` points stand for a block."""
        assert self.options.block is not None
        self.block = block_grid(self.options.block, count, self.covariances)
        self.prior = self.block.variance
        return self.block

    def average(self, targets: Sites, at: Callable[[Sites], Floats]) -> Floats:
        """What `at` gives for the targets; for blocks, its mean over each block's points."""
        if self.block is None:
            return at(targets)
        total: Any = 0.0
        for shift in self.block.shifts:
            points = targets.coordinates + shift
            total += at(Sites(points, points, targets.frame, targets.covariates))
        return np.asarray(total / len(self.block.shifts))

    def basis(self, sites: Sites) -> Floats:
        """The trend's terms."""
        return np.empty((0, len(sites))) if self.trend is None else self.trend.at(sites)

    def solve(self) -> equations.Solution:
        """Factorise with all the data. The solution is valid until this thread's next one."""
        size = len(self.survey)
        if size * size > CHUNK:
            job = f"kriging from all {size:,} sites"
            require_room(size * size, job, "use the nearest, as in neighbors=32")
        matrix = self.covariances.among(self.survey.sites, scratch("matrix", size, size))
        solution, smallest = equations.solve(matrix, self.data.copy())
        if smallest == equations.TREND_UNDETERMINED:
            raise InputError("under this model the sites do not determine the trend")
        self.check_condition(smallest)
        return solution

    @property
    def neighbors(self) -> int:
        """Those of Vecchia's approximation; 0 where the whole matrix is used."""
        return approximates(self.options.vecchia or None, len(self.survey))

    def generalised_least_squares(self) -> tuple[Floats, Floats]:
        """The coefficients for `data`, and a root of their covariance matrix."""
        if not self.neighbors:
            return coefficients_from(self.solve()[2])
        memo, key = self.survey._memo, (self.model, self.options)
        if memo.get("solved for") != key:  # A map's chunks then share one pass over the sites.
            solved = Vecchia(self.survey.sites, self.data, self.neighbors).solve(self.model)
            memo.update({"solved for": key, "solved": solved})
        self.check_condition(memo["solved"].smallest if memo["solved"] else equations.SINGULAR)
        return coefficients_from(memo["solved"].triangle)

    def coefficients(self) -> tuple[list[str], Floats, Floats]:
        """The trend's terms, with their generalised least-squares estimates and standard errors."""
        assert self.trend is not None
        (estimate, root), change = self.generalised_least_squares(), self.trend.to_user_units()
        errors = np.linalg.norm(change @ root, axis=1)
        return self.trend.names, change @ estimate + self.offset * change[:, 0], errors

    def check_condition(self, smallest: float) -> None:
        """Refuse or warn, given an estimate of the covariance matrix's smallest eigenvalue."""
        if smallest <= ILL_CONDITIONED * self.covariances.variance:
            across = float(self.model.semivariance(self.survey.sites.diameter))
            check_matrix(smallest, max(across, 1e-7 * self.covariances.variance), self.model)

    def finish(self, out: Floats) -> Kriged:
        """Rows for the fields of `Kriged`, moved back from the centred values to the data."""
        return Kriged(out[0] + self.offset, out[1] + self.offset, out[2], out[3])


def check_matrix(smallest: float, variance: float, model: object) -> None:
    if smallest < 0:
        raise InputError(
            f"the covariance matrix of {model} is singular at these sites: add a nugget"
        )
    if smallest < ILL_CONDITIONED * variance:
        warn(
            "the kriging system is ill-conditioned, so predictions may swing far outside the data: "
            "add a small nugget"
        )


def in_chunks(sites: Sites, size: int) -> Iterator[tuple[slice, Sites]]:
    """The sites in runs of `size`, each with its place among them all."""
    for start in range(0, len(sites), size):
        part = slice(start, min(start + size, len(sites)))
        yield part, sites if size >= len(sites) else sites.take(np.arange(part.start, part.stop))


def average_repeats(survey: Survey, model: Model, options: Kriging) -> Survey:
    """One value a site, unless measurement error lets values at one site differ."""
    first = survey.sites.first_at_same_place
    if first is None or (options.measurement_error and model.nugget):
        return survey
    advice = "to keep them apart, declare the nugget to be measurement error"
    kept, means = average_at(first, survey, advice)
    return survey_at(survey.sites.take(kept), means)
