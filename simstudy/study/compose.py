"""From an experiment and its overrides to a resolved study.

From weakest to strongest: conf/config.yaml, the options of groups, the study's file, overrides.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Any

from simstudy.config.keys import (
    GROUPS,
    ROOT,
    SETTINGS,
    Label,
    check_key,
    is_among,
    is_own_name,
    label_of,
)
from simstudy.config.labels import check_distinct, check_subjects
from simstudy.config.levels import Levels, adjusted, choices, levels_of, option
from simstudy.config.library import Library
from simstudy.config.plugins import load_plugins
from simstudy.config.schema import build, convert
from simstudy.config.syntax.interpolation import anchored, names_a_file, resolved_for_the_run
from simstudy.config.syntax.overrides import Override, parse_override
from simstudy.config.syntax.spelling import text_of
from simstudy.config.syntax.tree import (
    Tree,
    lay,
    map_text,
    nest,
    without,
)
from simstudy.errors import InputError, unknown
from simstudy.study.cells import check_size, settings_of
from simstudy.study.definition import EXECUTION, Execution, Study

DEFAULT_EXPERIMENT = "curriero2002"
_PROSE = ("title", "description", "labels")
"""The keys whose text may hold a dollar sign and braces."""


@dataclass(frozen=True)
class Request:
    """A study, and how it is to be run."""

    study: Study
    execution: Execution
    overrides: Tree
    """The single values given for settings, by dotted key."""
    adjustments: Tree
    """What was laid on every level of a group, and so is not in the study's settings."""
    typed: frozenset[str] = frozenset()
    """The keys of all the overrides."""

    def sweeping(self, factors: Sequence[str]) -> "Request":
        """With each of `factors` that was given one value as a factor with that one level."""
        added = {
            key: {label_of(value, key): value}
            for key, value in self.overrides.items()
            if key in factors and key not in self.study.design
        }
        return replace(self, study=replace(self.study, design=self.study.design | added))


def compose(
    experiment: str | Path | None, overrides: Sequence[str], config_dirs: Sequence[str | Path] = ()
) -> Request:
    """Resolve a study. Loads its plug-ins, so call it within `plugin_scope`."""
    if isinstance(overrides, str):
        raise InputError(f"overrides must be a list, as in ['{overrides}']")
    library, texts = Library(config_dirs), []
    for text in overrides:
        if str(text).lstrip("+").startswith("experiment="):
            experiment = str(parse_override(text).values[0])
        else:
            texts.append(text)
    path = library.open_study(experiment or DEFAULT_EXPERIMENT)
    base = library.base()
    defaults = base.pop("design")
    written = anchored(library.compose(path), path.parent)
    changes = [parse_override(text, library.options) for text in texts]
    return _Composer(library, path, defaults, base, written).compose(changes)


class _Composer:
    def __init__(
        self, library: Library, path: Path, defaults: Tree, base: Tree, written: Tree
    ) -> None:
        self.library, self.path, self.defaults, self.base = library, path, defaults, base
        self.design: Tree = convert(Tree, written.pop("design", None) or {}, "design")
        self.written: Tree = {}
        self.chosen: Tree = {}
        """The factors that overrides chose levels for."""
        self.overrides: Tree = {}
        for key, value in written.items():
            if self._is_group(key) and not isinstance(value, dict):
                self.design[key] = value
            else:
                check_key(key.partition(".")[0])
                self.written = lay(self.written, nest(key, value))

    def _is_group(self, key: str) -> bool:
        if not is_own_name(key):
            return key in (*GROUPS, "engine")
        return key in self.design or bool(self.library.options(key))

    def compose(self, changes: list[Override]) -> Request:
        self._add_listed_cells()
        if "method" not in self.design:
            own = self.written.pop("method", None) or _other_method_in(changes)
            self.design["method"] = {str(own.get("name", "custom")): own} if own else "traditional"
        for change in changes:
            self._apply(change)
        load_plugins(convert(tuple[str, ...], self.written.get("plugins", []), "plugins"))
        engine = self.chosen.pop("engine", self.design.pop("engine", self.defaults["engine"]))
        written = {factor: self._levels(factor, spec, {}) for factor, spec in self.design.items()}
        design = written | {
            factor: self._levels(factor, spec, written.get(factor, {}))
            for factor, spec in self.chosen.items()
        }
        design["method"] = design.pop("method")
        check_size(design, 1)
        sections = {g: self.written.pop(g) for g in GROUPS if g in design and g in self.written}
        design = {f: adjusted(f, own, sections.get(f), self.overrides) for f, own in design.items()}
        unswept = {g: self._only(g, self.defaults[g]) for g in GROUPS if g not in design}
        config = lay(
            lay(unswept | {"engine": self._only("engine", engine)}, self.base), self.written
        )
        config = _with_run_keys_resolved({"name": self.path.stem, **config}, design)
        execution = build(Execution, {k: config.pop(k) for k in EXECUTION if k in config}, "")
        study = Study.from_config(config | {"design": design})
        self._check_labels(study, written)
        check_distinct(study.labels, design, study.headline)
        check_subjects(study.labels, study.headline, [study.settings, written, design])
        return Request(
            study, execution, self.overrides, sections, frozenset(c.key for c in changes)
        )

    def _apply(self, change: Override) -> None:
        key, values, swept = change
        group = self._is_group(key)
        if not group:
            check_key(key.partition(".")[0])
        if not values:
            self.written = without(self.written, key)
            if key != "method":
                self.design.pop(key, None)
        elif swept or (not isinstance(values[0], dict) and (group or key in self.design)):
            if group and len(values) == 1 and isinstance(values[0], list):
                values = values[0]
            paths = names_a_file(key) and not isinstance(
                values[0], list | dict
            )  # Labelled as typed.
            self.chosen[key] = (
                {text: str(Path(text).resolve()) for text in map(text_of, values)}
                if paths
                else values
            )
            if group and key not in self.design:
                # As in Hydra, choosing an option replaces the file's section, but not an override.
                self.written.pop(key, None)
                for inner in [inner for inner in self.overrides if inner.startswith(f"{key}.")]:
                    self._set(inner, self.overrides[inner])
        else:
            self._set(key, values[0])

    def _set(self, key: str, value: Any) -> None:
        self.written = lay(self.written, anchored(nest(key, value), Path()))
        self.overrides[key] = value

    def _add_listed_cells(self) -> None:
        """Cells that are listed one by one bring their own factors and levels."""
        declared = set(self.design)
        for cell in convert(tuple[Tree, ...], self.written.get("cells", []), "cells"):
            for factor in [factor for factor in cell if factor not in declared]:
                levels = self.design.setdefault(factor, [])
                values = cell[factor] if isinstance(cell[factor], list) else [cell[factor]]
                for value in values:
                    if not is_among(self._label(factor, value), levels):
                        levels.append(value)

    def _label(self, factor: str, value: Any) -> Label:
        return text_of(value) if self._is_group(factor) else label_of(value, factor)

    def _levels(self, factor: str, spec: Any, written: Levels) -> Levels:
        return levels_of(factor, spec, self.library, self.path.parent, written)

    def _only(self, group: str, spec: Any) -> Any:
        names = spec if isinstance(spec, list) else [spec]
        if len(names) != 1:
            raise InputError(f"{group} holds for the whole run, and cannot be swept")
        settings = option(self.library, group, text_of(names[0]), self.path.parent, {})
        return settings[ROOT].get(group, {}) if ROOT in settings else settings

    def _check_labels(self, study: Study, written: dict[str, Levels]) -> None:
        """A misspelt label would silently match nothing."""
        mentions = [("exclude", w) for w in study.exclude] + [("cells", w) for w in study.cells]
        for key, where in [*mentions, ("baseline", {"method": list(study.baseline)})]:
            for factor, choice in where.items():
                if factor not in study.design:
                    raise unknown(f"factor in {key}:", factor, study.design)
                known = [
                    *study.design[factor],
                    *written.get(factor, {}),
                    *choices(self.library, factor),
                ]
                for value in choice if isinstance(choice, list) else [choice]:
                    if not any(is_among(label, [value]) for label in known):
                        raise unknown(f"{factor} in {key}:", text_of(value), dict.fromkeys(known))


def _other_method_in(changes: list[Override]) -> Tree | None:
    """An override such as ``method={name:ols}`` replaces the default, and is not laid on it."""
    sections = [c.values[0] for c in changes if c.key == "method" and len(c.values) == 1]
    names = [own["name"] for own in sections if isinstance(own, dict) and "name" in own]
    return {"name": names[-1]} if names and names[-1] != "kriging" else None


def _with_run_keys_resolved(config: Tree, design: dict[str, Levels]) -> Tree:
    """Fill in ``out: seed${seed}`` and the like. Settings are resolved later, cell by cell."""
    study = Study("", design, {key: value for key, value in config.items() if key in SETTINGS})
    first = {factor: next(iter(levels)) for factor, levels in design.items()}

    def cells() -> Iterator[Tree]:
        for factor, levels in design.items():
            for label in islice(levels, 3):
                labels = first | {factor: label}
                yield config | settings_of(study, labels, str(labels["method"]))

    def resolve(key: str, text: str) -> Any:
        if "${" not in text or key.partition(".")[0] in SETTINGS:
            return text
        try:
            return resolved_for_the_run(key, text, cells())
        except InputError:
            if key.partition(".")[0] in _PROSE:
                return text
            raise

    resolved: Tree = map_text(config, resolve)
    return resolved
