"""`fit_car` and `simulate_car`: a user's arguments in, and a fit or a draw out."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from simstudy.errors import InputError, counted
from simstudy.geostat import arrays
from simstudy.geostat.arrays import Dataset, Floats, Integers, as_dataset, as_floats
from simstudy.geostat.classes import is_classes
from simstudy.geostat.counts.families import Family, FamilyName
from simstudy.geostat.counts.forecast import Forecast, exposure_of
from simstudy.geostat.counts.laplace import Laplace
from simstudy.geostat.likelihood.fit import MixedFit, reported
from simstudy.geostat.markov.car import CarEstimate, fit_counts, fit_gaussian
from simstudy.geostat.markov.graph import Factor, Graph, lattice_edges
from simstudy.geostat.sites import Sites, as_covariates
from simstudy.geostat.status import Status, warn_of
from simstudy.geostat.survey import Survey, survey_at
from simstudy.geostat.trend import Trend

CarFamily = Literal["gaussian", FamilyName]

_DOUBTS = {
    Status.RANGE_AT_BOUND: "the dependence is at its bound: look for a trend or a covariate",
    Status.NO_STRUCTURE: "the CAR has no variance, so its dependence is not identified",
}


@dataclass(frozen=True, eq=False, repr=False)
class CarFit(MixedFit):
    dependence: float
    variance: float
    """Of a node given all the others."""
    _car: CarEstimate
    _trend: Trend
    _nodes: Sites | None = None
    _exposure: Floats | None = None

    def _heading(self) -> str:
        family = self._car.family.name if self._car.family else "Gaussian"
        return f"{family} CAR: dependence {self.dependence:.6g}, variance {self.variance:.6g}"

    def predict(self, level: float = 0.9) -> Dataset:
        """`prediction` and `variance` at every `node`; an observed Gaussian node keeps its value.

        For counts the variables are those of `fit_glmm`'s predictions, with intervals at `level`.
        """
        arrays.check_level(level)
        assert self._nodes is not None and self._exposure is not None
        basis = self._trend.at(self._nodes, "node")
        mean, variance = self._car.at(np.arange(len(self._nodes)), basis)
        columns = {"prediction": mean, "variance": variance}
        if self._car.family:
            self._car.family.check_exposure(self._exposure)
            columns = Forecast(self._car.family, mean, variance, self._exposure).columns(level)
        return as_dataset("node", columns)


def fit_car(
    values: ArrayLike,
    edges: ArrayLike | None = None,
    covariates: ArrayLike | Mapping[str, ArrayLike] | None = None,
    *,
    family: CarFamily = "gaussian",
    exposure: ArrayLike | None = None,
) -> CarFit:
    """Fit a proper CAR by ML: covariance = variance × (I − dependence × A)⁻¹, with A the adjacency.

    Parameters
    ----------
    values
        One a node, NaN where missing. A matrix without `edges` is a lattice, numbered row by row,
        in which cells that share a side are neighbours.
    edges
        (m, 2) node numbers, from 0. A node need not have any.
    covariates
        An (n, p) array, or named columns, which may be classes. The intercept is added.
    family, exposure
        For counts, as in `fit_glmm`: the CAR is then the random effect.
    """
    observed = as_floats(values, "values")
    if observed.ndim != (2 if edges is None else 1) or np.isinf(observed).any():
        raise InputError("values must be finite or NaN: a column with edges, or a matrix without")
    graph = Graph(observed.size, lattice_edges(*observed.shape) if edges is None else edges)
    named: Any = covariates
    if is_classes(covariates):
        named = {"covariate_1": covariates}
    elif not (isinstance(covariates, Mapping | None) or hasattr(covariates, "columns")):
        table: Any = np.ma.asarray(covariates, dtype=object)
        columns = table.reshape(1, -1) if table.shape == observed.shape else np.atleast_2d(table.T)
        named = {f"covariate_{k + 1}": column for k, column in enumerate(columns)}
    everywhere = Sites.at(np.zeros((graph.size, 2)), as_covariates(named, graph.size))
    nodes = np.flatnonzero(~np.isnan(observed.ravel()))
    if family == "gaussian" and exposure is not None:
        raise InputError("an exposure needs a family of counts")
    given = None if exposure is None else np.squeeze(as_floats(exposure, "exposure").ravel())
    exposures, sites = exposure_of(given, graph.size), everywhere.take(nodes)
    trend, seen = (
        Trend(list(everywhere.covariates), sites),
        survey_at(sites, observed.ravel()[nodes]),
    )
    fit = estimate_car(graph, nodes, seen, trend, family, exposures[nodes])
    warn_of(fit.status, _DOUBTS)
    return replace(fit, _nodes=everywhere, _exposure=exposures)


def estimate_car(
    graph: Graph, nodes: Integers, seen: Survey, trend: Trend, family: CarFamily, exposure: Floats
) -> CarFit:
    if len(nodes) < len(trend.names) + 3:
        raise InputError(f"{counted(len(nodes), 'observed node')} are too few for a CAR")
    if family == "gaussian":
        car = fit_gaussian(graph, nodes, seen.values, trend.at(seen.sites))
    else:
        laplace = Laplace(Family(family), seen.values, exposure, trend.at(seen.sites))
        car = fit_counts(graph, nodes, laplace, trend.names)
    height, others = car.log_likelihood, 2 + (family == "negative_binomial")
    facts = reported(trend, car.coefficients, car.covariance, height, others, car.status)
    return CarFit(*facts, car.dependence, car.variance, car, trend)


def simulate_car(
    size: int, edges: ArrayLike, dependence: float, variance: float = 1.0, seed: int = 0
) -> Floats:
    """One draw of a zero-mean CAR on `size` nodes."""
    arrays.check_count(size, "size", at_least=2)
    arrays.check_count(seed, "seed", at_least=0)
    arrays.check_number(variance, "variance", above=0)
    graph = Graph(size, edges)
    arrays.check_number(dependence, "dependence")
    low, high = graph.bounds
    if not low < dependence < high:
        raise InputError(f"on this graph the dependence must lie between {low:.5g} and {high:.5g}")
    draw = Factor(graph.precision(dependence)).draw(np.random.default_rng(seed))
    return np.asarray(variance**0.5 * draw)
