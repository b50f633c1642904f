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
    """Make a decorator that gives your own function or class a name for studies to use.

    A part of yours wins over a shipped one of the same name. Its further parameters are config
    keys, which are checked against their type hints; estimators, models and scores have none. The
    manual's guide to your own parts gives each kind in full.

    Parameters
    ----------
    kind : str
        What the part is, which settles what it gets and what it returns:

        - "source": from `rng`, a `Survey` that is the whole truth of one replicate.
        - "distribution": from `gaussian`, the simulated field, a value for each site.
        - "trend": from `sites`, the mean to add at each.
        - "sampling": from `field` and `rng`, the sample's rows.
        - "method": from `sample` and `targets`, the predictions.
        - "step": from `sample`, the prepared values.
        - "estimator": from `pairs`, a semivariance for each lag class.
        - "model": from `u`, the distances over the range, the correlations.
        - "uncertainty": from `sample`, `model` and `targets`, the variance at each target.
        - "score": from `truth`, `prediction` or whatever else it names, a number.
        - "estimand": from `world` or `parameters`, a number.
    name : str
        The name by which studies and the Python functions choose the part.

    Returns
    -------
    callable
        A decorator, which registers a part and returns it unchanged.

    See Also
    --------
    check_part : Check that a part keeps to the rules.
    Traits : Declare what a method needs and gives.

    Examples
    --------
    >>> import simstudy as ss
    >>> @ss.register("method", "highest")
    ... def highest(sample, targets):
    ...     return [sample.values.max()] * len(targets)
    >>> survey = ss.Survey([[0, 0], [1, 0], [0, 1]], [4, 7, 5])
    >>> ss.method("highest").fit(survey).predict([[2, 2]]).prediction.item()
    7.0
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
