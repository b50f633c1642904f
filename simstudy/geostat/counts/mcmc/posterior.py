"""The posterior of a GLMM: its draws, their summary, and its predictions."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from simstudy.errors import InputError
from simstudy.geostat.arrays import Dataset, Floats, as_dataset, check_count, check_level
from simstudy.geostat.counts.dense_field import DenseField
from simstudy.geostat.counts.forecast import STRATA, SampledForecast, check_reach, forecasts_at
from simstudy.geostat.counts.laplace import Laplace
from simstudy.geostat.counts.mcmc import diagnostics
from simstudy.geostat.counts.mcmc.chains import WARM_UP, Draw, sample
from simstudy.geostat.counts.mcmc.prior import Glmm, GlmmPrior, Parameters
from simstudy.geostat.counts.mcmc.standardised import Counts, StandIns
from simstudy.geostat.kernels import covariances, equations
from simstudy.geostat.resources.memory import require_room
from simstudy.geostat.resources.threads import one_thread
from simstudy.geostat.sites import Sites
from simstudy.geostat.solvers.tabulated import axes_of
from simstudy.geostat.status import Status, doubted
from simstudy.geostat.survey import Survey, check_one_group, locate_targets
from simstudy.progress import progress_of

MOST_COUNTS = 2000
_WORST_R_HAT, _FEWEST_EFFECTIVE = 1.05, 100
_FOR_PREDICTIONS = 1000
"""So many of the draws are kriged for a prediction."""


@dataclass(frozen=True, eq=False, repr=False)
class GlmmPosterior:
    """The posterior of a spatial model of counts. Printing it gives its summary.

    Attributes
    ----------
    draws : xarray.Dataset
        The draws by `chain` and `draw`, as ArviZ takes them: `coefficients` by `term`, each
        covariance parameter, and the `linear_predictor` by `site`, without the exposure.
    status : str
        "converged" if every R-hat is below 1.05 and every effective sample size is above 100, and
        otherwise "doubtful".
    """

    _glmm: Glmm
    _parameters: Parameters
    _chains: Draw
    """Its `trend` holds the coefficients of the standardised terms."""

    @cached_property
    def status(self) -> Status:
        """ "doubtful" unless every R-hat is below 1.05, and every effective size above 100."""
        for name, (r_hat, *sizes) in self._mixing.items():
            if not (r_hat < _WORST_R_HAT and min(sizes) > _FEWEST_EFFECTIVE):
                return doubted(
                    f"the chains have not mixed: {name} has an R-hat of {r_hat:.3f} and "
                    f"{min(sizes):.0f} effective draws. Take more draws"
                )
        return Status.CONVERGED

    @cached_property
    def _scalars(self) -> dict[str, Floats]:
        """The coefficients in the user's units, and then the covariance parameters."""
        trend, parameters = self._glmm.trend, self._parameters
        coefficients = self._chains.trend @ trend.to_user_units().T
        every = np.concatenate([coefficients, parameters.values(self._chains.x)], axis=2)
        names = [f"{name} (term)" if name in parameters.names else name for name in trend.names]
        return dict(zip([*names, *parameters.names], every.transpose(2, 0, 1), strict=True))

    @cached_property
    def _mixing(self) -> dict[str, list[float]]:
        measures = diagnostics.r_hat, diagnostics.bulk_size, diagnostics.tail_size
        varying = {name: own for name, own in self._scalars.items() if np.ptp(own)}
        return {name: [measure(own) for measure in measures] for name, own in varying.items()}

    @cached_property
    def draws(self) -> Dataset:
        """By `chain` and `draw`, as ArviZ takes them: `coefficients` by `term`, each covariance
        parameter, and the `linear_predictor` by `site`, without the exposure."""
        import xarray as xr  # It is slow to import.

        terms, axes = self._glmm.trend.names, ("chain", "draw")
        coefficients = np.stack(list(self._scalars.values())[: len(terms)], axis=2)
        variables = {
            "coefficients": ((*axes, "term"), coefficients),
            **{name: (axes, self._scalars[name]) for name in self._parameters.names},
            "linear_predictor": ((*axes, "site"), self._chains.eta),
        }
        numbers = zip((*axes, "site"), map(np.arange, self._chains.eta.shape), strict=True)
        return xr.Dataset(variables, {**dict(numbers), "term": terms}).copy(deep=True)

    def summary(self, level: float = 0.9) -> Dataset:
        """Summarise each parameter's draws, and how well its chains have mixed.

        Parameters
        ----------
        level : float, optional
            The level of the intervals, between 0 and 1.

        Returns
        -------
        xarray.Dataset
            By `parameter`: `mean`, `sd`, `median`, the `lower` and `upper` ends of a central
            interval, `r_hat`, and the effective sample sizes `ess_bulk` and `ess_tail`.

        References
        ----------
        Vehtari, A., Gelman, A., Simpson, D., Carpenter, B. and Bürkner, P.-C. (2021).
        Rank-normalization, folding, and localization: an improved R-hat for assessing convergence
        of MCMC. *Bayesian Analysis* 16, 667–718.
        """
        check_level(level)
        points = [0.5, (1 - level) / 2, (1 + level) / 2]
        mixing, none = self._mixing, [np.nan] * 3
        rows = [
            [own.mean(), own.std(ddof=1), *np.quantile(own, points), *mixing.get(name, none)]
            for name, own in self._scalars.items()
        ]
        names = ("mean", "sd", "median", "lower", "upper", "r_hat", "ess_bulk", "ess_tail")
        table = as_dataset("parameter", dict(zip(names, np.array(rows).T, strict=True)))
        return table.assign_coords(parameter=list(self._scalars)).assign_attrs(level=level)

    def __repr__(self) -> str:
        chains, draws, size = self._chains.eta.shape
        table = self.summary().to_pandas().to_string(float_format="{:.4g}".format)
        title = f"Posterior of a {self._glmm.family.name} GLMM of {size} counts"
        return f"{title}: {chains} chains of {draws:,} draws; {self.status}\n{table}"

    def predict(
        self,
        targets: ArrayLike | Survey,
        *,
        covariates: Mapping[str, ArrayLike] | None = None,
        exposure: ArrayLike | None = None,
        level: float = 0.9,
        exceed: float | None = None,
    ) -> Dataset:
        """Predict new counts and their intensity, allowing for every parameter's uncertainty.

        Parameters
        ----------
        targets : array_like of shape (m, 2), or Survey
            The coordinates to predict at, or a survey whose sites and covariates are meant.
        covariates : mapping of str to array_like, optional
            The covariates at the targets, by name, if the fit uses any.
        exposure : float or array_like, optional
            The effort, or the number of trials, at the targets. The default is 1.
        level : float, optional
            The level of the intervals, between 0 and 1.
        exceed : float, optional
            A threshold, for the chance of passing it.

        Returns
        -------
        xarray.Dataset
            By `target`: a new count's `prediction`, `variance`, `lower` and `upper`; and the
            `intensity`, which is the expected count at an exposure of 1, with `intensity_lower` and
            `intensity_upper`. With `exceed`, also `exceedance` and `intensity_exceedance`.
        """
        sites = locate_targets(self._glmm.survey.sites, targets, covariates)
        return forecasts_at(self._forecast, sites, exposure, level, exceed)

    def _forecast(self, targets: Sites, exposure: Floats, signal: bool = False) -> SampledForecast:
        """The field is kriged for each of some evenly spaced draws. Its error is then drawn by
        strata, and alike for all the targets, so that the map is smooth."""
        glmm = self._glmm
        glmm.family.check_exposure(exposure)
        sites, size = glmm.survey.sites, len(glmm.survey)
        axes, places = axes_of(sites), axes_of(targets)
        terms, basis = glmm.trend.at(sites), glmm.trend.at(targets)
        x, eta, trend = self._chains.pooled()
        strata = np.random.default_rng(0).permutation(_FOR_PREDICTIONS)[:, None] + 0.5
        scores = ndtri((strata + np.arange(0, STRATA, _FOR_PREDICTIONS)) / STRATA)
        matrix, cross = np.zeros((size, size)), np.empty((size, len(targets)))
        out = np.empty((*scores.shape, len(targets)))
        rows = np.linspace(0, len(x) - 1, _FOR_PREDICTIONS).round().astype(int)
        for own, errors, row in zip(out, scores, rows, strict=True):
            model = self._parameters.model(x[row])
            covariances.fill(*model.on(axes), matrix)
            covariances.fill_between(*model.on(axes), places, cross)
            solution, _ = equations.solve(matrix, (eta[row] - trend[row] @ terms)[None])
            prior = model.variance - signal * model.numbers[0, 0]
            field, _, variance, _ = equations.predict(solution, cross, basis[:0], prior)
            own[:] = trend[row] @ basis + field + np.sqrt(variance) * errors[:, None]
        etas = out.reshape(STRATA, -1)
        forecast = SampledForecast(glmm.family, etas, exposure, signal)
        highest = glmm.family.rough_predictor(glmm.survey.values, glmm.exposure).max()
        check_reach(glmm.family, np.log(forecast.intensity + 1e-300), 0 * exposure, highest)
        return forecast


def sample_posterior(
    glmm: Glmm, prior: GlmmPrior, draws: int, chains: int, rng: np.random.Generator
) -> GlmmPosterior:
    survey, exposure, family, trend, families, fixed = glmm
    check_one_group(survey, "fit")
    check_count(draws, "draws", at_least=10)
    check_count(chains, "chains")
    if family.name == "negative_binomial":
        raise InputError(
            "the posterior is for Poisson and binomial counts: take Poisson's with nugget=True"
        )
    if (size := len(survey)) > MOST_COUNTS:
        raise InputError(
            f"MCMC takes at most {MOST_COUNTS:,} counts, not {size:,}: use the Laplace fit, with "
            "neighbors=30"
        )
    if not survey.sites.diameter:
        raise InputError("the sites all lie at one place")
    job = f"{chains:,} chains of {draws:,} draws at {size:,} sites"
    require_room(chains * (3 * draws * (size + 60) + 4 * size**2), job, "take fewer draws")
    parameters = Parameters(families, fixed, prior, survey.sites.diameter)
    (means, deviations), basis = prior.of_coefficients(trend.names), trend.at(survey.sites)
    axes, loadings = axes_of(survey.sites), deviations[:, None] * basis
    counts = Counts(family, survey.values, exposure, axes, means @ basis, loadings)
    with one_thread(), progress_of(chains * (WARM_UP + draws), "MCMC", "draws") as bar:
        first = _at_a_mode(counts, basis, parameters)
        found = sample(parameters, first, draws, rng.spawn(chains), bar.update)
    coefficients = means + deviations * found.trend
    posterior = GlmmPosterior(glmm, parameters, found._replace(trend=coefficients))
    _ = posterior.status  # It warns now, and not when it is first read.
    return posterior


def _at_a_mode(counts: Counts, basis: Floats, parameters: Parameters) -> StandIns:
    """Laplace's working values, under a covariance from the middle of the prior."""
    model = parameters.model(np.full(len(parameters.names), -0.5))
    covariances.fill(*model.on(counts.axes), matrix := np.zeros_like(counts.of_trend))
    laplace = Laplace(counts.family, counts.values, counts.exposure, basis)
    effect = DenseField(matrix + counts.of_trend)
    eta = counts.mean + laplace.mode(effect, counts.family, counts.mean).effect
    return StandIns(
        counts, eta, *counts.family.slope_and_curvature(counts.values, counts.exposure, eta)
    )
