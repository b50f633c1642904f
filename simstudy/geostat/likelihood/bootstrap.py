"""The parametric bootstrap of a plug-in prediction."""

import warnings
from collections.abc import Callable

import numpy as np

from simstudy.errors import DoubtfulResultWarning, InputError, warn
from simstudy.geostat.covariances import covariance_matrix
from simstudy.geostat.kriging.options import Kriging
from simstudy.geostat.kriging.prediction import krige_at
from simstudy.geostat.kriging.simulation import correlate
from simstudy.geostat.likelihood.mixture import Mixture
from simstudy.geostat.models import Model
from simstudy.geostat.resources.memory import require_room
from simstudy.geostat.sites import Sites
from simstudy.geostat.survey import Survey

MOST_DRAWS = 100_000


class Bootstrap:
    """Surveys simulated from the fitted model, each with a model fitted to it in the same way.

    In such a survey the plug-in predictor misses the best one by d, and claims the variance v*
    where the best has v. Its studentised error is then N(d / √v*, v / v*), exactly, so no target
    needs simulating. The mixture of these, times the real √v, is the predictive distribution.
    """

    def __init__(
        self,
        survey: Survey,
        model: Model,
        options: Kriging,
        refit: Callable[[Survey], Model],
        draws: int,
        rng: np.random.Generator,
    ) -> None:
        self._survey, self._model, self._options = survey, model, options
        size = len(survey)
        if draws > MOST_DRAWS:
            raise InputError(f"a bootstrap refits at most {MOST_DRAWS:,} draws, not {draws:,}")
        job = f"a bootstrap of {size:,} values with {draws:,} draws"
        require_room(size * (size + 4 * draws), job, "take fewer, or use the plug-in variance")
        matrix = covariance_matrix(model, survey.sites)
        self._refits: list[tuple[Survey, Model]] = []
        cause = ""
        # The errors do not depend on the coefficients of the trend, so these may as well be 0.
        for values in correlate(matrix, draws, rng) + (options.mean or 0.0):
            simulated = survey.with_values(values)
            try:
                # Poor refits are part of what is simulated.
                with warnings.catch_warnings(action="ignore", category=DoubtfulResultWarning):
                    self._refits.append((simulated, refit(simulated)))
            except InputError as error:
                cause = str(error)
        if len(self._refits) < draws / 2:
            raise InputError(f"most of the bootstrap's refits failed: {cause}")
        if cause:
            warn(f"{draws - len(self._refits)} of {draws} bootstrap refits failed: {cause}")

    def predict(self, targets: Sites) -> Mixture:
        require_room_for_errors(len(self._refits), len(targets))
        plug_in = krige_at(self._survey, self._model, targets, self._options)
        misses, stretches = np.empty((2, len(self._refits), len(targets)))
        # The plug-in prediction has given these warnings already.
        with warnings.catch_warnings(action="ignore", category=DoubtfulResultWarning):
            for draw, (survey, model) in enumerate(self._refits):
                best = krige_at(survey, self._model, targets, self._options, variance=False)
                own = krige_at(survey, model, targets, self._options)
                claimed = np.where(own.variance > 0, own.variance, np.inf)
                stretches[draw] = np.sqrt(plug_in.variance / claimed)
                misses[draw] = stretches[draw] * (own.prediction - best.prediction)
        # A survey and its negative are equally likely, and have opposite misses.
        centres = plug_in.prediction + np.vstack([misses, -misses])
        scales = np.tile(stretches * np.sqrt(plug_in.variance), (2, 1))
        return Mixture(np.full(len(centres), 1 / len(centres)), centres, scales)


def require_room_for_errors(draws: int, targets: int) -> None:
    job = f"a bootstrap of {draws:,} draws at {targets:,} targets"
    require_room(10 * int(draws) * targets, job, "take fewer draws")
