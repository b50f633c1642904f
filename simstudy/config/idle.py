"""A setting either acts, or the user is told that it does not.

A part that can leave settings without effect has an attribute `idle`. It maps each such key, or
whole section, to the key that is the cause.
"""

import re
from collections.abc import Collection, Mapping
from dataclasses import asdict
from functools import cache
from typing import Any

from simstudy.config.defaults import chosen, shipped_settings
from simstudy.config.syntax.tree import Tree, lay, leaves
from simstudy.errors import InputError, warn
from simstudy.geostat.kriging.options import Kriging
from simstudy.geostat.variogram.lags import Lags
from simstudy.methods.stages.modelling import Fit
from simstudy.simulation.contamination import Contamination
from simstudy.simulation.dependence import Dependence

Idle = Mapping[str, str]

INHERITED = {"lags": Lags, "fit": Fit, "kriging": Kriging}
"""Sections of the study that a method takes, under its own section of the same name."""


def idle_of(part: object, prefix: str = "") -> dict[str, str]:
    return {prefix + key: prefix + cause for key, cause in getattr(part, "idle", {}).items()}


@cache
def _defaults() -> Tree:
    sections: dict[str, Any] = INHERITED | {
        "dependence": Dependence,
        "contamination": Contamination,
    }
    tree = lay({name: asdict(kind()) for name, kind in sections.items()}, shipped_settings({}))
    return tree | {"estimator": "matheron"}


def _chosen_keys(settings: Tree) -> list[str]:
    return [key for key, _ in leaves(chosen(settings, _defaults()))]


def _cause(key: str, idle: Idle) -> str | None:
    return next((cause for part, cause in idle.items() if _is_within(key, part)), None)


def _is_within(key: str, section: str) -> bool:
    return f"{key}.".startswith(f"{section}.")


def _complaint(key: str, cause: str) -> str:
    key = re.sub(r"\.(\d+)\b", r"[\1]", key)
    if cause.endswith("name"):
        return f"{key} has no effect with this {cause.removesuffix('name').strip('.') or 'method'}"
    return f"{key} has no effect, given the value of {cause}"


def refuse_contradictions(own: Tree, idle: Idle) -> None:
    """Refuse a method whose own settings leave one of their number without effect."""
    keys = _chosen_keys(own)
    for key in keys:
        cause = _cause(key, idle)
        if cause and (cause == "name" or any(_is_within(k, cause) for k, _ in leaves(own))):
            raise InputError(f"{_complaint(key, cause)}: leave it out")


class Tally:
    """Finds the settings that act on no method in any cell."""

    def __init__(self) -> None:
        self._causes: dict[tuple[str, str], str | None] = {}

    def note(self, label: str, settings: Tree, of_method: Idle, of_cell: Idle) -> None:
        """One method in one cell. `of_method` is in the method's own terms."""
        own = settings["method"]
        replaced = {key: f"method.{key}" for key, _ in leaves(own)}
        shared = {key: value for key, value in settings.items() if key != "method"}
        for key in _chosen_keys(shared):
            # The block is the cell's own question, whichever method is asked it.
            inherited = key.partition(".")[0] in INHERITED and key != "kriging.block"
            self._add("", key, _cause(key, {**replaced, **of_method} if inherited else of_cell))
        for key in _chosen_keys(own):
            self._add(f" in the method {label}", key, _cause(key, of_method))

    def _add(self, owner: str, key: str, cause: str | None) -> None:
        if cause is None or (owner, key) not in self._causes:
            self._causes[owner, key] = cause

    def warn(self, typed: Collection[str]) -> None:
        """`typed` are the keys on the command line, which may set a part of a file aside."""

        def is_typed(key: str) -> bool:
            return any(_is_within(key, other) for other in typed)

        for (owner, key), cause in self._causes.items():
            if not cause:
                continue
            cause_is_typed = is_typed(cause) or (cause == "name" and is_typed("method"))
            if owner or is_typed(key) or not cause_is_typed:
                warn(_complaint(key + owner, cause))
