"""Worlds that a survey cannot tell apart, each as the settings that simulate it."""

import math
from functools import cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from simstudy.analysis.imitation.places import Layout
from simstudy.config.syntax.tree import Tree
from simstudy.errors import InputError
from simstudy.geostat.arrays import Floats
from simstudy.geostat.counts.families import Family
from simstudy.geostat.counts.glmm.fit import GlmmFit, estimate_glmm
from simstudy.geostat.exploration.skew import least_shift, shift_for_log
from simstudy.geostat.exploration.support import supported_anisotropy, supported_covariates
from simstudy.geostat.likelihood.estimation import estimate_model
from simstudy.geostat.likelihood.mixed_model import LikelihoodFit
from simstudy.geostat.models import Anisotropy, Model, named_models
from simstudy.simulation.mean import Mean

_PLAUSIBLE = 6.0
"""A world whose AIC is further than this above the best is one that the survey rules out."""
_OPPOSITES = {
    "smooth": ("rough", "smooth"),
    "sloping": ("no_trend", "trend"),
    "skewed": ("symmetric", "skewed"),
}


class Kind(NamedTuple):
    smooth: bool
    sloping: bool
    skewed: bool

    def __str__(self) -> str:
        shape, skew = _OPPOSITES["smooth"][self.smooth], ", skewed" * self.skewed
        return f"{shape}{skew}, with{'' if self.sloping else 'out'} a linear trend"


class FittedWorld(NamedTuple):
    kind: Kind
    aic: float
    settings: Tree


class Imitator:
    """Each world is fitted by maximum likelihood. Its fields are standardised to the survey's own
    mean and variance, which a long range would otherwise leave to chance."""

    def __init__(self, layout: Layout, counts: bool) -> None:
        self._layout, self._counts, values = layout, counts, layout.survey.values
        # Values with no skew are still tried under a slight one, of about 0.5.
        slight = 6 * values.std() - values.mean()
        self.shift = float(max(min(shift_for_log(values), slight), least_shift(values)))
        self._logs = layout.survey.with_values(np.log(values + self.shift))
        self._metric = supported_anisotropy(self._logs) or Anisotropy()
        self._covariates = supported_covariates(self._logs, list(layout.survey.covariates))

    def worlds(self) -> dict[str, FittedWorld]:
        """The best; then each that differs from it in one way, if the survey allows that."""
        fit = cache(self._world)
        kinds = [Kind(*own) for own in product((False, True), repeat=3)]
        tried = [fit(kind) for kind in kinds if not (self._counts and kind.skewed)]
        best = min(filter(None, tried), key=lambda own: own.aic, default=None)
        if best is None:
            raise InputError("no model of the survey could be fitted")
        others: dict[str, FittedWorld | None] = {"fitted": best}
        for name, labels in list(_OPPOSITES.items())[: 2 if self._counts else 3]:
            opposite = not getattr(best.kind, name)
            others[labels[opposite]] = fit(best.kind._replace(**{name: opposite}))
        others["short_range"] = fit(best.kind, best.settings["dependence"]["range"] / 1.6)
        return {k: own for k, own in others.items() if own and own.aic <= best.aic + _PLAUSIBLE}

    def _world(self, kind: Kind, reach: float | None = None) -> FittedWorld | None:
        """No range passes the survey's size: a longer one only shifts the whole field."""
        survey, name = self._layout.survey, "matern" if kind.smooth else "exponential"
        modelled = self._logs if kind.skewed else survey
        families = named_models(name, 1.5, **self._metric._asdict())
        terms, fixed = (
            ["linear"] * kind.sloping + self._covariates,
            {"range": reach} if reach else {},
        )
        try:
            fit: GlmmFit | LikelihoodFit
            if self._counts:
                exposure = np.ones(len(survey))
                fit = estimate_glmm(survey, families, Family("poisson"), exposure, fixed, terms)
            else:
                fit = LikelihoodFit._of(
                    estimate_model(modelled, families, "ml", terms, fixed, False)
                )
        except InputError:
            return None
        if (fitted := fit.model.parameters())["range"] > survey.sites.diameter:
            return self._world(kind, survey.sites.diameter)
        slopes = dict(zip(fit.terms, fit.coefficients.tolist(), strict=True))
        trend, rise = self._trend(slopes)
        level = self._level(kind, fit.model, modelled.values, rise)
        variance = level.pop("variance")
        structured = fitted["partial_sill"] / (fit.model.sill or 1.0)  # Counts may be pure noise.
        sills = {"partial_sill": structured * variance, "nugget": (1 - structured) * variance}
        turned = self._metric._asdict() if self._metric.ratio < 1 else {}
        settings = {
            "distribution": level | sills | {"standardised": True},
            "dependence": {"model": name, "range": fitted["range"], **turned},
            "trend": trend,
        }
        # The log's Jacobian puts both scales' likelihoods in the values' own units.
        height = fit.log_likelihood - kind.skewed * float(self._logs.values.sum())
        return FittedWorld(kind, 2 * (len(slopes) + kind.skewed - height), settings)

    def _trend(self, slopes: dict[str, float]) -> tuple[Tree, Floats]:
        """Its settings, and what it adds at each site."""
        survey, classes = self._layout.survey, self._layout.classes
        columns: dict[str, Any] = dict(survey.covariates)
        mean = Mean(
            slopes.get("x", 0.0),
            slopes.get("y", 0.0),
            slopes={name: slopes[name] for name in self._covariates if name not in classes},
            effects={
                name: tuple(slopes.get(f"{name}[{own}]", 0.0) for own in columns[name].categories)
                for name in self._covariates
                if name in classes
            },
        )
        rise = mean.of_terms(survey.sites, self._layout.centre) + np.zeros(len(survey))
        return {"x": mean.x, "y": mean.y, **mean.slopes, **mean.effects}, rise

    def _level(self, kind: Kind, model: Model, modelled: Floats, rise: Floats) -> Tree:
        """The distribution, with the mean and the variance of its Gaussian field."""
        values, points = self._layout.survey.values, self._layout.survey.coordinates
        if self._counts:
            apart = np.linalg.norm(points[:, None] - points, axis=-1)
            variance = max(float(model.semivariance(apart).mean()), 1e-6)
            mean = math.log(values.mean() / np.exp(rise).mean()) - variance / 2
            return {"name": "poisson", "mean": mean, "variance": variance}
        named: Tree = {"name": "normal"}
        if kind.skewed:
            named = {"name": "shifted_lognormal", "shift": self.shift}
            named |= {"least": 0} if values.min() >= 0 < self.shift else {}
        left = modelled - rise
        return named | {"mean": float(left.mean()), "variance": float(left.var(ddof=1))}
