"""How a method gets its covariance model."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, ClassVar, Literal, NamedTuple, Protocol

import numpy as np

from simstudy.errors import InputError
from simstudy.geostat.arrays import Count, Positive, Share
from simstudy.geostat.frame import Frame
from simstudy.geostat.kriging.options import Kriging
from simstudy.geostat.models import Anisotropy, Model, Structure, combine, named_models
from simstudy.geostat.sites import Sites
from simstudy.geostat.status import Status
from simstudy.geostat.survey import Survey, survey_at
from simstudy.geostat.trend import TrendTerms, residuals
from simstudy.geostat.variogram.estimators import STANDARDISED, SampleVariogram, estimate
from simstudy.geostat.variogram.fitting import Weights
from simstudy.geostat.variogram.held import holding
from simstudy.geostat.variogram.lags import Lags
from simstudy.geostat.variogram.nested import fit_structures
from simstudy.geostat.variogram.pairs import pairs_of
from simstudy.registry import find

if TYPE_CHECKING:
    from simstudy.geostat.likelihood.estimation import ModelEstimate


CountFamily = Literal["poisson", "negative_binomial", "binomial"]


class Modelled(NamedTuple):
    model: Model
    status: Status = Status.CONVERGED
    variogram: SampleVariogram | None = None
    objective: float | None = None
    likelihood: "ModelEstimate | None" = None


class Modeller(Protocol):
    pools_groups: ClassVar[bool]
    """Whether it can take a survey with several groups."""

    @property
    def families(self) -> Sequence[Structure]: ...

    def __call__(self, sample: Survey) -> Modelled: ...


@dataclass(frozen=True)
class Fit:
    """A config's `fit`: the family of models, and how one is chosen."""

    by: Literal["least_squares", "ml", "reml"] = "least_squares"
    """How the model is fitted: by least squares to the sample variogram, or by a likelihood."""
    model: str | tuple[str, ...] = "exponential"
    """The family of the covariance model. A list of up to three is a nested model."""
    weights: Weights = "cressie"
    """The weights of the lag classes in least squares."""
    smoothness: Positive = 1.5
    """The smoothness of a Matérn model, which is not estimated."""
    angle: float = 0.0
    """The known direction of the longest range, in degrees clockwise from north."""
    ratio: Share = 1.0
    """The known ratio of the shortest range to the longest."""
    anisotropy: bool = False
    """Estimate the angle and the ratio, which only `ml` and `reml` can do."""
    fixed: dict[str, float] = field(default_factory=dict)
    """Parameters that are held at given values, as in `{nugget: 0}`."""
    most_sites: Count | None = None
    """A larger sample is thinned at random to this many, for the model alone."""
    neighbors: Count | None = None
    """Use Vecchia's approximation with so many neighbours, in a likelihood and in kriging under its
    model."""

    def __post_init__(self) -> None:
        holding(self.families(), self.fixed, self.anisotropy)
        if self.vecchia and any(math.isinf(family.sill) for family in self.families()):
            raise InputError(
                "neighbors needs a model with a sill: leave it out for the power model"
            )
        if self.anisotropy and self.by == "least_squares":
            raise InputError(
                "only ml and reml estimate an anisotropy; otherwise give angle and ratio"
            )

    def families(self) -> list[Structure]:
        return named_models(self.model, self.smoothness, angle=self.angle, ratio=self.ratio)

    def idle_but(self, by: str, *used: str) -> dict[str, str]:
        """The keys that have no effect on a method which fits `by` one way, with the `used`."""
        idle = {f"fit.{key}": "name" for key in vars(self) if key not in used}
        if self.by == by:
            del idle["fit.by"]
        return self._idle_in_model() | idle

    def idle(self, lags: Lags) -> dict[str, str]:
        """The keys that have no effect on a kriging method, each with the key that is the cause."""
        of_variogram = ("estimator", "lags", "fit.weights")
        if self._is_given():
            of_search = ("fit.by", "fit.most_sites") if not self.vecchia else ("fit.most_sites",)
            unused = dict.fromkeys((*of_variogram, *of_search), "fit.fixed")
        elif self.by != "least_squares":
            unused = dict.fromkeys(of_variogram, "fit.by")
        else:
            unused = idle_in_lags(lags)
        if self.by == "least_squares":
            unused["fit.neighbors"] = "fit.by"
        return self._idle_in_model() | unused

    @property
    def vecchia(self) -> int | None:
        """The neighbours in Vecchia's approximation, if the fit uses that."""
        return None if self.by == "least_squares" else self.neighbors

    def _idle_in_model(self) -> dict[str, str]:
        names = [self.model] if isinstance(self.model, str) else self.model
        idle = {} if "matern" in names else {"fit.smoothness": "fit.model"}
        if self.anisotropy:
            return idle | dict.fromkeys(("fit.angle", "fit.ratio"), "fit.anisotropy")
        return idle | ({"fit.angle": "fit.ratio"} if self.ratio == 1 else {})

    def _is_given(self) -> bool:
        held = self.fixed.keys() == combine(self.families()).parameters().keys()
        return held and not self.anisotropy

    def modeller(self, estimator: str, lags: Lags, kriging: Kriging) -> Modeller:
        find("estimator", estimator)
        families, trend, fixed = self.families(), kriging.trend, self.fixed
        if self._is_given():
            return Given(combine(holding(families, fixed)))
        if self.by == "least_squares":
            return LeastSquares(
                estimator, lags, families, self.weights, fixed, trend, self.most_sites
            )
        return Likelihood(
            families,
            self.by,
            trend,
            fixed,
            self.anisotropy,
            self.most_sites,
            kriging.mean,
            self.neighbors,
        )


def idle_beside_trend(kriging: Kriging) -> dict[str, str]:
    """For a method that takes only the trend of `kriging`. It refuses what would mislead."""
    if kriging.mean is not None or kriging.neighbors or kriging.radius:
        raise InputError("this method predicts from all the data: of kriging it takes the trend")
    return dict.fromkeys(("kriging.measurement_error", "kriging.new_observation"), "name")


def idle_in_lags(lags: Lags) -> dict[str, str]:
    idle = {"lags.classes": "lags.width"} if lags.width else {}
    idle |= {"lags.centred": "lags.tolerance"} if lags.tolerance else {}
    return idle | ({"lags.angle_tolerance": "lags.direction"} if lags.direction is None else {})


@dataclass(frozen=True)
class Given:
    """A model that is known."""

    model: Model
    pools_groups: ClassVar[bool] = True

    @property
    def families(self) -> Sequence[Structure]:
        return self.model.structures

    @property
    def fixed(self) -> dict[str, float]:
        return self.model.parameters()

    def __call__(self, sample: Survey) -> Modelled:
        return Modelled(self.model)


@dataclass(frozen=True)
class LeastSquares:
    """Estimate a variogram, of the residuals if there is a trend, and fit a model to it."""

    estimator: str
    lags: Lags
    families: list[Structure]
    weights: Weights
    fixed: dict[str, float]
    trend: TrendTerms
    most_sites: int | None
    pools_groups: ClassVar[bool] = True

    def __call__(self, sample: Survey) -> Modelled:
        variogram = self.variogram(sample, self.lags, self.families[0].anisotropy)
        fit = fit_structures(variogram, self.families, self.weights, self.fixed)
        if fit.status == Status.FAILED:
            raise InputError("the fit failed: the semivariances are mostly negative")
        return Modelled(fit.model, fit.status, variogram, fit.objective)

    @property
    def is_plain(self) -> bool:
        """Whether it fits one isotropic model with a sill, holding at most the nugget at 0."""
        (family, *others), is_free = self.families, self.fixed in ({}, {"nugget": 0})
        return is_free and not others and math.isfinite(family.sill) and family.ratio == 1

    def variogram(self, sample: Survey, lags: Lags, metric: Anisotropy) -> SampleVariogram:
        sample = thinned(sample, self.most_sites)
        if self.trend:
            sample = residuals(sample, self.trend)
        return sample_variogram(sample, self.estimator, lags, metric)


def sample_variogram(
    sample: Survey, estimator: str, lags: Lags, metric: Anisotropy
) -> SampleVariogram:
    """In the data's units, and at distances along the longest range."""
    if metric.ratio < 1:
        frame = Frame(sample.sites.frame.resolution / metric.ratio)
        sites = Sites(sample.coordinates, metric.stretch(sample.sites.positions), frame)
        sample = survey_at(sites, sample.values, sample.groups, sample.weights)
    pairs = pairs_of(sample, lags)
    variogram = estimate(pairs, estimator).defined()
    if estimator in STANDARDISED:
        variogram = variogram._replace(semivariance=variogram.semivariance * pairs.variance)
    return variogram


@dataclass(frozen=True)
class Likelihood:
    """Maximum likelihood or REML."""

    families: list[Structure]
    criterion: Literal["ml", "reml"]
    trend: TrendTerms
    fixed: dict[str, float]
    anisotropic: bool
    most_sites: int | None
    mean: float | None = None
    """The mean, if it is known."""
    neighbors: int | None = None
    pools_groups: ClassVar[bool] = False

    def __call__(self, sample: Survey) -> Modelled:
        from simstudy.geostat.likelihood.estimation import estimate_model  # It is slow to import.

        sample = thinned(sample, self.most_sites)
        fit = estimate_model(
            sample,
            self.families,
            self.criterion,
            self.trend,
            self.fixed,
            self.anisotropic,
            self.mean,
            self.neighbors,
        )
        return Modelled(fit.model, fit.status, likelihood=fit)


def thinned(sample: Survey, most: int | None) -> Survey:
    if most is None or len(sample) <= most:
        return sample
    return sample.take(np.sort(np.random.default_rng(0).permutation(len(sample))[:most]))
