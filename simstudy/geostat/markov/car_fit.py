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
    """A conditional autoregression, as `fit_car` returns it. Printing it gives a summary.

    It has `terms`, `coefficients`, `standard_errors`, `log_likelihood`, `aic` and `status`, as a
    `LikelihoodFit` does.

    Attributes
    ----------
    dependence : float
        The weight of each neighbour in a node's conditional mean.
    variance : float
        The variance of a node given all the others. For counts it is on the scale of the link.
    """

    dependence: float
    variance: float
    _car: CarEstimate
    _trend: Trend
    _nodes: Sites | None = None
    _exposure: Floats | None = None

    def _heading(self) -> str:
        family = self._car.family.name if self._car.family else "Gaussian"
        return f"{family} CAR: dependence {self.dependence:.6g}, variance {self.variance:.6g}"

    def predict(self, level: float = 0.9) -> Dataset:
        """Predict at every node, with a value or without.

        Parameters
        ----------
        level : float, optional
            For counts, the level of the intervals, between 0 and 1.

        Returns
        -------
        xarray.Dataset
            `prediction` and `variance`, by `node`. An observed Gaussian node keeps its value. For
            counts, the variables are those of `GlmmFit.predict`, at each node's own exposure.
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
    """Fit a proper conditional autoregression (CAR) to values on a lattice or a graph, by ML.

    About the trend, the covariance is ``variance × (I − dependence × A)⁻¹``, where A is 1 for
    neighbours and otherwise 0. For counts, the CAR is the random effect of a model like that of
    `fit_glmm`, and is fitted by Laplace's approximation.

    Parameters
    ----------
    values : array_like
        One for each node, with NaN where it is missing. A matrix without `edges` is a lattice,
        numbered row by row, in which cells that share a side are neighbours.
    edges : array_like of shape (m, 2), optional
        The pairs of neighbours, as node numbers from 0. A node need not have any.
    covariates : array_like of shape (n, p), or mapping, optional
        The trend's terms at every node. Named columns may be classes. The intercept is added.
    family : {"gaussian", "poisson", "negative_binomial", "binomial"}, optional
        The distribution of the values.
    exposure : float or array_like, optional
        For counts, the effort or the number of trials at each node. The default is 1.

    Returns
    -------
    CarFit
        It has `dependence`, `variance`, `coefficients`, `standard_errors`, `log_likelihood`, `aic`,
        `status` and `predict`.

    Warns
    -----
    DoubtfulResultWarning
        Unless the fit's `status` is "converged".

    References
    ----------
    Cressie, N. A. C. (1993). *Statistics for Spatial Data*, revised edition. Wiley. Chapters 6 and
    7.

    Examples
    --------
    Simulated pairs of neighbours give back their dependence, 0.6, and their variance, 1. The first
    value is missing, and is predicted with about that variance.

    >>> import simstudy as ss
    >>> pairs = [(node, node + 1) for node in range(0, 2000, 2)]
    >>> values = ss.simulate_car(2000, pairs, dependence=0.6, variance=1, seed=1)
    >>> values[0] = float("nan")
    >>> fit = ss.fit_car(values, pairs)
    >>> round(fit.dependence, 1), round(fit.variance, 1)
    (0.6, 1.0)
    >>> fit.predict().variance.values[:3].round(1)
    array([1., 0., 0.])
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
    trend = Trend(list(everywhere.covariates), sites)
    seen = survey_at(sites, observed.ravel()[nodes])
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
    """Draw a proper conditional autoregression (CAR) with mean 0.

    It is normal, with the covariance ``variance × (I − dependence × A)⁻¹``, where A is 1 for
    neighbours and otherwise 0.

    Parameters
    ----------
    size : int
        The number of nodes.
    edges : array_like of shape (m, 2)
        The pairs of neighbours, as node numbers from 0.
    dependence : float
        The weight of each neighbour in a node's conditional mean. It must lie between the
        reciprocals of the least and the greatest eigenvalue of A. Any value from −0.25 to 0.25 does
        so on a square lattice.
    variance : float, optional
        The variance of a node given all the others.
    seed : int, optional
        Fixes the draw.

    Returns
    -------
    numpy.ndarray
        A value for each node.

    References
    ----------
    Cressie, N. A. C. (1993). *Statistics for Spatial Data*, revised edition. Wiley. Chapter 6.

    Examples
    --------
    Two nodes that have only each other as neighbours have the dependence as their correlation.

    >>> import simstudy as ss
    >>> import numpy as np
    >>> pairs = np.arange(10_000).reshape(-1, 2)
    >>> values = ss.simulate_car(10_000, pairs, dependence=0.6, seed=1)
    >>> print(np.corrcoef(values[pairs].T)[0, 1].round(1))
    0.6
    """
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
