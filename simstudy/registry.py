"""Parts by name. A config chooses among registered names, and never names an import."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

from simstudy.errors import InputError, unknown

Part = TypeVar("Part", bound=Callable[..., Any])
Parts = dict[tuple[str, str], Callable[..., Any]]

KINDS = (
    "source",
    "distribution",
    "sampling",
    "estimator",
    "model",
    "step",
    "uncertainty",
    "method",
    "score",
)

_parts: Parts = {}


def register(kind: str, name: str) -> Callable[[Part], Part]:
    """Decorator that makes a function or class available to configs as `name`.

    `kind` is "source", "distribution", "sampling", "method", "step", "estimator", "model",
    "uncertainty" or "score"; docs/extending.md gives the signature of each. The names of built-in
    parts cannot be taken.
    """
    if kind not in KINDS:
        raise unknown("kind of part", kind, KINDS)

    def add(part: Part) -> Part:
        present = _parts.get((kind, name))
        if present is not None and is_built_in(present):
            raise InputError(f"'{name}' is a built-in {kind}: choose another name")
        _parts[kind, name] = part
        return part

    return add


def find(kind: str, name: str) -> Any:
    """The part registered as `name`."""
    try:
        return _parts[kind, name]
    except (KeyError, TypeError):
        raise unknown(kind, name, names(kind)) from None


def names(kind: str) -> list[str]:
    """The names registered for one kind of part."""
    return [name for part_kind, name in _parts if part_kind == kind]


def is_built_in(part: Callable[..., Any]) -> bool:
    return str(getattr(part, "__module__", "")).startswith("simstudy.")


def user_parts() -> Parts:
    """Every part that does not ship with simstudy."""
    return {key: part for key, part in _parts.items() if not is_built_in(part)}


def replace_user_parts(parts: Parts) -> None:
    """Make `parts` the only ones beside the built-in parts."""
    for key in user_parts():
        del _parts[key]
    _parts.update(parts)


@dataclass(frozen=True)
class PartOf:
    """Marks an option, through ``Annotated``, as a registered part, or as a list of them."""

    kind: str
    several: bool = False
