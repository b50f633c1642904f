"""A user's own source or distribution, fitted to the interface of the built-in ones."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, ClassVar

import numpy as np

from simstudy.errors import InputError, is_machine_fault
from simstudy.geostat.arrays import Floats, as_floats
from simstudy.geostat.survey import Survey, check_one_group, survey_at
from simstudy.simulation.distributions import Distribution
from simstudy.simulation.sources.field import Process
from simstudy.simulation.streams import Stage, Streams


def with_rng(function: Any, rng: Callable[[], np.random.Generator]) -> Any:
    """The function, given a generator if it has a parameter named `rng`."""
    wants = "rng" in inspect.signature(function).parameters
    return partial(function, rng=rng()) if wants else function


class CustomSource:
    """Wraps ``function(rng)``, or an object with `draw`. It returns a survey: the whole truth."""

    ignores = ("distribution", "dependence", "trend")
    process, algorithm = None, "user's"

    def __init__(self, part: Any) -> None:
        self._draw = getattr(part, "draw", part)
        try:  # The sampling design is checked against the sites of this first world.
            self.sites = self._survey(Streams(0, 0)).sites.on_lattice()
        except Exception as error:
            if is_machine_fault(error):
                raise
            raise InputError(f"source: {type(error).__name__}: {error}") from None

    def source(self, process: Process, extra_sites: Floats | None) -> "CustomSource":
        return self

    def _survey(self, streams: Streams) -> Survey:
        answer = with_rng(self._draw, partial(streams, Stage.FIELD))()
        survey = Survey(*answer) if isinstance(answer, tuple) else answer
        if not isinstance(survey, Survey):
            raise InputError("a source must return a Survey, or coordinates and values")
        check_one_group(survey, "draw")
        return survey

    def draw(self, streams: Streams) -> Survey:
        survey = self._survey(streams)
        return survey_at(survey.sites.on_lattice(), survey.values)


@dataclass(frozen=True)
class CustomDistribution(Distribution):
    """Wraps ``function(gaussian)``, which turns the Gaussian field into values."""

    function: Callable[..., Any] = field(kw_only=True)
    gaussian_on: ClassVar[str | None] = None

    def values(self, gaussian: Floats, streams: Streams) -> Floats:
        function = with_rng(self.function, partial(streams, Stage.COUNTS))
        rows = [as_floats(function(row), "the values") for row in np.atleast_2d(gaussian)]
        if any(row.shape != gaussian.shape[-1:] for row in rows):
            raise InputError("a distribution must return one value for each of the field's")
        return np.reshape(rows, gaussian.shape)
