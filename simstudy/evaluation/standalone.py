"""The methods of studies, as Python users call them."""

from collections.abc import Mapping

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from simstudy.errors import InputError, unknown
from simstudy.geostat.arrays import as_dataset, check_count, check_level
from simstudy.geostat.status import warn_of
from simstudy.geostat.survey import Survey, check_survey, locate_targets
from simstudy.methods.groups import InGroups
from simstudy.methods.protocol import Fitted, Method, Question, Targets, Traits
from simstudy.methods.stages.estimates import Estimate
from simstudy.simulation.streams import Streams


class StandaloneMethod:
    """One of a study's methods, as `method` returns it.

    Attributes
    ----------
    traits : Traits
        What it needs, and what it can give.
    """

    def __init__(self, method: Method) -> None:
        self._method, self.traits = InGroups(method), method.traits
        self._question = self.traits.asks or Question()
        if reason := self.traits.why_not(self._question):
            raise InputError(f"the method cannot answer what its settings ask: {reason}")

    def fit(self, survey: Survey, *, seed: int = 0) -> "StandaloneFit":
        """Fit the method to a survey.

        Parameters
        ----------
        survey : Survey
            The data.
        seed : int, optional
            Fixes the draws of a method that uses random numbers.

        Returns
        -------
        StandaloneFit
            The fit, which can predict and estimate.

        Warns
        -----
        DoubtfulResultWarning
            Unless the fit's `status` is "converged".
        """
        check_survey(survey)
        check_count(seed, "seed", at_least=0)
        fitted = self._method.fit(survey, Streams(seed, 0))
        warn_of(fitted.status)
        return StandaloneFit(survey, fitted, self._question, self.traits)


class StandaloneFit:
    """One of a study's methods, fitted to a survey.

    Attributes
    ----------
    status : str
        How the fit ended: "converged", "range_at_bound", "no_structure", "doubtful" or "failed".
    parameters : dict of str to float
        The fitted parameters, on the scale that the method models.
    """

    def __init__(self, survey: Survey, fitted: Fitted, question: Question, traits: Traits) -> None:
        self._estimands = sorted(traits.estimands.intersection(["coefficients", "covariance"]))
        self._survey, self._fitted, self._question = survey, fitted, question
        self.status, self.parameters = fitted.status, dict(fitted.parameters)

    def __repr__(self) -> str:
        values = "".join(f", {name}={value:.4g}" for name, value in self.parameters.items())
        return f"<Fitted method: {self.status}{values}>"

    def predict(
        self,
        targets: ArrayLike | Survey,
        *,
        covariates: Mapping[str, ArrayLike] | None = None,
        level: float = 0.9,
    ) -> xr.Dataset:
        """Predict at new places, as the method would in a study.

        Parameters
        ----------
        targets : array_like of shape (m, 2), or Survey
            The coordinates to predict at, or a survey whose sites and covariates are meant.
        covariates : mapping of str to array_like, optional
            The covariates at the targets, by name, if the fit uses any.
        level : float, optional
            The level of the intervals, between 0 and 1.

        Returns
        -------
        xarray.Dataset
            `prediction`, `variance`, and the interval's `lower` and `upper` ends, by `target`. What
            the method does not give is NaN.
        """
        check_level(level)
        sites = locate_targets(self._survey.sites, targets, covariates)
        groups = targets.groups if isinstance(targets, Survey) else None
        predicted = self._fitted.predict(Targets(sites, self._question, True, groups))
        absent = np.full(len(sites), np.nan)
        lower, upper = predicted.interval(level) or (absent, absent)
        variance = absent if predicted.variance is None else predicted.variance
        columns = {"prediction": predicted.value, "variance": variance}
        columns |= {"lower": lower, "upper": upper}
        return as_dataset("target", columns, sites.coordinates).assign_attrs(level=level)

    def estimate(self, estimand: str, *, level: float = 0.9) -> xr.Dataset:
        """Estimate the trend's coefficients, or the parameters of the covariance.

        Parameters
        ----------
        estimand : {"coefficients", "covariance"}
            What to estimate. It must be among the method's ``traits.estimands``.
        level : float, optional
            The level of the intervals, between 0 and 1.

        Returns
        -------
        xarray.Dataset
            `estimate`, `standard_error`, `lower` and `upper`, by `estimand`. What the method does
            not give is NaN.
        """
        check_level(level)
        if self._fitted.estimators is None and self._survey.groups is not None:
            raise InputError("the survey has groups, such as dates: estimate from one at a time")
        if estimand not in self._estimands:
            raise unknown("estimand of this method:", estimand, self._estimands)
        plain = self.parameters if estimand == "covariance" else {}
        found = {name: Estimate(value) for name, value in plain.items()}
        found |= {**getattr(self._fitted.estimators, estimand)(), **self._fitted.estimates()}
        rows = [(own.value, own.standard_error, *own.interval(level)) for own in found.values()]
        names = ("estimate", "standard_error", "lower", "upper")
        columns = zip(names, np.reshape(rows, (-1, 4)).T, strict=True)
        variables = {name: ("estimand", column) for name, column in columns}
        return xr.Dataset(variables, {"estimand": list(found)}, {"level": level})
