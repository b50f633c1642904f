"""A sentence for each method, which tells the settings that acted on it and no others."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from simstudy.config.defaults import shipped_settings
from simstudy.config.idle import INHERITED
from simstudy.config.syntax.tree import Tree
from simstudy.report.describing import (
    Describer,
    aside,
    distinct,
    value_in_words,
    without_keys,
)
from simstudy.report.labels import Labels, wording
from simstudy.report.prose import either, listed
from simstudy.study.acting import NOT_FITTED, acting_method

_MOST_METHODS = 30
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
    own = {"name": "kriging", **settings["method"]}
    if not describe.shipped("method", own["name"]):
        return own
    return acting_method(settings, describe.parameters("method", own["name"]))


def _kriges(method: Tree, describe: Describer) -> bool:
    return method["name"] == "kriging" and not describe.is_users("method", "kriging")


def _others(variants: Sequence[Tree], describe: Describer) -> list[str]:
    """The methods that have a phrase in wording.yaml, and the user's."""
    usual, told = shipped_settings({})["fit"]["weights"], []
    for method in variants:
        own = method
        if describe.shipped("method", method["name"]):
            own = without_keys(method, (*INHERITED, "prepare"))
            own |= method.get("fit", {}) | method.get("kriging", {})
            if own.get("weights") == usual:
                del own["weights"]
        told.append(own)
    after = _after([own for own in variants if describe.shipped("method", own["name"])], describe)
    return [f"{text}, {after}" if after else text for text in describe.parts("method", told)]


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
        fit, kriging = dict(own["fit"]), own["kriging"]
        kinds.append(_kind_of_kriging(kriging.get("mean"), kriging.get("trend")))
        options.append(without_keys(kriging, ("mean", "trend")))
        models.append(_model(fit["model"]))
        if fit.get("by") in _LIKELIHOODS:
            ways.append(f"fitted by {_LIKELIHOODS[fit['by']]}")
        elif fit.get("by") == NOT_FITTED:
            ways.append("with no parameter estimated")
        else:
            ways.append(f"fitted by {wording()['weights'][fit['weights']]}")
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
