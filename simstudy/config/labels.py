"""A study's `labels`: what its report calls things. The stored results keep the keys."""

import difflib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from simstudy import registry
from simstudy.config.keys import Label
from simstudy.config.syntax.spelling import plain, text_of
from simstudy.config.syntax.tree import Tree, leaves
from simstudy.errors import InputError, unknown, warn
from simstudy.geostat.models import PARAMETERS

_ESTIMATED = ("intercept", "linear", "angle", "ratio", *PARAMETERS)
"""What an estimand or a score can be about without being named in the study."""


def flat_labels(given: Any) -> dict[str, str]:
    """Each text by its dotted key.

    >>> flat_labels({"ols": "Least squares", "sampling": {"size": "Sites"}})
    {'ols': 'Least squares', 'sampling.size': 'Sites'}
    """
    if not isinstance(given, Mapping | None):
        raise InputError("labels must give a text for each key, as in {ols: Least squares}")
    return dict(_texts(given or {}, ""))


def _texts(tree: Mapping[Any, Any], prefix: str) -> Iterator[tuple[str, str]]:
    for name, value in tree.items():
        key = prefix + text_of(name)
        if isinstance(value, Mapping):
            yield from _texts(value, f"{key}.")
        elif value is None or isinstance(value, list) or not text_of(value).strip():
            raise InputError(f"labels.{key} must be a text; quote one that has a comma or brackets")
        else:
            yield key, " ".join(text_of(value).split())


def level_label(labels: Mapping[str, str], factor: str, level: Label) -> str | None:
    """The text for FACTOR.LEVEL, or else that for the level of any factor."""
    return labels.get(f"{factor}.{level}", labels.get(str(level)))


def check_distinct(
    labels: Mapping[str, str], design: Mapping[str, Iterable[Label]], headline: Sequence[str]
) -> None:
    """A reader could not tell two levels apart that are shown alike, nor two estimands."""
    for factor, levels in [*design.items(), ("the headline", headline)]:
        seen: dict[str, Label] = {}
        for level in levels:
            shown = level_label(labels, factor, level) or str(level)
            if seen.setdefault(shown, level) != level:
                raise InputError(
                    f"labels would show both {seen[shown]} and {level} of {factor} as '{shown}'"
                )


def check_subjects(labels: Mapping[str, str], headline: Sequence[str], config: list[Tree]) -> None:
    """Point out a misspelt key of `labels`, or a misspelt `headline`.

    What a user's score or estimand returns is known only once it has run, so in a study that names
    one, any word passes.
    """
    words = {word for tree in config for word in _keys_in(tree)}
    words |= {str(plain(value)) for tree in config for _, value in leaves(tree)}
    if any(kind in ("score", "estimand") and name in words for kind, name in registry.user_parts()):
        return
    measures = [*registry.names("score"), *registry.names("estimand"), *_ESTIMATED]
    words |= {*measures, *(f"{name}_error" for name in PARAMETERS)}

    def is_known(key: str) -> bool:
        """Copies of a covariate and its classes have numbers after its name."""
        return key in words or key.partition("[")[0].rstrip("0123456789") in words

    for name in headline:
        if not is_known(name):
            raise unknown("headline", name, measures)
    for key in labels:
        if not is_known(key):
            near = difflib.get_close_matches(key[:80], sorted(words), n=1)
            hint = f"; did you mean '{near[0]}'?" if near else ""
            warn(f"labels.{key} has no effect, as nothing in the study has that name{hint}")


def _keys_in(tree: Any, prefix: str = "") -> Iterator[str]:
    """Every key, alone and as a dotted path."""
    for name, value in tree.items() if isinstance(tree, dict) else ():
        yield from (str(name), f"{prefix}{name}")
        yield from _keys_in(value, f"{prefix}{name}.")
