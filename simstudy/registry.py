"""Parts by name. A config chooses among registered names, and never names an import."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

from simstudy.errors import unknown

Part = TypeVar("Part", bound=Callable[..., Any])
Parts = dict[tuple[str, str], Callable[..., Any]]

KINDS = (
    "source",
    "distribution",
    "trend",
    "sampling",
    "estimator",
    "model",
    "step",
    "uncertainty",
    "method",
    "score",
    "estimand",
)

_built_in: Parts = {}
_users: Parts = {}


def register(kind: str, name: str) -> Callable[[Part], Part]:
    """Decorator that makes a function or class available to configs as `name`.

    `kind` is "source", "distribution", "trend", "sampling", "method", "step", "estimator", "model",
    "uncertainty", "score" or "estimand"; docs/guides/extending.md gives the signature of each. A
    user's part wins over a shipped one of the same name.
    """
    if kind not in KINDS:
        raise unknown("kind of part", kind, KINDS)

    def add(part: Part) -> Part:
        (_built_in if is_built_in(part) else _users)[kind, name] = part
        return part

    return add


def find(kind: str, name: str) -> Any:
    """The part registered as `name`."""
    try:
        return _users[kind, name] if (kind, name) in _users else _built_in[kind, name]
    except (KeyError, TypeError):
        raise unknown(kind, name, names(kind)) from None


def names(kind: str) -> list[str]:
    """The names registered for one kind of part."""
    return [name for part_kind, name in _built_in | _users if part_kind == kind]


def is_built_in(part: Callable[..., Any]) -> bool:
    return str(getattr(part, "__module__", "")).startswith("simstudy.")


def user_parts() -> Parts:
    """Every part that does not ship with simstudy."""
    return dict(_users)


def replacing_parts() -> Parts:
    """The user's parts that take the place of built-in ones, which a study need not name."""
    return {key: part for key, part in _users.items() if key in _built_in}


def replace_user_parts(parts: Parts) -> None:
    """Make `parts` the only ones beside the built-in parts."""
    _users.clear()
    _users.update(parts)


@dataclass(frozen=True)
class PartOf:
    """Marks an option, through ``Annotated``, as a registered part, or as a list of them."""

    kind: str
    several: bool = False
