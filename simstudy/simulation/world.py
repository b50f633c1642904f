"""What a source draws for one replicate."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from simstudy.geostat.arrays import Floats
from simstudy.geostat.sites import Sites
from simstudy.geostat.survey import Survey


@dataclass
class World:
    survey: Survey
    """The value and the covariates at every site."""
    find_latent: Callable[[], Floats] | None = None
    population: Sites | None = None
    """Where the last rows were added only to be predicted: the sites before them."""

    @cached_property
    def latent(self) -> Floats:
        """The Gaussian field with its mean and without its nugget; failing that, the values."""
        return self.find_latent() if self.find_latent else self.survey.values
