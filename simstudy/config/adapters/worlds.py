"""A user's sources, distributions, mean functions and sampling designs."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator

from simstudy.config.adapters.offers import offering
from simstudy.errors import InputError, is_machine_fault
from simstudy.geostat.arrays import Floats, Integers, as_floats
from simstudy.geostat.sites import Sites
from simstudy.geostat.survey import Survey, check_one_group, survey_at
from simstudy.simulation.distributions import Distribution
from simstudy.simulation.process import Process
from simstudy.simulation.protocol import SamplingDesign, Source
from simstudy.simulation.streams import Stage, Streams
from simstudy.simulation.world import World


@dataclass(frozen=True)
class UsersSampling(SamplingDesign):
    """``function(world, rng)``, which returns the sample's rows or a mask."""

    part: Callable[[Survey, Generator], Any]

    def __call__(self, world: Survey, rng: Generator) -> Integers:
        rows = np.asarray(self.part(world, rng))
        if rows.dtype == bool and rows.shape == (len(world),):
            rows = np.flatnonzero(rows)
        listed = rows.ndim == 1 and rows.size and rows.dtype.kind in "iu"
        if not (listed and 0 <= rows.min() <= rows.max() < len(world)):
            raise InputError("a sampling design must return row numbers of the field, or a mask")
        return np.unique(rows).astype(np.intp)


class UsersSource(Source):
    """``function(rng)``, or an object with `draw`. It returns a survey: the whole truth."""

    ignores, algorithm = ("distribution", "dependence", "trend", "covariates"), "the user's"

    def __init__(self, part: Any, process: Process, extra_sites: Floats | None) -> None:
        part = part.source(process, extra_sites) if hasattr(part, "source") else part
        self._draw = getattr(part, "draw", part)
        self.sites = first_world(self).survey.sites  # The sampling design is checked against them.

    def draw(self, streams: Streams) -> World:
        answer = offering(self._draw, rng=partial(streams, Stage.FIELD), streams=lambda: streams)()
        survey = Survey(*answer) if isinstance(answer, tuple) else answer
        if not isinstance(survey, Survey):
            raise InputError("a source must return a Survey, or coordinates and values")
        check_one_group(survey, "draw")
        return World(survey_at(survey.sites.on_lattice(), survey.values))


def first_world(source: Source) -> World:
    """Whatever a user's code raises in drawing it is a fault in the input."""
    try:
        return source.draw(Streams(0, 0))
    except Exception as error:
        if is_machine_fault(error):
            raise
        raise InputError(f"{type(error).__name__}: {error}") from None


@dataclass(frozen=True)
class UsersDistribution(Distribution):
    """``function(gaussian)``, which turns the Gaussian field into values."""

    part: Callable[..., Any] = field(kw_only=True)
    scale: ClassVar[str | None] = None

    def values(self, gaussian: Floats, streams: Streams) -> Floats:
        function = offering(self.part, rng=partial(streams, Stage.COUNTS))
        rows = [as_floats(function(row), "the values") for row in np.atleast_2d(gaussian)]
        if any(row.shape != gaussian.shape[-1:] for row in rows):
            raise InputError("a distribution must return one value for each of the field's")
        return np.reshape(rows, gaussian.shape)


@dataclass(frozen=True)
class UsersMean:
    """``function(sites)``, which returns the mean at each. It may ask for `field` and `rng`."""

    part: Callable[..., Any]

    def __call__(self, sites: Sites, noise: Floats, streams: Streams) -> Floats:
        function = offering(self.part, field=noise.copy, rng=partial(streams, Stage.TREND))
        mean = as_floats(function(sites), "the mean")
        if mean.shape not in ((), (len(sites),)) or not np.isfinite(mean).all():
            raise InputError("a trend must return one finite number for each site")
        return np.broadcast_to(mean, len(sites))
