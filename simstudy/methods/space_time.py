"""Ordinary kriging under a separable space-time model."""

from simstudy.errors import InputError
from simstudy.geostat.models import named_model
from simstudy.geostat.survey import Survey
from simstudy.methods.protocol import Fitted, Targets, Traits
from simstudy.methods.stages.modelling import Fit
from simstudy.methods.stages.prediction import Prediction
from simstudy.methods.stages.steps import Preparation, Steps
from simstudy.registry import register
from simstudy.simulation.streams import Streams


@register("method", "space_time")
class SpaceTime:
    """Ordinary kriging under a separable model of space and time, with `fit.model` in space.

    The time is the covariate of that name.

    Parameters
    ----------
    prepare
        Steps that prepare the values, in order.
    time_model
        The family of the correlation in time.
    """

    def __init__(self, *, prepare: Steps = (), time_model: str = "exponential", fit: Fit) -> None:
        self._space, *more = fit.families()
        if more:
            raise InputError("a separable model takes one model in space")
        self._preparation, self._time = Preparation(prepare), named_model(time_model)
        idle = fit.idle_but("ml", "model", "smoothness", "angle", "ratio")
        self.traits = Traits(
            self._preparation.scale,
            (self._space,),
            needs=frozenset(["times"]),
            idle=idle | self._preparation.idle_weights("name"),
        )

    def fit(self, sample: Survey, streams: Streams) -> Fitted:
        # Imported here, since it needs slow parts of SciPy and most runs do not.
        from simstudy.geostat.multivariate.space_time import Visits, fit_separable, krige_in_time

        if "time" not in sample.covariates:
            raise InputError("space_time needs times: source=space_time, or by= in analyze")
        prepared = self._preparation.apply(sample)
        visits = Visits(prepared.sample, sample.covariates["time"])
        fit = fit_separable(visits, self._space, self._time)
        in_time = fit.model.time.parameters()
        parameters = fit.model.space.structures[0].scaled(fit.model.sill).parameters()
        parameters |= {"time_nugget": in_time["nugget"], "time_range": in_time["range"]}

        def predict(targets: Targets) -> Prediction:
            sites = targets.sites
            kriged = krige_in_time(visits, fit.model, sites, sites.covariates["time"])
            return prepared.undo(Prediction.of(kriged, True), sites)

        return Fitted(predict, fit.status, parameters, details={"space_time": (visits, fit.model)})
