"""A conditional autoregression, on a lattice or on a graph."""

from collections.abc import Callable
from typing import Any, Literal

import numpy as np

from simstudy.errors import InputError
from simstudy.geostat.arrays import Integers
from simstudy.geostat.kriging.options import Kriging
from simstudy.geostat.lattice import lattice_through
from simstudy.geostat.sites import Sites
from simstudy.geostat.survey import Survey
from simstudy.geostat.trend import Trend, covariates_in
from simstudy.methods.protocol import Fitted, Question, Targets, Traits, exposure_at
from simstudy.methods.stages.estimates import ReportedEstimates
from simstudy.methods.stages.modelling import CountFamily, idle_beside_trend
from simstudy.methods.stages.prediction import Prediction, of_counts
from simstudy.registry import register
from simstudy.simulation.streams import Streams


@register("method", "car")
class Car:
    """A conditional autoregression, with the trend of `kriging.trend`.

    On the sample's lattice, or on `edges` between the numbers in the covariate `node`.

    Parameters
    ----------
    family
        The distribution of the values.
    edges
        Pairs of neighbouring nodes, numbered from 0. `analyze` sets them from its own `edges`.
    nodes
        The number of nodes that `edges` joins. `analyze` sets it too.
    """

    def __init__(
        self,
        *,
        family: Literal["gaussian", CountFamily] = "gaussian",
        edges: Any = None,
        nodes: int = 0,
        kriging: Kriging,
    ) -> None:
        self._family, self._edges, self._nodes, self._trend = family, edges, nodes, kriging.trend
        self.traits = Traits(
            scale="raw" if family == "gaussian" else "link",
            families=(),
            needs=frozenset(["lattice"] if family == "gaussian" else ["lattice", "counts"]),
            covariates=covariates_in(kriging.trend),
            takes=frozenset(["edges"] if family == "gaussian" else ["edges", "exposure"]),
            estimands=frozenset(["coefficients"]),
            asks=Question(kriging.block),
            idle=idle_beside_trend(kriging),
        )

    def fit(self, sample: Survey, streams: Streams) -> Fitted:
        # Imported here, since it needs slow parts of SciPy and most runs do not.
        from simstudy.geostat.counts.forecast import Forecast
        from simstudy.geostat.markov.car_fit import estimate_car

        sites = sample.sites
        if sites.first_at_same_place is not None:
            raise InputError("a CAR takes one value a node")
        (graph, nodes_of), trend = self._graph(sites), Trend(self._trend, sites)
        fit = estimate_car(graph, nodes_of(sites), sample, trend, self._family, exposure_at(sites))

        def predict(targets: Targets) -> Prediction:
            mean, variance = fit._car.at(nodes_of(targets.sites), trend.at(targets.sites))
            if (family := fit._car.family) is None:
                return Prediction(mean, variance)
            return of_counts(
                lambda part, at: Forecast(family, mean[part], variance[part], exposure_at(at)),
                targets.sites,
            )

        parameters = {"car_dependence": fit.dependence, "car_variance": fit.variance}
        details, estimators = {"mixed_model": fit}, ReportedEstimates(fit)
        return Fitted(predict, fit.status, parameters, details=details, estimators=estimators)

    def _graph(self, sites: Sites) -> tuple[Any, Callable[[Sites], Integers]]:
        """The graph, and how to find a site's node in it."""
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
