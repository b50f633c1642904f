"""What kind of kriging is asked for, and what it gives."""

from dataclasses import dataclass
from typing import NamedTuple

from simstudy.errors import InputError
from simstudy.geostat.arrays import Count, Floats, Positive, check_count, check_number
from simstudy.geostat.trend import term_names


@dataclass(frozen=True)
class Kriging:
    """Ordinary kriging at points from all the data, unless an option says otherwise.

    `simstudy.krige` describes the options.
    """

    mean: float | None = None
    """A known mean, for simple kriging. By default the mean is estimated."""
    trend: str | tuple[str, ...] | None = None
    """The terms of the mean: `x`, `y`, `linear` (both), `quadratic` or the names of covariates."""
    neighbors: Count | None = None
    """Predict from only so many of the nearest sites."""
    radius: Positive | None = None
    """Predict from only the sites within this distance."""
    block: Positive | None = None
    """Predict the mean over a square with this side. All the methods of a cell must agree on it."""
    measurement_error: bool = False
    """Take the nugget as noise in the observations, so that kriging smooths the data."""
    new_observation: bool = False
    """With measurement error: predict an observation that has an error of its own."""

    @property
    def of_signal(self) -> bool:
        """Whether what is predicted lacks the nugget."""
        return self.measurement_error and not self.new_observation

    @property
    def vecchia(self) -> int:
        """The neighbours of Vecchia's approximation to kriging from all the data; 0 for none."""
        return 0

    @property
    def is_local(self) -> bool:
        """Whether each target has a neighbourhood, with a trend of its own."""
        return bool(self.neighbors or self.radius)

    @property
    def is_global(self) -> bool:
        """Whether one matrix of all the data is solved."""
        return not (self.is_local or self.vecchia)

    def approximated(self, neighbors: int | None) -> "Kriging":
        """With Vecchia's approximation, unless a neighbourhood has been asked for."""
        if not neighbors or self.is_local:
            return self
        return _Approximated(**vars(self), conditioning=neighbors)

    def __post_init__(self) -> None:
        if self.mean is not None:
            check_number(self.mean, "mean")
            if term_names(self.trend):
                raise InputError("give a known mean or a trend to estimate, not both")
        if self.measurement_error not in (True, False):
            raise InputError("measurement_error must be True or False: its variance is the nugget")
        if self.neighbors is not None:
            check_count(self.neighbors, "neighbors")
        for name in ("radius", "block"):
            if getattr(self, name) is not None:
                check_number(getattr(self, name), name, above=0)


@dataclass(frozen=True)
class _Approximated(Kriging):
    """A class apart, since each field of `Kriging` is a key of a study."""

    conditioning: int = 0

    @property
    def vecchia(self) -> int:
        return self.conditioning


class Kriged(NamedTuple):
    """One entry a target. The last two are NaN unless the variance was asked for."""

    prediction: Floats
    mean: Floats
    """The estimated trend."""
    variance: Floats
    lagrange: Floats
    """m in Curriero et al.'s eq. 10: var(target) − var(prediction) = variance − 2m."""

    def columns(self) -> dict[str, Floats]:
        """What a user is shown."""
        return {"prediction": self.prediction, "variance": self.variance}
