"""Counts by a spatial generalised linear mixed model."""

from collections.abc import Callable
from typing import Any

from simstudy.geostat.kriging.options import Kriging
from simstudy.geostat.survey import Survey
from simstudy.geostat.trend import covariates_in
from simstudy.methods.protocol import Fitted, Question, Targets, Traits, exposure_at
from simstudy.methods.stages.estimates import ReportedEstimates
from simstudy.methods.stages.modelling import CountFamily, Fit, idle_beside_trend
from simstudy.methods.stages.prediction import Prediction, of_counts
from simstudy.registry import register
from simstudy.simulation.streams import Streams


@register("method", "glmm")
class Glmm:
    """A spatial generalised linear mixed model for counts, by Laplace's approximation.

    The field has the family of `fit.model`, and the trend is that of `kriging.trend`.

    Parameters
    ----------
    family
        The distribution of the counts.
    nugget
        Whether the field has a part that is independent from site to site.
    """

    def __init__(
        self, *, family: CountFamily = "poisson", nugget: bool = False, fit: Fit, kriging: Kriging
    ) -> None:
        self._family, self._families, self._trend = family, fit.families(), kriging.trend
        self._fixed = ({} if nugget else {"nugget": 0.0}) | fit.fixed
        self._neighbors = fit.neighbors
        self.traits = traits_of_glmm(fit, kriging, "fixed", "neighbors")

    def fit(self, sample: Survey, streams: Streams) -> Fitted:
        # Imported here, since it needs slow parts of SciPy and most runs do not.
        from simstudy.geostat.counts.families import Family
        from simstudy.geostat.counts.glmm.fit import estimate_glmm

        family, exposure = Family(self._family), exposure_at(sample.sites)
        fit = estimate_glmm(
            sample, self._families, family, exposure, self._fixed, self._trend, self._neighbors
        )
        size = {} if fit.size is None else {"size": fit.size}
        details = {"mixed_model": fit, "family": self._family, "working": fit._working}
        parameters, estimators = fit.model.parameters() | size, ReportedEstimates(fit)
        predict = predictor_of(fit._forecast)
        return Fitted(predict, fit.status, parameters, details=details, estimators=estimators)


def traits_of_glmm(fit: Fit, kriging: Kriging, *used: str) -> Traits:
    """`used` are the keys of `fit` that it heeds, besides those of the model."""
    idle = fit.idle_but("ml", "model", "smoothness", "angle", "ratio", *used)
    return Traits(
        "link",
        tuple(fit.families()),
        needs=frozenset(["counts"]),
        covariates=covariates_in(kriging.trend),
        takes=frozenset(["exposure"]),
        answers=frozenset(["signal"]),
        estimands=frozenset(["coefficients", "covariance"]),
        asks=Question(kriging.block),
        idle=idle | idle_beside_trend(kriging),
    )


def predictor_of(forecast: Callable[..., Any]) -> Callable[[Targets], Prediction]:
    """`forecast` takes sites, their exposures, and whether the signal is wanted."""

    def predict(targets: Targets) -> Prediction:
        signal = targets.question.signal
        return of_counts(lambda _, at: forecast(at, exposure_at(at), signal), targets.sites)

    return predict
