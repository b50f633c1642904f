"""The keys of a study, and the labels of its levels."""

from collections.abc import Mapping
from typing import Any

from simstudy.config.syntax.spelling import SPELLED, plain, text_of
from simstudy.config.syntax.tree import Tree, nest
from simstudy.errors import unknown

Label = str | int | float
Where = dict[str, Any]
"""Picks cells: for each factor that it names, a label or a list of labels."""

GROUPS = ("source", "distribution", "dependence", "contamination", "sampling", "method")
SETTINGS = (
    *GROUPS,
    "seed",
    "trend",
    "covariates",
    "truth",
    "targets",
    "estimands",
    "lags",
    "fit",
    "kriging",
    "scores",
    "interval",
    "exceed",
)
"""The keys that can differ between cells."""

REPORT_KEYS = ("labels", "headline")
"""The keys that shape the report alone. A factor may have one of these names too."""

KEYS = (
    *SETTINGS,
    *REPORT_KEYS,
    *("name", "design", "title", "description", "replicates", "precision", "exclude", "cells"),
    *("baseline", "plugins", "paper", "imitates"),
    *("workers", "engine", "out", "report", "recompute"),
)
"""With those that hold for a whole run."""

ROOT = "_global_"
"""The key under which a level holds settings for the top of the config."""

_NAMES_IN_FILES = (
    *("path", "boundary", "sheet", "layer", "crs"),
    *("x", "y", "value", "by", "covariates", "classes", "where"),
)


def label_of(value: Any, factor: str = "") -> Label:
    """What names a level in the results. A number that names something in a file is text.

    >>> label_of(2.5), label_of("weak"), label_of(None), label_of([25, 25])
    (2.5, 'weak', 'null', '[25, 25]')
    """
    is_number = isinstance(value, float) or (type(plain(value)) is int and abs(value) < 2**53)
    if is_number and not (isinstance(value, SPELLED) and names_text(factor)):
        number: float = plain(value)
        return number
    return text_of(value)


def names_text(key: str) -> bool:
    """Whether a dotted key names a file, or a column, sheet or label within one."""
    group, *inner = key.split(".")
    return group in ("source", "sampling") and bool(inner) and inner[0] in _NAMES_IN_FILES


def is_among(label: Label, choice: Any) -> bool:
    """Whether one entry of a `Where`, a value or a list of them, stands for the label."""
    values = choice if isinstance(choice, list) else [choice]
    return label in map(text_of if isinstance(label, str) else label_of, values)


def matches(where: Where, labels: Mapping[str, Label]) -> bool:
    return all(f in labels and is_among(labels[f], choice) for f, choice in where.items())


def is_own_name(factor: str) -> bool:
    """Whether a factor has a name of the user's choosing, and not that of a key."""
    return "." not in factor and (factor not in KEYS or factor in REPORT_KEYS)


def check_key(key: str) -> None:
    if key not in KEYS:
        raise unknown("key", key, KEYS)


def patch_of(factor: str, level: Any) -> Tree:
    """What a level lays on the settings. A factor with a name of its own sets top-level keys."""
    if isinstance(level, dict) and isinstance(level.get(ROOT), dict):
        return dict(level[ROOT])
    return nest(factor, level) if factor.partition(".")[0] in SETTINGS else dict(level)
