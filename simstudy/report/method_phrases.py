"""A sentence for each method, which tells the settings that acted on it and no others."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from simstudy.config.defaults import shipped_settings
from simstudy.config.idle import INHERITED
from simstudy.config.methods import build_method, idle_in
from simstudy.config.syntax.tree import Tree, merge, without
from simstudy.errors import InputError
from simstudy.methods.stages.modelling import Fit
from simstudy.report.describing import (
    Describer,
    aside,
    distinct,
    value_in_words,
    without_keys,
)
from simstudy.report.labels import Labels, wording
from simstudy.report.prose import either, listed

_MOST_METHODS = 30
_NOT_FITTED = "nothing"
"""Stands for `fit.by` where every parameter of the model is fixed."""
_LIKELIHOODS = {"ml": "maximum likelihood", "reml": "restricted maximum likelihood (REML)"}


class _Clauses(NamedTuple):
    """What there is to say of a kriging method. The last three may be empty."""

    kind: str
    model: str
    fit: str
    estimator: str
    after: str
    intervals: str


def methods_in_words(
    settings: Mapping[str, Sequence[Tree]], labels: Labels, describe: Describer
) -> str:
    """`settings` has those of each method in each of its cells, with the sections it inherits."""
    sentences, lags, earlier = [], list[Tree](), dict[str, _Clauses]()
    for label, in_cells in list(settings.items())[:_MOST_METHODS]:
        name, own_keys = labels.method(label), ("method", *INHERITED)
        variants = distinct({key: own.get(key, {}) for key in own_keys} for own in in_cells)
        variants = distinct(_acting(own, describe) for own in variants)
        lags += [own["lags"] for own in variants if own.get("lags")]
        kriging = [own for own in variants if _kriges(own, describe)]
        phrases = _others([own for own in variants if own not in kriging], describe)
        if kriging:
            clauses = _kriging(kriging, describe)
            phrases.append(_in_brief(clauses, earlier))
            earlier[name] = clauses
        sentences.append(f"{name}: {either(phrases)}.")
    if len(settings) > _MOST_METHODS:
        sentences.append(f"The config has {len(settings) - _MOST_METHODS} more.")
    if lags:
        sentences.append(f"Sample variograms were taken in lag classes{aside(distinct(lags))}.")
    return " ".join(sentences)


def _acting(settings: Tree, describe: Describer) -> Tree:
    """The method's own settings over the sections that it inherits, less what had no effect."""
    own = {"name": "kriging", **settings["method"]}
    if not describe.shipped("method", own["name"]):
        return own
    for section in INHERITED.keys() & describe.parameters("method", own["name"]).keys():
        own[section] = merge(settings[section], own.get(section, {}))
    try:
        idle = idle_in(build_method(settings))
    except InputError:  # It needs a user's step or model, or the field: the results have neither.
        idle = {}
    if own.get("fit", {}).get("by") in _LIKELIHOODS:
        own.pop("lags", None)
    if isinstance(steps := own.get("prepare"), list):
        own["prepare"] = [s for place, s in enumerate(steps) if f"prepare.{place}" not in idle]
    for key in idle:
        own = without(own, key)
    if idle.get("estimator") == "fit.fixed" and "fit" in own:
        own["fit"] = own["fit"] | {"by": _NOT_FITTED}
    return own


def _kriges(method: Tree, describe: Describer) -> bool:
    return method["name"] == "kriging" and not describe.is_users("method", "kriging")


def _others(variants: Sequence[Tree], describe: Describer) -> list[str]:
    """The methods that have a phrase in wording.yaml, and the user's."""
    shipped, told = shipped_settings({}), []
    for method in variants:
        if not describe.shipped("method", method["name"]):
            told.append(method)
            continue
        own = without_keys(method, (*INHERITED, "prepare"))
        fit = describe.parameters("method", method["name"]).get("fit")
        if fit and fit.annotation is Fit and "fit" in method:
            own |= _model_and_smoothness(method["fit"])
        for section in ("fit", "kriging"):
            own |= {
                k: v for k, v in method.get(section, {}).items() if shipped[section].get(k) != v
            }
        told.append(own)
    after = _after([own for own in variants if describe.shipped("method", own["name"])], describe)
    return [f"{text}, {after}" if after else text for text in describe.parts("method", told)]


def _model_and_smoothness(fit: Tree) -> Tree:
    """These are told even where they are the defaults."""
    model = fit.get("model", Fit.model)
    if "matern" not in ([model] if isinstance(model, str) else model):
        return {"model": model}
    return {"model": model, "smoothness": fit.get("smoothness", Fit.smoothness)}


def _after(variants: Sequence[Tree], describe: Describer) -> str:
    def steps(prepare: Any) -> str:
        own = prepare if isinstance(prepare, list) else [prepare]
        return listed([describe.parts("step", [step])[0] for step in own]) or "no preparation"

    prepared = [own.get("prepare") or [] for own in variants]
    return f"after {either(map(steps, prepared))}" if any(prepared) else ""


def _kriging(variants: Sequence[Tree], describe: Describer) -> _Clauses:
    kinds, options, models, fits, ways = [], [], [], [], []
    estimators, intervals = list[str](), list[str]()
    for own in variants:
        fit, kriging = own["fit"] | _model_and_smoothness(own["fit"]), own["kriging"]
        kinds.append(_kind_of_kriging(kriging.get("mean"), kriging.get("trend")))
        options.append(without_keys(kriging, ("mean", "trend")))
        models.append(_model(fit["model"]))
        if fit.get("by") in _LIKELIHOODS:
            ways.append(f"fitted by {_LIKELIHOODS[fit['by']]}")
        elif fit.get("by") == _NOT_FITTED:
            ways.append("with no parameter estimated")
        else:
            ways.append(f"fitted by {wording()['weights'][fit.get('weights', Fit.weights)]}")
            estimators += describe.parts("estimator", [own.get("estimator", "matheron")])
        if fit.get("neighbors"):
            fit["neighbors"] = f"{fit['neighbors']}, in the approximation of Vecchia (1988)"
        fits.append(without_keys(fit, ("model", "by", "weights")))
        source = own.get("uncertainty")
        intervals += describe.parts("uncertainty", [source]) if source else ["the kriging variance"]
    has_own_intervals = any(own.get("uncertainty") for own in variants)
    return _Clauses(
        kind=either(kinds) + aside(options),
        model=f"under the {either(models)} model{aside(fits)}",
        fit=either(ways),
        estimator=f"to {either(estimators)}" if estimators else "",
        after=_after(variants, describe),
        intervals=f"with intervals from {either(intervals)}" if has_own_intervals else "",
    )


def _model(model: str | Sequence[str]) -> str:
    words = value_in_words("model", model)
    return words if isinstance(model, str) or len(model) == 1 else f"nested {words}"


def _kind_of_kriging(mean: float | None, trend: Any) -> str:
    if mean is not None:
        return f"simple kriging with a mean of {value_in_words('mean', mean)}"
    if not trend or trend == "constant":
        return "ordinary kriging"
    if trend in ("linear", "quadratic"):
        return f"universal kriging with a {trend} trend"
    return f"universal kriging on {value_in_words('trend', trend)}"


def _in_brief(own: _Clauses, earlier: Mapping[str, _Clauses]) -> str:
    """By how it differs from the most similar of the earlier methods, or else in full."""
    as_changes = own._replace(kind=f"by {own.kind}", estimator=f"fitted {own.estimator}")
    changes = {
        name: [
            change
            for change, mine, theirs in zip(as_changes, own, other, strict=True)
            if mine and mine != theirs
        ]
        for name, other in earlier.items()
        # "As A, but..." can add a clause or replace one, but cannot take one away.
        if (own.after or not other.after) and (own.intervals or not other.intervals)
    }
    like = min(changes, key=lambda name: len(changes[name]), default=None)
    if like is not None and len(changes[like]) <= 2:
        return f"as {like}, but {listed(changes[like])}" if changes[like] else f"as {like}"
    fit = f"{own.fit} {own.estimator}".strip()
    return ", ".join(filter(None, [f"{own.kind} {own.model}", fit, own.after, own.intervals]))
