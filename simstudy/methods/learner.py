"""Any scikit-learn regressor, alone or with its residuals kriged."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from simstudy.errors import InputError, counted, unknown
from simstudy.geostat.arrays import Floats
from simstudy.geostat.classes import held_in, indicators, is_classes
from simstudy.geostat.kriging.options import Kriging
from simstudy.geostat.kriging.system import in_chunks
from simstudy.geostat.sites import Sites
from simstudy.geostat.splits import k_fold
from simstudy.geostat.survey import Survey
from simstudy.geostat.variogram.lags import Lags
from simstudy.methods.kriging import KrigingMethod
from simstudy.methods.protocol import Fitted, Question, Targets, Traits
from simstudy.methods.stages import regressors
from simstudy.methods.stages.modelling import Fit
from simstudy.methods.stages.prediction import Prediction, concatenate
from simstudy.registry import register
from simstudy.simulation.streams import Stage, Streams

Argument = bool | int | float | str | list[int | float] | None
_AXES = ("x", "y")
_FOLDS = 10


@register("method", "learner")
class Learner:
    """A scikit-learn regressor. It needs the extra `simstudy[learners]`.

    Parameters
    ----------
    learner
        The name of the regressor's class.
    settings
        The regressor's arguments. It is seeded from the replicate, and uses one thread.
    features
        What it learns from, among `x`, `y` and the covariates. By default it takes all of them.
    standardise
        Scale each feature to variance 1, as support vectors and neural networks need.
    krige_residuals
        Add the kriged out-of-sample residuals, under `lags`, `fit` and `kriging`.
    """

    def __init__(
        self,
        *,
        learner: str = "RandomForestRegressor",
        settings: dict[str, Argument] | None = None,
        features: str | tuple[str, ...] | None = None,
        standardise: bool = False,
        krige_residuals: bool = False,
        lags: Lags,
        fit: Fit,
        kriging: Kriging,
    ) -> None:
        features = (features,) if isinstance(features, str) else features
        if features is not None and (not features or len(set(features)) < len(features)):
            raise InputError("features must name x, y or covariates, each of them once")
        self._template = regressors.regressor(learner, settings or {})
        self._features, self._standardise = features, standardise
        self._kriger = (
            KrigingMethod(lags=lags, fit=fit, kriging=kriging) if krige_residuals else None
        )
        unused = dict.fromkeys(("lags", "fit", "kriging"), "krige_residuals")
        inner = self._kriger.traits if self._kriger else Traits(asks=Question(), idle=unused)
        self.traits = Traits(
            scale="raw" if self._kriger is None else None,
            covariates=(*(name for name in features or () if name not in _AXES), *inner.covariates),
            takes=frozenset([] if features else ["covariates"]),
            answers=frozenset(["signal"]),
            asks=inner.asks,
            idle=inner.idle,
        )

    def fit(self, sample: Survey, streams: Streams) -> Fitted:
        names = self._features or tuple(dict.fromkeys([*_AXES, *sample.sites.covariates]))
        features = _Features(names, sample.sites, self._standardise)
        learnt = _Learnt(self._template, features, sample, streams, self._kriger is not None)
        if self._kriger is None:
            return Fitted(learnt.predict)
        kriged = self._kriger.fit(sample.with_values(learnt.residuals), streams)

        def predict(targets: Targets) -> Prediction:
            trend = learnt.predict(replace(targets, variance=False)).value
            return kriged.predict(targets).shifted(trend)

        return Fitted(predict, kriged.status, kriged.parameters, details=kriged.details)


class _Features:
    """A column for each number, and one for each class that the sample holds."""

    def __init__(self, names: tuple[str, ...], sites: Sites, standardise: bool) -> None:
        self._names = names
        self._classes = {k: held_in(own) for k, own in sites.covariates.items() if is_classes(own)}
        # Trees work in single precision, which cannot hold a projection's large coordinates.
        self._origin = sites.flattened.mean(axis=0)
        own = self._columns(sites)
        self._centre = own.mean(axis=0) * standardise
        self._scale = np.where(standardise & (own.std(axis=0) > 0), own.std(axis=0), 1.0)

    def at(self, sites: Sites) -> Floats:
        return np.asarray((self._columns(sites) - self._centre) / self._scale)

    def _columns(self, sites: Sites) -> Floats:
        known = dict(zip(_AXES, (sites.flattened - self._origin).T, strict=True))
        known |= sites.covariates
        columns = []
        for name in self._names:
            if name not in known:
                raise unknown("feature", name, known)
            if name in self._classes:
                columns += list(indicators(self._classes[name], known[name], name, "site"))
            elif missing := int((~np.isfinite(known[name])).sum()):
                raise InputError(f"covariate '{name}' is missing at {counted(missing, 'site')}")
            else:
                columns.append(known[name])
        return np.column_stack(columns)


@dataclass
class _Learnt:
    """A regressor, fitted to a sample."""

    template: Any
    features: _Features
    sample: Survey
    streams: Streams
    needs_residuals: bool

    def __post_init__(self) -> None:
        self._table = self.features.at(self.sample.sites)
        self._bagged = self.needs_residuals and getattr(self.template, "bootstrap", False)
        self._model = self._fit(slice(None), **({"oob_score": True} if self._bagged else {}))

    def _fit(self, rows: Any, **settings: Any) -> Any:
        model = regressors.seeded(self.template, self.streams(Stage.METHOD), **settings)
        with regressors.learning():
            return model.fit(self._table[rows], self.sample.values[rows])

    @cached_property
    def residuals(self) -> Floats:
        """Out of bag if it is bagged, and otherwise from ten folds: its own would be too small."""
        values = self.sample.values
        if self._bagged:
            return np.asarray(values - self._model.oob_prediction_)
        left, rng = values.copy(), self.streams(Stage.METHOD, "folds")
        for rows, held in k_fold(len(values), min(_FOLDS, len(values)), rng):
            left[held] -= self._predicted(self._fit(rows), self._table[held])
        return left

    def predict(self, targets: Targets) -> Prediction:
        """It cannot tell signal from noise, so it has a variance for observations only."""
        variance = targets.variance and not targets.question.signal
        if variance and regressors.is_forest(self._model):
            return concatenate([self._of_forest(at) for _, at in in_chunks(targets.sites, 5000)])
        value = self._predicted(self._model, self.features.at(targets.sites))
        return Prediction(
            value, np.full(len(value), np.mean(self.residuals**2)) if variance else None
        )

    def _of_forest(self, sites: Sites) -> Prediction:
        with regressors.learning():
            at = self.features.at(sites)
            return regressors.forest_prediction(self._model, self._table, self.sample.values, at)

    @staticmethod
    def _predicted(model: Any, table: Floats) -> Floats:
        with regressors.learning():
            return np.asarray(model.predict(table), dtype=np.float64).reshape(len(table))
