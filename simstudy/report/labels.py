"""What a report calls the keys of a study: the user's `labels`, or else those in wording.yaml."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import yaml

from simstudy.config.defaults import shipped_option
from simstudy.config.keys import ROOT, Label
from simstudy.config.labels import level_label
from simstudy.config.syntax.tree import Tree, leaves
from simstudy.geostat.status import Status
from simstudy.report.prose import capital
from simstudy.study.storage.provenance import part_name

_SUBJECTS = ("estimand", "parameter", "of", "measure")
"""The columns whose entries are not levels, but what was measured."""


@cache
def wording() -> dict[str, Any]:
    text = (Path(__file__).parent / "wording.yaml").read_text(encoding="utf-8")
    return dict(yaml.load(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader)))


@dataclass(frozen=True)
class Labels:
    given: Mapping[str, str] = field(default_factory=dict)
    shipped: Mapping[tuple[str, Label], str] = field(default_factory=dict)
    """By factor and level, for the levels that are what simstudy ships under those names."""

    @classmethod
    def of(
        cls,
        design: Mapping[str, Mapping[Any, Any]],
        given: Mapping[str, str],
        users: Collection[str] = (),
    ) -> "Labels":
        """`users` are the user's own parts, as the provenance names them."""
        shipped = {}
        for factor, levels in design.items():
            taken = {level_label(given, factor, level) or level for level in levels}
            for level, text in wording()["levels"].get(factor, {}).items():
                is_free = level in levels and text not in taken
                if is_free and _is_shipped(factor, level, levels[level], users):
                    shipped[factor, level] = text
        return cls(given, shipped)

    def name(self, key: str) -> str:
        """Of a factor, a score or an estimand, within a sentence."""
        return self.given.get(key) or str(wording()["names"].get(key, key))

    def estimand(self, key: str) -> str:
        """With an article, where the name is ours."""
        is_ours = key in wording()["names"] and key not in self.given
        return f"the {self.name(key)}" if is_ours else self.name(key)

    def heading(self, key: str) -> str:
        """The same, at the head of a column or on an axis, where plain words get a capital."""
        name = self.name(key)
        return capital(name) if re.match(r"[a-z]{3,}( |$)", name) else name

    def level(self, factor: str, level: Any) -> str:
        if factor in _SUBJECTS:
            return level_label(self.given, factor, level) or self.name(str(level))
        if factor == "status" and level in tuple(Status):
            return str(level).replace("_", " ")
        factor = "method" if factor == "baseline" else factor
        given = level_label(self.given, factor, level)
        return given or self.shipped.get((factor, level), str(level))

    def method(self, method: str) -> str:
        return self.level("method", method)

    def cell(self, labels: Mapping[str, Label], factors: Iterable[str]) -> str:
        """As in "sample size: 15; distribution: normal"."""
        return "; ".join(f"{self.name(f)}: {self.level(f, labels[f])}" for f in factors)


def _is_shipped(factor: str, level: str, settings: Tree, users: Collection[str]) -> bool:
    """A user's own `ml` may be machine learning, and must not be shown as maximum likelihood."""
    own = settings.get(ROOT, {}).get(factor, settings)
    if part_name(factor, own.get("name", "kriging")) in users:
        return False
    return has_shipped_settings(factor, level, own)


def has_shipped_settings(factor: str, level: str, own: Tree) -> bool:
    """Whether `own` holds all that simstudy ships under the level's name."""
    ours = shipped_option(factor, level).get(factor, {})
    return dict(leaves(ours)).items() <= dict(leaves(own)).items()


def candidate_labels(methods: Iterable[str]) -> dict[str, str]:
    """For methods that simstudy itself has named, by the keys that `Labels.given` takes."""
    known = wording()["levels"]["method"] | wording()["candidates"]
    known |= {f"log_{name}": f"{text} on logs" for name, text in known.items()}
    return {f"method.{method}": known[method] for method in methods if method in known}
