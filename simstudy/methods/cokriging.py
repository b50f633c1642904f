"""Ordinary cokriging under a linear model of coregionalisation."""

import numpy as np

from simstudy.errors import InputError
from simstudy.geostat.models import named_model
from simstudy.geostat.survey import Survey
from simstudy.geostat.variogram.lags import Lags
from simstudy.methods.protocol import Fitted, Targets, Traits
from simstudy.methods.stages.modelling import Fit, idle_in_lags
from simstudy.methods.stages.prediction import Prediction
from simstudy.methods.stages.steps import Preparation, Steps
from simstudy.registry import register
from simstudy.simulation.streams import Streams


@register("method", "cokriging")
class Cokriging:
    """Ordinary cokriging under a linear model of coregionalisation, of the family `fit.model`.

    With the sample's other variables, which are prepared like the first.

    Parameters
    ----------
    prepare
        Steps that prepare the values, in order.
    """

    def __init__(self, *, prepare: Steps = (), lags: Lags, fit: Fit) -> None:
        if not isinstance(fit.model, str):
            raise InputError("a coregionalisation takes one model")
        self._preparation, self._lags = Preparation(prepare), lags
        self._model, self._smoothness = fit.model, fit.smoothness
        idle = fit.idle_but("least_squares", "model", "smoothness") | idle_in_lags(lags)
        if fit.weights == "pairs_over_squared_distance":  # These are the weights that it uses.
            del idle["fit.weights"]
        families = (named_model(fit.model, fit.smoothness),)
        self.traits = Traits(
            self._preparation.scale, families, needs=frozenset(["secondary"]), idle=idle
        )

    def fit(self, sample: Survey, streams: Streams) -> Fitted:
        # Imported here, since it needs slow parts of SciPy and most runs do not.
        from simstudy.geostat.multivariate import cokriging, coregionalization

        if not sample.companions:
            raise InputError(
                "cokriging needs a second variable: source=two_variables, or secondary= in analyze"
            )
        first = self._preparation.apply(sample)
        surveys = [first.sample, *map(self._prepared, sample.companions.values())]
        variograms = coregionalization.cross_variograms(surveys, self._lags)
        fit = coregionalization.fit_linear_model(variograms, self._model, self._smoothness)
        model, sills = fit.model, fit.model.nugget + fit.model.partial_sill
        parameters = {
            "nugget": model.nugget[0, 0],
            "partial_sill": model.partial_sill[0, 0],
            "range": model.range,
            "cross_correlation": sills[0, 1] / np.sqrt(sills[0, 0] * sills[1, 1]),
        }

        def predict(targets: Targets) -> Prediction:
            kriged = cokriging.cokrige_at(surveys, model, targets.sites)
            return first.undo(Prediction.of(kriged, True), targets.sites)

        details = {"cross_variograms": (variograms, model)}
        return Fitted(predict, fit.status, parameters, details=details)

    def _prepared(self, other: Survey) -> Survey:
        """A variable that the transform cannot take, such as an anomaly, keeps its own scale."""
        try:
            return self._preparation.apply(other).sample
        except InputError:
            steps = tuple(step for step in self._preparation.steps if step.transform is None)
            return Preparation(steps).apply(other).sample
