"""The methods for counts, lattices, several variables and time."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, Literal

import numpy as np

from simstudy.errors import InputError
from simstudy.geostat.arrays import Floats, Integers, Mask
from simstudy.geostat.kriging.options import Kriging
from simstudy.geostat.lattice import lattice_through
from simstudy.geostat.models import named_model
from simstudy.geostat.sites import Sites
from simstudy.geostat.status import Status
from simstudy.geostat.survey import Survey
from simstudy.geostat.trend import Trend, TrendTerms
from simstudy.geostat.variogram.lags import Lags
from simstudy.methods.custom import as_steps
from simstudy.methods.stages.modelling import Fit, idle_in_lags
from simstudy.methods.stages.prediction import Prediction, concatenate
from simstudy.methods.stages.steps import Log, Step, apply_steps, idle_weights, undo_steps
from simstudy.registry import PartOf, register
from simstudy.simulation.streams import Streams

Steps = Annotated[tuple[Step, ...], PartOf("step", several=True, arguments=1)]
CountFamily = Literal["poisson", "negative_binomial", "binomial"]

_NOISE = dict.fromkeys(("kriging.measurement_error", "kriging.new_observation"), "name")

# The mathematics is imported where it is used: it needs slow parts of SciPy, and most runs do not.


@dataclass
class FittedModel:
    """`result` is what the Python function of the same model returns."""

    result: Any
    parameters: Mapping[str, float]
    predictor: Callable[[Sites], Prediction]
    variograms: Any = None
    flagged: Mask | None = None
    status: Status = field(init=False)

    def __post_init__(self) -> None:
        self.status = self.result.status

    def predict(self, targets: Sites, variance: bool) -> Prediction:
        return self.predictor(targets)


def _only_trend(kriging: Kriging) -> TrendTerms:
    if replace(kriging, trend=None, measurement_error=False, new_observation=False) != Kriging():
        raise InputError(
            "this method predicts at points from all the data: of kriging it takes the trend"
        )
    return kriging.trend


def _exposure(sites: Sites) -> Floats:
    """The covariate named exposure, or 1."""
    return sites.covariates.get("exposure", np.ones(len(sites)))


def _of_counts(forecast: Callable[[slice, Sites], Any], targets: Sites) -> Prediction:
    from simstudy.geostat.kriging.system import in_chunks

    parts = [forecast(part, chunk) for part, chunk in in_chunks(targets, 2000)]
    return concatenate([Prediction(part.count, part.variance, part.quantile) for part in parts])


@register("method", "glmm")
class Glmm:
    """Counts by a spatial GLMM, with the family of `fit.model` and the trend of `kriging.trend`."""

    def __init__(
        self, *, family: CountFamily = "poisson", nugget: bool = False, fit: Fit, kriging: Kriging
    ) -> None:
        self._family, self.families, self.trend = family, fit.families(), _only_trend(kriging)
        self._fixed = ({} if nugget else {"nugget": 0.0}) | fit.fixed
        self.idle = fit.idle_but("ml", "model", "smoothness", "angle", "ratio", "fixed") | _NOISE

    def fit(self, sample: Survey, streams: Streams) -> FittedModel:
        from simstudy.geostat.counts.families import Family
        from simstudy.geostat.counts.glmm import estimate_glmm

        own = estimate_glmm(
            sample,
            self.families,
            Family(self._family),
            _exposure(sample.sites),
            self._fixed,
            self.trend,
        )
        parameters = own.model.parameters() | ({} if own.size is None else {"size": own.size})
        return FittedModel(
            own, parameters, lambda at: _of_counts(lambda _, c: own._forecast(c, _exposure(c)), at)
        )


@register("method", "car")
class Car:
    """A CAR on the sample's lattice, or on `edges` between the numbers in the covariate `node`."""

    def __init__(
        self,
        *,
        family: Literal["gaussian", CountFamily] = "gaussian",
        edges: Any = None,
        nodes: int = 0,
        kriging: Kriging,
    ) -> None:
        self._family, self._edges, self._nodes, self.trend = (
            family,
            edges,
            nodes,
            _only_trend(kriging),
        )
        self.idle = _NOISE

    def fit(self, sample: Survey, streams: Streams) -> FittedModel:
        from simstudy.geostat.counts.forecast import Forecast
        from simstudy.geostat.markov.functions import estimate_car

        if sample.sites.first_at_same_place is not None:
            raise InputError("a CAR takes one value a node")
        graph, nodes_of = self._graph(sample.sites)
        trend = Trend(self.trend, sample.sites)
        own = estimate_car(
            graph,
            nodes_of(sample.sites),
            sample.values,
            trend,
            sample.sites,
            self._family,
            _exposure(sample.sites),
        )

        def predict(targets: Sites) -> Prediction:
            (mean, variance), family = (
                own._car.at(nodes_of(targets), trend.at(targets)),
                own._car.family,
            )
            if family is None:
                return Prediction(mean, variance)
            return _of_counts(
                lambda part, c: Forecast(family, mean[part], variance[part], _exposure(c)), targets
            )

        return FittedModel(
            own, {"car_dependence": own.dependence, "car_variance": own.variance}, predict
        )

    def _graph(self, sites: Sites) -> tuple[Any, Callable[[Sites], Integers]]:
        from simstudy.geostat.markov.graph import Graph, lattice_graph

        if self._edges is not None:
            return Graph(self._nodes, self._edges), lambda at: at.covariates["node"].astype(np.intp)
        lattice = sites.frame.lattice or lattice_through(sites.unwrapped, sites.frame.resolution)
        if lattice is None:
            raise InputError("a CAR needs sites on a lattice, or a list of edges")

        def nearest(at: Sites) -> Integers:
            steps = np.rint((at.unwrapped - lattice.origin) / lattice.spacing).astype(np.intp)
            columns, rows = np.clip(steps, 0, np.array(lattice.shape) - 1).T
            return np.asarray(rows * lattice.shape[0] + columns)

        return lattice_graph(*lattice.shape[::-1]), nearest


@register("method", "cokriging")
class Cokriging:
    """Ordinary cokriging with the sample's other variables, which are prepared like the first."""

    def __init__(self, *, prepare: Steps = (), lags: Lags, fit: Fit) -> None:
        if not isinstance(fit.model, str):
            raise InputError("a coregionalisation takes one model")
        self._steps, self._lags, self._model = as_steps(prepare), lags, fit.model
        self._smoothness = fit.smoothness
        self.idle = fit.idle_but("least_squares", "model", "smoothness") | idle_in_lags(lags)
        if fit.weights == "pairs_over_squared_distance":
            del self.idle["fit.weights"]

    def fit(self, sample: Survey, streams: Streams) -> FittedModel:
        from simstudy.geostat.multivariate.cokriging import cokrige_at
        from simstudy.geostat.multivariate.coregionalization import (
            cross_variograms,
            fit_linear_model,
        )

        if not sample.companions:
            raise InputError(
                "cokriging needs a second variable: source=two_variables, or secondary= in analyze"
            )
        stages = apply_steps(self._steps, sample)
        surveys = [stages[-1].sample, *map(self._prepared, sample.companions.values())]
        variograms = cross_variograms(surveys, self._lags)
        own = fit_linear_model(variograms, self._model, self._smoothness)
        model, sills = own.model, own.model.nugget + own.model.partial_sill
        parameters = {
            "nugget": model.nugget[0, 0],
            "partial_sill": model.partial_sill[0, 0],
            "range": model.range,
            "cross_correlation": sills[0, 1] / np.sqrt(sills[0, 0] * sills[1, 1]),
        }

        def predict(targets: Sites) -> Prediction:
            return undo_steps(
                stages, Prediction.of(cokrige_at(surveys, model, targets), True), targets
            )

        return FittedModel(own, parameters, predict, variograms)

    def _prepared(self, other: Survey) -> Survey:
        """A variable that the transform cannot take, such as an anomaly, keeps its own scale."""
        try:
            return apply_steps(self._steps, other)[-1].sample
        except InputError:
            steps = tuple(step for step in self._steps if not isinstance(step, Log))
            return apply_steps(steps, other)[-1].sample


@register("method", "space_time")
class SpaceTime:
    """Ordinary kriging under a separable model. The time is the covariate of that name."""

    def __init__(self, *, prepare: Steps = (), time_model: str = "exponential", fit: Fit) -> None:
        self._steps, self._space, self._time = (
            as_steps(prepare),
            fit.families()[0],
            named_model(time_model),
        )
        if len(fit.families()) > 1:
            raise InputError("a separable model takes one model in space")
        self.idle = fit.idle_but("ml", "model", "smoothness", "angle", "ratio")
        self.idle |= idle_weights(self._steps, "name")

    def fit(self, sample: Survey, streams: Streams) -> FittedModel:
        from simstudy.geostat.multivariate.space_time import Table, fit_separable, krige_in_time

        if "time" not in sample.covariates:
            raise InputError("space_time needs times: source=space_time, or by= in analyze")
        stages = apply_steps(self._steps, sample)
        table = Table(stages[-1].sample, sample.covariates["time"])
        own = fit_separable(table, self._space, self._time)
        in_time = own.model.time.parameters()
        parameters = own.model.space.structures[0].scaled(own.model.sill).parameters()
        parameters |= {"time_nugget": in_time["nugget"], "time_range": in_time["range"]}

        def predict(targets: Sites) -> Prediction:
            kriged = krige_in_time(table, own.model, targets, targets.covariates["time"])
            return undo_steps(stages, Prediction.of(kriged, True), targets)

        return FittedModel(own, parameters, predict, table)
