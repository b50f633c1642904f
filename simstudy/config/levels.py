"""A factor's levels: from what a file or an override says, to labels with their settings."""

from pathlib import Path
from typing import Any

from simstudy import registry
from simstudy.config.keys import (
    GROUPS,
    ROOT,
    SETTINGS,
    Label,
    check_key,
    is_own_name,
    label_of,
    patch_of,
)
from simstudy.config.library import SHIPPED_GROUPS, Library
from simstudy.config.syntax.interpolation import anchored
from simstudy.config.syntax.overrides import MOST_LEVELS
from simstudy.config.syntax.spelling import text_of
from simstudy.config.syntax.tree import Tree, lay, leaves, nest
from simstudy.errors import InputError, unknown, warn
from simstudy.geostat.models import PARAMETERS

Levels = dict[Label, Any]

_RESERVED = (*PARAMETERS, "replicate", "status", "message", "rmspe", "bias", "measure", "estimate")


def choices(library: Library, group: str) -> list[str]:
    """The levels that need no definition: option files, and registered parts."""
    return list(dict.fromkeys([*library.options(group), *registry.names(group)]))


def option(library: Library, group: str, name: str, folder: Path, written: Levels) -> Tree:
    """The settings that a level's name stands for. Paths in them are taken from `folder`."""
    file = library.options(group).get(name)
    if file and not (
        file.is_relative_to(SHIPPED_GROUPS) and (group, name) in registry.user_parts()
    ):
        tree = anchored(library.option(group, name), folder)
        return tree[group] if list(tree) == [group] else {ROOT: tree}
    if name in registry.names(group):
        return {"name": name}
    known = choices(library, group)
    if not known and not written:
        raise unknown("factor", group, SETTINGS)
    raise unknown(group, name, dict.fromkeys([*written, *known]))


def levels_of(factor: str, spec: Any, library: Library, folder: Path, written: Levels) -> Levels:
    """`spec` lists values or names, or maps labels to settings. `written` ones go by name."""
    head = factor.partition(".")[0]
    by_name = factor in GROUPS or is_own_name(factor)
    if not by_name and head not in SETTINGS:
        check_key(head)
        raise InputError(f"{factor} holds for the whole run, and cannot be swept")
    if factor in _RESERVED or not all(part.isidentifier() for part in factor.split(".")):
        raise InputError(f"'{factor}' cannot name a factor")
    pairs: list[tuple[Label, Any]] = []
    for entry in spec if isinstance(spec, list) else [spec]:
        if isinstance(entry, dict) and (by_name or entry is spec):
            pairs += [(label_of(label), value) for label, value in entry.items()]
        else:
            label = text_of(entry) if by_name else label_of(entry, factor)
            pairs.append((label, written.get(label, None if by_name else entry)))
    if not 0 < len(pairs) <= MOST_LEVELS:
        raise InputError(f"{factor}: a factor must have between 1 and {MOST_LEVELS:,} levels")
    levels: Levels = {}
    for label, value in pairs:
        if by_name:
            label = str(label)
            value = option(library, factor, label, folder, written) if value is None else value
            if not isinstance(value, dict):
                raise InputError(f"design.{factor}.{label} must hold keys with values")
        if label != label or not str(label).isprintable() or not str(label):
            raise InputError(f"{factor}: {label!r} cannot be a level")
        if label in levels or str(label) in map(str, levels):
            raise InputError(f"{factor} lists the level {label} twice")
        levels[label] = value
    return levels


def adjusted(factor: str, levels: Levels, section: Any, overrides: Tree) -> Levels:
    """The levels under the study's own `section` for their group, and under the overrides."""
    changed: Levels = {}
    for label, value in levels.items():
        patch = patch_of(factor, value)
        if section is not None:
            patch = lay(patch, {factor: section})
        for key in [key for key, _ in leaves(patch) if key in overrides and key != factor]:
            patch = lay(patch, anchored(nest(key, overrides[key]), Path()))
        for key in patch.keys() - set(SETTINGS):
            raise unknown(f"key in {factor} '{label}':", key, SETTINGS)
        changed[label] = _level_of(factor, patch)
    values = list(changed.values())
    if section is not None and any(values.count(value) > 1 for value in values):
        warn(f"some levels of {factor} do not differ, as all are given {section}")
    return changed


def _level_of(factor: str, patch: Tree) -> Any:
    """The inverse of `patch_of`."""
    if factor.partition(".")[0] not in SETTINGS:
        return patch
    level: Any = patch
    for name in factor.split("."):
        if not isinstance(level, dict) or list(level) != [name]:
            return {ROOT: patch}
        level = level[name]
    return level
