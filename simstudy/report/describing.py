"""Parts and their settings, in the words of a paper. wording.yaml has the phrases."""

import inspect
import string
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from simstudy import registry
from simstudy.config import discovery  # noqa: F401  (The shipped parts know their defaults.)
from simstudy.config.syntax.spelling import plain
from simstudy.config.syntax.tree import Tree
from simstudy.report.labels import wording
from simstudy.report.prose import listed
from simstudy.study.storage.provenance import part_name


def distinct(items: Iterable[Any]) -> list[Any]:
    """Each item once, though it may be a list or a mapping."""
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
    if key in ("path", "boundary"):
        return Path(str(value)).name
    return str(wording()["values"].get(value, value))


def settings_in_words(variants: Sequence[Tree]) -> str:
    """As in "width: 4 or 8; min pairs: 6"."""
    keys = dict.fromkeys(key for own in variants for key, value in own.items() if value != {})
    values, ending = _alternatives(keys, variants)
    return "; ".join(f"{_spaced(key)}: {own}" for key, own in values.items()) + ending


def aside(variants: Sequence[Tree]) -> str:
    """The settings in brackets, after a space; or nothing."""
    text = settings_in_words(variants)
    return f" ({text})" if text else ""


def filled(phrase: str, variants: Sequence[Tree]) -> str:
    """The phrase, with the values that the variants have for each {key}."""
    values, ending = _alternatives(_keys_in(phrase), variants)
    return phrase.format_map(values) + ending


def _keys_in(phrase: str) -> list[str]:
    return [key for _, key, *_ in string.Formatter().parse(phrase) if key]


def _spaced(key: object) -> str:
    return str(key).replace("_", " ")


def _alternatives(keys: Iterable[str], variants: Sequence[Tree]) -> tuple[dict[str, str], str]:
    """Each key's values over the variants; and ", respectively" if they change in step."""
    words = {k: [value_in_words(k, own.get(k, "the default")) for own in variants] for k in keys}
    choices = {key: list(dict.fromkeys(own)) for key, own in words.items()}
    counts = [len(own) for own in choices.values() if len(own) > 1]
    combinations = len(set(zip(*words.values(), strict=True)))
    in_step = len(counts) > 1 and set(counts) == {combinations}
    values = {key: listed(own, "or") for key, own in choices.items()}
    return values, ", respectively" if in_step else ""


@dataclass(frozen=True)
class Describer:
    """Puts parts into words. `variants` are the settings that a part had, in different cells."""

    users: Collection[str] = ()
    """The user's own parts, as the provenance names them."""

    def is_users(self, kind: str, name: str) -> bool:
        return part_name(kind, name) in self.users

    def shipped(self, kind: str, name: str) -> Any:
        """The part of this name, if what ran was simstudy's own."""
        if self.is_users(kind, name) or name not in registry.names(kind):
            return None
        part = registry.find(kind, name)
        return part if registry.is_built_in(part) else None

    def parameters(self, kind: str, name: str) -> Mapping[str, inspect.Parameter]:
        """Those of a shipped part."""
        part = self.shipped(kind, name)
        return inspect.signature(part).parameters if part else {}

    def parts(self, kind: str, variants: Iterable[Any], by: str = "name") -> list[str]:
        """A phrase for each part among the variants. The key `by` holds a part's name."""
        named: dict[str, list[Tree]] = {}
        for own in distinct(variants):
            own = dict(own) if isinstance(own, dict) else {by: own}
            named.setdefault(str(own.pop(by, "")), []).append(own)
        return [self._part(kind, name, own) for name, own in named.items()]

    def _part(self, kind: str, name: str, variants: list[Tree]) -> str:
        """Its phrase, and in brackets the settings that the phrase does not tell."""
        is_users = self.is_users(kind, name)
        phrase = None if is_users else wording().get(kind, {}).get(name)
        parameters = self.parameters(kind, name) if phrase and kind in registry.KINDS else {}
        defaults = {key: p.default for key, p in parameters.items() if p.default is not p.empty}
        phrase = phrase or f"{'our own' if is_users else 'the'} {kind} '{{name}}'"
        if "boundary" in parameters and all(own.get("boundary") for own in variants):
            phrase = phrase.replace("{nodes} nodes", "nodes that filled {boundary}")
            variants = [without_keys(own, ("nodes", "origin")) for own in variants]
        text = filled(phrase, [defaults | own | {"name": name} for own in variants])
        untold = [without_keys(own, _keys_in(phrase)) for own in variants]
        changed = [key for own in untold for key in own if plain(own[key]) != defaults.get(key)]
        rest = settings_in_words(
            [{k: (defaults | own)[k] for k in changed if k in defaults | own} for own in untold]
        )
        if not rest:
            return text
        return f"{text[:-1]}; {rest})" if text.endswith(")") else f"{text} ({rest})"


def without_keys(settings: Tree, keys: Collection[str]) -> Tree:
    return {key: value for key, value in settings.items() if key not in keys}
