"""Counts of one species, from those of several."""

from dataclasses import replace
from typing import TYPE_CHECKING, Literal, NamedTuple

from simstudy.errors import InputError
from simstudy.geostat.kriging.options import Kriging
from simstudy.geostat.survey import Survey
from simstudy.methods.counts.glmm import predictor_of, traits_of_glmm
from simstudy.methods.protocol import Fitted, exposure_at
from simstudy.methods.stages.estimates import Estimate, Estimates, by_term
from simstudy.methods.stages.modelling import Fit
from simstudy.registry import register
from simstudy.simulation.streams import Streams

if TYPE_CHECKING:
    from simstudy.geostat.counts.species.fit import SpeciesFit


@register("method", "joint_glmm")
class JointGlmm:
    """A spatial GLMM of several species' counts, with `fit.model` and `kriging.trend`.

    The sample's other variables are the other species. Its estimates are about the first.

    Parameters
    ----------
    family
        The distribution of the counts.
    nugget
        Whether the field has a part that is independent from site to site.
    """

    def __init__(
        self,
        *,
        family: Literal["poisson", "binomial"] = "poisson",
        nugget: bool = False,
        fit: Fit,
        kriging: Kriging,
    ) -> None:
        self._family, self._families, self._trend = family, fit.families(), kriging.trend
        self._nugget, own = nugget, traits_of_glmm(fit, kriging)
        self.traits = replace(
            own, needs=own.needs | {"secondary"}, estimands=own.estimands | {"correlation"}
        )

    def fit(self, sample: Survey, streams: Streams) -> Fitted:
        # Imported here, since it needs slow parts of SciPy and most runs do not.
        from simstudy.geostat.counts.families import Family
        from simstudy.geostat.counts.species.fit import estimate_species

        if not sample.companions:
            raise InputError(
                "a joint GLMM needs other species: source=species, or secondary= in analyze"
            )
        surveys = {"(the first)": sample, **sample.companions}
        exposures = [exposure_at(own.sites) for own in surveys.values()]
        family, options = Family(self._family), (self._nugget, self._trend)
        fit = estimate_species(surveys, self._families, family, exposures, *options)
        parameters = {
            "nugget": fit.model.nugget[0, 0],
            "partial_sill": fit.model.partial_sill[0, 0],
            "range": fit.model.range,
            "cross_correlation": fit.correlation[0, 1],
        }
        estimators = _Estimators(fit)
        details = {"family": self._family, "correlations": estimators.with_others}
        predict = predictor_of(fit._forecast)
        return Fitted(predict, fit.status, parameters, details=details, estimators=estimators)


class _Estimators(NamedTuple):
    fit: "SpeciesFit"

    def coefficients(self) -> Estimates:
        terms, fit = self.fit._community.trends[0].names, self.fit
        return by_term(terms, fit.coefficients[: len(terms)], fit.standard_errors[: len(terms)])

    def covariance(self) -> Estimates:
        return {}

    def correlation(self, other: int = 1) -> Estimate:
        fit, pair = self.fit, (0, other)
        error = fit.correlation_error[pair]
        return Estimate(fit.correlation[pair], error, bounds=lambda at: fit._interval(pair, at))

    def with_others(self) -> Estimates:
        return {name: self.correlation(k) for k, name in enumerate(self.fit.species) if k}
