"""A field at several times."""

import math
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
from annotated_types import Ge, Le

from simstudy.geostat.arrays import Positive
from simstudy.geostat.resources.memory import require_room
from simstudy.geostat.sites import Sites
from simstudy.geostat.survey import survey_at
from simstudy.registry import register
from simstudy.simulation.sources.field import Field
from simstudy.simulation.streams import Stage, Streams
from simstudy.simulation.world import World


@register("source", "space_time")
@dataclass(eq=False, kw_only=True)
class SpaceTimeField(Field):
    """A field on a lattice at several times, with a separable covariance that is exponential in
    time.

    Sample it with `random`, `holdout` or `k_fold`.
    """

    times: Annotated[int, Ge(3), Le(1000)] = 6
    """The number of times, which are 1 apart."""
    time_range: Positive = 6.0
    """The practical range of the correlation in time."""
    knows_signal = False

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require_lattice()
        self.require_plain_process()
        size = self.times * len(self.places)
        require_room(16 * size, f"a field of {size:,} values", "use fewer nodes or times")
        times = np.repeat(np.arange(self.times, dtype=np.float64), len(self.places))
        self.sites = Sites.at(np.tile(self.places.coordinates, (self.times, 1)), {"time": times})
        self.true_process = None

    def draw(self, streams: Streams) -> World:
        fields = self.noise([streams(Stage.FIELD)] * self.times)
        memory = math.exp(-3 / self.time_range)
        for time in range(1, len(fields)):  # An AR(1) of fields has that covariance exactly.
            fields[time] = memory * fields[time - 1] + math.sqrt(1 - memory**2) * fields[time]
        process, sites = self.process, self.sites
        places = process.with_covariates(self.fields, streams)
        means = [process.mean_at(places, self.centre, field, streams) for field in fields]
        values = process.values(fields + np.array(means).reshape(self.times, -1), streams)
        if places.covariates:  # They stay the same through time.
            place = np.tile(np.arange(len(places)), self.times)
            columns = {name: column[place] for name, column in places.covariates.items()}
            sites = replace(sites, covariates={**sites.covariates, **columns})
        return World(survey_at(sites, values.ravel()))
