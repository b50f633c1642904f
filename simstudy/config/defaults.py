"""Tells the settings that a user chose from those that simstudy filled in."""

from collections.abc import Mapping
from functools import cache
from typing import Any

from simstudy.config.keys import GROUPS, Label, names_text
from simstudy.config.library import Library
from simstudy.config.syntax.spelling import plain, text_of
from simstudy.config.syntax.tree import Tree, lay, leaves


def shipped_settings(labels: Mapping[str, Label]) -> Tree:
    """What the shipped files alone give to a cell with these levels."""
    base = dict(_base())
    names = base.pop("design") | dict(labels)
    for group in [group for group in GROUPS if group in names]:
        base = lay(base, shipped_option(group, str(names[group])))
    return base


@cache
def _base() -> Tree:
    return Library().base()


@cache
def shipped_option(group: str, name: str) -> Tree:
    return Library().option(group, name) if name in Library().options(group) else {}


def chosen(settings: Tree, defaults: Tree) -> Tree:
    """The settings that differ from the defaults. A part with another name differs in all."""
    if "name" in settings and settings["name"] != defaults.get("name", settings["name"]):
        return settings
    found = {}
    for key, value in settings.items():
        if isinstance(value, dict) and isinstance(defaults.get(key), dict):
            if inner := chosen(value, defaults[key]):
                found[key] = inner
        elif key not in defaults or plain(value) != defaults[key]:
            found[key] = value
    return found


def comparable(settings: Tree) -> dict[str, Any]:
    """By dotted key, values that are equal exactly where they mean the same."""
    found = {k: text_of(v) if names_text(k) else plain(v) for k, v in leaves(settings)}
    for section in ("covariates", "estimands"):  # An entry counts even if it has no settings.
        if isinstance(entries := settings.get(section), dict) and entries:
            found[section] = ", ".join(sorted(map(str, entries)))
    return found
