"""Parts and their settings, in the words of a paper. wording.yaml has the phrases."""

import inspect
import string
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from simstudy import registry
from simstudy.config import discovery  # noqa: F401  (The shipped parts know their defaults.)
from simstudy.config.defaults import shipped_settings
from simstudy.config.idle import INHERITED
from simstudy.config.syntax.spelling import plain
from simstudy.config.syntax.tree import Tree, leaves, merge
from simstudy.report.labels import Labels, wording
from simstudy.report.prose import listed
from simstudy.study.storage.provenance import part_name

_MOST_METHODS = 30
_FITS = {"ml": "maximum likelihood", "reml": "restricted maximum likelihood (REML)"}


def distinct(items: Iterable[Any]) -> list[Any]:
    return list({repr(item): item for item in items}.values())


def value_in_words(key: str, value: Any) -> str:
    value = plain(list(value) if isinstance(value, tuple) else value)
    if isinstance(value, list):
        words = [value_in_words(key, own) for own in value]
        if key in ("nodes", "spacing", "grid"):
            return " × ".join(words)
        return f"[{', '.join(words)}]" if key in ("within", "origin", "uniform") else listed(words)
    if isinstance(value, dict):
        return listed([f"{_spaced(k)} = {value_in_words(k, own)}" for k, own in value.items()])
    if isinstance(value, float):
        return f"{value:.6g}".replace("-", "−")
    if isinstance(value, bool | None):
        return {True: "yes", False: "no", None: "none"}[value]
    return Path(value).name if key == "path" else str(wording()["values"].get(value, value))


def _spaced(key: object) -> str:
    return str(key).replace("_", " ")


def _alternatives(keys: Iterable[str], variants: Sequence[Tree]) -> tuple[dict[str, str], bool]:
    """Each key's values over the variants; and whether they are to be read side by side."""
    words = {k: [value_in_words(k, own.get(k, "the default")) for own in variants] for k in keys}
    choices = {key: list(dict.fromkeys(own)) for key, own in words.items()}
    counts = [len(own) for own in choices.values() if len(own) > 1]
    combinations = len(set(zip(*words.values(), strict=True)))
    in_step = len(counts) > 1 and set(counts) == {combinations}
    return {key: listed(own, "or") for key, own in choices.items()}, in_step


def settings_in_words(variants: Sequence[Tree]) -> str:
    """As in "width: 4 or 8; min pairs: 6"."""
    keys = dict.fromkeys(key for own in variants for key, value in own.items() if value != {})
    values, in_step = _alternatives(keys, variants)
    text = "; ".join(f"{_spaced(key)}: {own}" for key, own in values.items())
    return text + ", respectively" * in_step


class Clauses(NamedTuple):
    """What there is to say of a kriging method."""

    kind: str
    model: str
    fit: str
    estimator: str
    after: str
    intervals: str


@dataclass(frozen=True)
class Describer:
    """Puts parts into words. `variants` are the settings that a part had, in different cells."""

    labels: Labels
    users: Collection[str] = ()
    """The user's own parts, as the provenance names them."""

    def parts(self, kind: str, variants: Iterable[Any], by: str = "name") -> list[str]:
        """A phrase for each part among the variants."""
        named: dict[str, list[Tree]] = {}
        for own in distinct(variants):
            own = dict(own) if isinstance(own, dict) else {by: own}
            named.setdefault(str(own.pop(by, "")), []).append(own)
        return [self._part(kind, name, own) for name, own in named.items()]

    def _part(self, kind: str, name: str, variants: list[Tree]) -> str:
        is_users = part_name(kind, name) in self.users
        phrase = None if is_users else wording().get(kind, {}).get(name)
        defaults = _defaults(kind, name) if phrase else {}
        phrase = phrase or f"{'our own' if is_users else 'the'} {kind} '{{name}}'"
        keys = [key for _, key, *_ in string.Formatter().parse(phrase) if key]
        values, in_step = _alternatives(keys, [defaults | own | {"name": name} for own in variants])
        rest = settings_in_words(
            [
                {k: v for k, v in own.items() if k not in keys and plain(v) != defaults.get(k)}
                for own in variants
            ]
        )
        text = phrase.format_map(values) + ", respectively" * in_step
        return f"{text} ({rest})".replace(") (", "; ") if rest else text

    def methods(self, settings: Mapping[str, Sequence[Tree]]) -> str:
        """`settings` has, for each method, its own section and those that it inherits."""
        sentences, lags, earlier = [], list[Tree](), dict[str, Clauses]()
        for label, variants in list(settings.items())[:_MOST_METHODS]:
            name, merged = self.labels.method(label), distinct(map(_with_inherited, variants))
            lags += [own["lags"] for own in merged if self._fits_a_variogram(own)]
            phrases = self._others([own for own in merged if not self._kriges(own)])
            if kriging := [own for own in merged if self._kriges(own)]:
                clauses = self._kriging(kriging)
                phrases.append(_in_brief(clauses, earlier))
                earlier[name] = clauses
            sentences.append(f"{name}: {listed(phrases, 'or')}.")
        if len(settings) > _MOST_METHODS:
            sentences.append(f"The config has {len(settings) - _MOST_METHODS} more.")
        if lags:
            rule = settings_in_words(distinct(map(_lags_that_act, lags)))
            sentences.append(f"Sample variograms were taken in lag classes ({rule}).")
        return " ".join(sentences)

    def _kriges(self, method: Tree) -> bool:
        return method["name"] == "kriging" and part_name("method", "kriging") not in self.users

    def _fits_a_variogram(self, method: Tree) -> bool:
        return self._kriges(method) and method["fit"].get("by") not in _FITS

    def _others(self, variants: Sequence[Tree]) -> list[str]:
        """Of the inherited sections, only what a method takes and the study changed is told."""
        shipped, told = dict(leaves(shipped_settings({}))), []
        for method in variants:
            own = {
                key: value for key, value in method.items() if key not in (*INHERITED, "prepare")
            }
            for section in sorted(_parameters("method", own["name"]).keys() & {"fit", "kriging"}):
                own |= {
                    k: v for k, v in method[section].items() if shipped.get(f"{section}.{k}") != v
                }
            told.append(own)
        return [
            ", ".join(filter(None, [p, self._after(variants)])) for p in self.parts("method", told)
        ]

    def _after(self, variants: Sequence[Tree]) -> str:
        def steps(prepare: Any) -> str:
            own = prepare if isinstance(prepare, list) else [prepare]
            return listed([self.parts("step", [step])[0] for step in own]) or "no preparation"

        prepared = [own.get("prepare") or [] for own in variants]
        return f"after {_either(map(steps, prepared))}" if any(prepared) else ""

    def _kriging(self, variants: Sequence[Tree]) -> Clauses:
        kinds, options, fits, others = [], [], [], []
        for own in variants:
            fit, kriging = dict(own["fit"]), dict(own["kriging"])
            kinds.append(_kind_of_kriging(kriging.pop("mean", None), kriging.pop("trend", None)))
            by, weights = fit.pop("by", None), fit.pop("weights", "cressie")
            estimator = self.parts("estimator", [own.get("estimator", "matheron")])[0]
            fits.append((fit.pop("model", "exponential"), by, weights, estimator))
            if fit.get("neighbors") and by in _FITS:
                fit["neighbors"] = f"{fit['neighbors']}, in the approximation of Vecchia (1988)"
            options.append(kriging)
            others.append(fit)
        models = _either(value_in_words("model", model) for model, *_ in fits)
        ways = [_FITS.get(by) or wording()["weights"][weights] for _, by, weights, _ in fits]
        estimators = _either(estimator for _, by, _, estimator in fits if by not in _FITS)
        sources = [own["uncertainty"] for own in variants if own.get("uncertainty")]
        return Clauses(
            f"{_either(kinds)}{_aside(options)}",
            f"under the {models} model{_aside(others)}",
            f"fitted by {_either(ways)}",
            f"fitted to {estimators}" * bool(estimators),
            self._after(variants),
            f"with intervals from {_either(self.parts('uncertainty', sources))}" * bool(sources),
        )


def _in_brief(own: Clauses, earlier: Mapping[str, Clauses]) -> str:
    """In full, or else by how it differs from the most similar of the earlier methods."""
    changes = {
        name: [mine for mine, theirs in zip(own, other, strict=True) if mine and mine != theirs]
        for name, other in earlier.items()
        if bool(other.after) <= bool(own.after) and bool(other.intervals) <= bool(own.intervals)
    }
    like = min(changes, key=lambda name: len(changes[name]), default=None)
    if like is not None and len(changes[like]) <= 2:
        differences = [f"by {text}" if text == own.kind else text for text in changes[like]]
        return f"as {like}{f', but {listed(differences)}' * bool(differences)}"
    fit = own.fit + own.estimator.removeprefix("fitted")
    return ", ".join(filter(None, [f"{own.kind} {own.model}", fit, own.after, own.intervals]))


def _kind_of_kriging(mean: float | None, trend: Any) -> str:
    if mean is not None:
        return f"simple kriging with a mean of {value_in_words('mean', mean)}"
    if trend in (None, "constant"):
        return "ordinary kriging"
    if trend in ("linear", "quadratic"):
        return f"universal kriging with a {trend} trend"
    return f"universal kriging on {value_in_words('trend', trend)}"


def _either(phrases: Iterable[str]) -> str:
    return listed(list(dict.fromkeys(phrases)), "or")


def _aside(variants: Sequence[Tree]) -> str:
    text = settings_in_words(variants)
    return f" ({text})" if text else ""


def _lags_that_act(lags: Tree) -> Tree:
    return {key: own for key, own in lags.items() if key != "classes" or not lags.get("width")}


def _with_inherited(settings: Tree) -> Tree:
    own = settings["method"]
    inherited = {name: merge(settings.get(name, {}), own.get(name, {})) for name in INHERITED}
    return {"name": "kriging", **own, **inherited}


def _parameters(kind: str, name: str) -> Mapping[str, inspect.Parameter]:
    """Those of a shipped part."""
    part = registry.find(kind, name) if name in registry.names(kind) else None
    return inspect.signature(part).parameters if part and registry.is_built_in(part) else {}


def _defaults(kind: str, name: str) -> Tree:
    if kind == "dependence":
        return {"smoothness": 1.5}
    return {k: p.default for k, p in _parameters(kind, name).items() if p.default is not p.empty}
