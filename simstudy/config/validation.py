"""From the settings of a kind of cross-validation to its design, for analyses and Python alike."""

import inspect
from typing import Any

from simstudy.config.schema import build_part
from simstudy.config.syntax.tree import as_tree
from simstudy.errors import InputError, unknown
from simstudy.registry import find, names
from simstudy.simulation.sampling.held_out import CrossValidation


def build_validation(settings: Any, key: str, **shared: Any) -> CrossValidation:
    """`settings` is a name or a mapping. `shared` are options that the user gave beside it."""
    own = {"name": settings} if isinstance(settings, str) else as_tree(settings)
    kinds = [k for k in names("sampling") if getattr(find("sampling", k), "holds_out", False)]
    if not isinstance(own, dict) or "name" not in own:
        raise InputError(f"{key} must be one of {', '.join(kinds)}, or a mapping with such a name")
    if own["name"] not in kinds:
        raise unknown("kind of cross-validation", own["name"], kinds)
    for option, value in shared.items():
        if option not in inspect.signature(find("sampling", own["name"])).parameters:
            raise InputError(f"{option}= has no meaning for {own['name']}: leave it out")
        if own.setdefault(option, as_tree(value)) != value:
            raise InputError(f"{option}= and {key}.{option} differ: give only one of them")
    design: CrossValidation = build_part("sampling", own, key)
    return design
