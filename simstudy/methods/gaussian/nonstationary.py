"""Kriging under a range and a sill that change from place to place."""

from dataclasses import replace

from simstudy.geostat.kriging.options import Kriging
from simstudy.geostat.solvers.tabulated import check_may_vary
from simstudy.geostat.survey import Survey
from simstudy.geostat.trend import covariates_in
from simstudy.methods.gaussian.own_model import traits_of_model, undoing
from simstudy.methods.protocol import Fitted
from simstudy.methods.stages.estimates import ReportedEstimates
from simstudy.methods.stages.modelling import Fit
from simstudy.methods.stages.steps import Preparation, Steps
from simstudy.registry import register
from simstudy.simulation.streams import Streams


@register("method", "nonstationary")
class Nonstationary:
    """Kriging under a range and a sill that vary. It fits by REML, unless `fit.by` is `ml`.

    Parameters
    ----------
    prepare
        Steps that prepare the values, in order.
    varying
        Which of `range` and `sill` vary smoothly in space; or, for each, the terms that it follows:
        `space` and covariates.
    """

    def __init__(
        self,
        *,
        prepare: Steps = (),
        varying: dict[str, tuple[str, ...]] | tuple[str, ...] = ("range", "sill"),
        fit: Fit,
        kriging: Kriging,
    ) -> None:
        from simstudy.geostat.likelihood.variation import SPACE, terms_of

        check_may_vary(fit.families())
        self._preparation, self._fit, self._trend = Preparation(prepare), fit, kriging.trend
        self._varying = terms_of(varying)
        followed = [term for terms in self._varying.values() for term in terms if term != SPACE]
        used = "anisotropy", "neighbors"
        own = traits_of_model(self._preparation, replace(fit, by="ml"), kriging, *used)
        covariates = dict.fromkeys([*own.covariates, *covariates_in(followed)])
        self.traits = replace(own, covariates=tuple(covariates))

    def fit(self, sample: Survey, streams: Streams) -> Fitted:
        # Imported here, since it needs slow parts of SciPy and most runs do not.
        from simstudy.geostat.likelihood.nonstationary import estimate_nonstationary

        prepared, own = self._preparation.apply(sample), self._fit
        fit = estimate_nonstationary(
            prepared.sample, own.families(), "ml" if own.by == "ml" else "reml", self._trend,
            own.fixed, own.anisotropy, own.neighbors, self._varying,
        )  # fmt: skip
        variation = {f"{name}_variation": spread for name, spread in fit.variation.items()}
        return Fitted(
            undoing(prepared, fit._moments),
            fit.status,
            fit.model.parameters() | variation | prepared.facts,
            prepared.flagged,
            {"mixed_model": fit},
            estimators=ReportedEstimates(fit),
            local_parameters=fit._local,
        )
