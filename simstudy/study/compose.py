"""From an experiment and its overrides to a resolved study.

From weakest to strongest: conf/config.yaml, the options of groups, the study's file, overrides.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from simstudy import registry
from simstudy.errors import InputError, unknown, warn
from simstudy.study.config import (
    EXECUTION,
    GROUPS,
    KEYS,
    SETTINGS,
    Execution,
    Label,
    Study,
    check_key,
    label_of,
    wanted,
)
from simstudy.study.design import ROOT, check_size, patch_of
from simstudy.study.library import Library
from simstudy.study.overrides import MOST_LEVELS, Override, parse_override
from simstudy.study.plugins import load_plugins
from simstudy.study.schema import build, convert
from simstudy.study.tree import (
    Tree,
    lay,
    leaves,
    map_text,
    merge,
    nest,
    with_resolvers_applied,
    without,
)

DEFAULT_EXPERIMENT = "curriero2002"


@dataclass(frozen=True)
class Request:
    """A study, and how it is to be run."""

    study: Study
    execution: Execution
    overrides: Tree
    """The single values given for settings, by dotted key."""
    adjustments: Tree
    """What was laid on every level of a group, and so is not in the study's settings."""

    def sweeping(self, factors: Sequence[str]) -> "Request":
        """With each of `factors` that was given one value as a factor with that one level."""
        added = {
            key: {label_of(value): value}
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
    written = _anchored(library.compose(path), path.parent)
    changes = [parse_override(text, library.options) for text in texts]
    return _Composer(library, path, defaults, base, written).compose(changes)


def _anchored(tree: Tree, folder: Path) -> Tree:
    """With environment variables filled in, and paths taken from `folder`."""

    def anchor(key: str, text: str) -> str:
        is_path = key == "plugins" or "path" in key.split(".")[1:]
        return (
            str((folder / Path(text).expanduser()).resolve())
            if is_path and "\0" not in text
            else text
        )

    anchored: Tree = map_text(with_resolvers_applied(tree), anchor)
    return anchored


class _Composer:
    def __init__(
        self, library: Library, path: Path, defaults: Tree, base: Tree, written: Tree
    ) -> None:
        self.library, self.path, self.defaults, self.base = library, path, defaults, base
        self.design: Tree = convert(dict[str, Any], written.pop("design", None) or {}, "design")
        self.written: Tree = {}
        self.overrides: Tree = {}
        for key, value in written.items():
            if self._is_group(key) and not isinstance(value, dict):
                self.design[key] = value
            else:
                check_key(key.partition(".")[0])
                self.written = lay(self.written, nest(key, value))

    def _is_group(self, key: str) -> bool:
        own = (
            key not in KEYS and "." not in key and (key in self.design or self.library.options(key))
        )
        return key in (*GROUPS, "engine") or bool(own)

    def compose(self, changes: list[Override]) -> Request:
        chosen = self._apply(changes)
        load_plugins(convert(tuple[str, ...], self.written.get("plugins", []), "plugins"))
        self._list_cells()
        engine = chosen.pop("engine", self.design.pop("engine", self.defaults["engine"]))
        self.written["engine"] = merge(self._only("engine", engine), self.written.get("engine", {}))
        if "method" not in self.design and "method" not in chosen:
            own = self.written.get("method") if "method" not in self.overrides_by_head() else None
            self.design["method"] = {str(own.get("name", "custom")): own} if own else "traditional"
        written = {factor: self._levels(factor, spec, {}) for factor, spec in self.design.items()}
        design = written | {
            factor: self._levels(factor, spec, written.get(factor, {}))
            for factor, spec in chosen.items()
        }
        design["method"] = design.pop("method")
        check_size(design, 1)
        adjustments = {g: self.written.pop(g) for g in GROUPS if g in design and g in self.written}
        design = {f: self._adjusted(f, levels, adjustments.get(f)) for f, levels in design.items()}
        unswept = {g: self._only(g, self.defaults[g]) for g in GROUPS if g not in design}
        config = lay(lay(unswept, self.base), self.written)
        execution = build(Execution, {k: config.pop(k) for k in EXECUTION if k in config}, "")
        study = Study.from_config({"name": self.path.stem, **config, "design": design})
        self._check_labels(study, written)
        return Request(study, execution, self.overrides, adjustments)

    def overrides_by_head(self) -> set[str]:
        return {key.partition(".")[0] for key in self.overrides}

    def _apply(self, changes: list[Override]) -> Tree:
        """Lay single values on the study's file, and return the factors that were chosen."""
        chosen: Tree = {}
        for key, values, swept in changes:
            if not self._is_group(key):
                check_key(key.partition(".")[0])
            if not values:
                self.written = without(self.written, key)
                self.design.pop(key, None)
            elif (
                swept
                or key in self.design
                or (self._is_group(key) and not isinstance(values[0], dict))
            ):
                listed = self._is_group(key) and len(values) == 1 and isinstance(values[0], list)
                chosen[key] = _anchored_levels(key, values[0] if listed else values)
                if self._is_group(key) and key not in self.design:
                    kept = {k: v for k, v in self.overrides.items() if k.startswith(f"{key}.")}
                    self.written.pop(key, None)
                    for inner, value in kept.items():
                        self.written = lay(self.written, nest(inner, value))
            else:
                patch = _anchored(nest(key, values[0]), Path())
                self.written = lay(self.written, patch)
                self.overrides[key] = values[0]
        return chosen

    def _list_cells(self) -> None:
        """Cells that are listed one by one bring their own factors and levels."""
        declared = set(self.design)
        for cell in convert(tuple[Tree, ...], self.written.get("cells", []), "cells"):
            for factor, choice in cell.items():
                if factor not in declared:
                    levels = self.design.setdefault(factor, [])
                    values = choice if isinstance(choice, list) else [choice]
                    levels += [value for value in values if value not in levels]

    def _levels(self, factor: str, spec: Any, written: dict[Label, Any]) -> dict[Label, Any]:
        """Each level's label, and what it sets."""
        head, group = factor.partition(".")[0], self._is_group(factor)
        if group and factor not in KEYS and not self.library.options(factor) and not written:
            if not any(
                isinstance(entry, dict) for entry in (spec if isinstance(spec, list) else [spec])
            ):
                raise unknown("factor", factor, SETTINGS)
        elif not group and head not in SETTINGS:
            check_key(head)
            raise InputError(f"{factor} holds for the whole run, and cannot be swept")
        if factor in _RESERVED or not all(part.isidentifier() for part in factor.split(".")):
            raise InputError(f"'{factor}' cannot name a factor")
        pairs: list[tuple[Label, Any]] = []
        for entry in spec if isinstance(spec, list) else [spec]:
            if isinstance(entry, dict) and (group or entry is spec):
                pairs += [(label_of(label), value) for label, value in entry.items()]
            else:
                label = label_of(entry)
                pairs.append((label, written.get(label, None if group else entry)))
        if group:
            pairs = [(str(k), self._option(factor, str(k)) if v is None else v) for k, v in pairs]
        levels = dict(pairs)
        if len(levels) < len(pairs) or len(set(map(str, levels))) < len(pairs):
            raise InputError(f"{factor} lists a level twice")
        if not 0 < len(levels) <= MOST_LEVELS:
            raise InputError(f"{factor}: a factor must have between 1 and {MOST_LEVELS:,} levels")
        for label, value in levels.items():
            if label != label or not str(label).isprintable() or not str(label):
                raise InputError(f"{factor}: {label!r} cannot be a level")
            if group and not isinstance(value, dict):
                raise InputError(f"design.{factor}.{label} must hold keys with values")
        return levels

    def _option(self, group: str, name: str) -> Tree:
        if name in self.library.options(group):
            tree = _anchored(self.library.option(group, name), self.path.parent)
            return tree[group] if list(tree) == [group] else {ROOT: tree}
        if name in registry.names(group):
            return {"name": name}
        raise unknown(group, name, self._choices(group))

    def _choices(self, group: str) -> list[str]:
        written = self.design.get(group)
        entries = written if isinstance(written, list) else [written]
        inline = [str(label) for entry in entries if isinstance(entry, dict) for label in entry]
        return list(dict.fromkeys([*inline, *self.library.options(group), *registry.names(group)]))

    def _only(self, group: str, spec: Any) -> Any:
        names = spec if isinstance(spec, list) else [spec]
        if len(names) != 1:
            raise InputError(f"{group} holds for the whole run, and cannot be swept")
        return patch_of(group, self._option(group, str(names[0]))).get(group, {})

    def _adjusted(self, factor: str, levels: dict[Label, Any], section: Any) -> dict[Label, Any]:
        """The levels under the study's own section for their group, and under the overrides."""
        if factor.partition(".")[0] in SETTINGS and factor not in GROUPS and factor != "lags":
            return levels
        adjusted = {}
        for label, value in levels.items():
            patch = patch_of(factor, value)
            if section is not None:
                patch = lay(patch, {factor: section})
            for key, given in self.overrides.items():
                if key in dict(leaves(patch)):
                    patch = lay(patch, _anchored(nest(key, given), Path()))
            for key in patch:
                if key not in SETTINGS:
                    raise unknown(f"key in {factor} '{label}':", key, SETTINGS)
            simple = list(patch) == [factor]
            adjusted[label] = (
                patch[factor] if simple else {ROOT: patch} if factor in SETTINGS else patch
            )
        values = list(adjusted.values())
        if section is not None and any(values.count(value) > 1 for value in values):
            warn(f"some levels of {factor} do not differ, as {factor} is set to {section} in all")
        return adjusted

    def _check_labels(self, study: Study, written: dict[str, dict[Label, Any]]) -> None:
        """A misspelt label would silently match nothing."""
        mentions = [("exclude", w) for w in study.exclude] + [("cells", w) for w in study.cells]
        for key, where in [*mentions, ("baseline", {"method": list(study.baseline)})]:
            for factor, choice in where.items():
                if factor not in study.design:
                    raise unknown(f"factor in {key}:", factor, study.design)
                known: list[Label] = [*study.design[factor], *written.get(factor, {})]
                known += self._choices(factor) if self._is_group(factor) else []
                for label in wanted(choice):
                    if label not in known:
                        raise unknown(f"{factor} in {key}:", label, dict.fromkeys(known))


_RESERVED = (
    "replicate", "status", "message", "nugget", "partial_sill", "range", "scale", "exponent",
    "measure", "estimate", "mc_error", "score", "value",
)  # fmt: skip


def _anchored_levels(key: str, values: list[Any]) -> Any:
    """Paths from the command line keep the label that was typed."""
    if not key.endswith(".path"):
        return values
    return {str(value): str(Path(str(value)).expanduser().resolve()) for value in values}
