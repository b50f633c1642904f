"""Settings checked against the type hints of what they configure, and turned into objects."""

import inspect
import json
from collections.abc import Callable, Collection, Mapping
from dataclasses import is_dataclass
from functools import cache, lru_cache, partial
from types import NoneType, UnionType
from typing import (
    Annotated,
    Any,
    Literal,
    NamedTuple,
    TypeVar,
    Union,
    get_args,
    get_origin,
    get_type_hints,
)

from pydantic import ConfigDict, PydanticUserError, TypeAdapter, ValidationError

from simstudy.config.adapters import estimands, methods, worlds
from simstudy.config.syntax.spelling import plain, text_of
from simstudy.errors import InputError, unknown
from simstudy.registry import PartOf, find, is_built_in

Built = TypeVar("Built")

_ADAPTERS: dict[str, tuple[Callable[..., Any], int]] = {
    "source": (worlds.UsersSource, 0),
    "distribution": (worlds.UsersDistribution, 1),
    "trend": (worlds.UsersMean, 1),
    "sampling": (worlds.UsersSampling, 2),
    "method": (methods.UsersMethod, 2),
    "step": (methods.UsersStep, 1),
    "uncertainty": (methods.UsersUncertainty, 3),
    "estimand": (estimands.UsersEstimand, 1),
}
"""With how many of a user's function's first parameters are its input. The others are options."""

_SUPPLIED = {
    "source": ("process", "extra_sites", "target_sites"),
    "trend": ("field",),
    "method": ("process", "find_cover", "build_member"),
    "estimand": ("label", "lags", "process", "source", "sampling", "targets", "question"),
}
"""The parameters of each kind of part that simstudy fills in, and a config cannot."""

REQUIRED = inspect.Parameter.empty

_PLAINER = {
    "a valid integer": "a whole number",
    "a valid number": "a number",
    "a valid string": "a text",
    "a valid boolean": "true or false",
    "a valid array": "a list",
    "an object": "keys with values",
    "Field required": "a longer list",
}


class Parameter(NamedTuple):
    hint: Any
    """Its type, or None if it declares none."""
    default: Any
    owner: Callable[..., Any]
    """The function or class that takes it."""


def build(factory: Callable[..., Built], settings: Any, key: str, /, **given: Any) -> Built:
    """Call `factory` with the checked `settings` found at `key`, and what it takes of `given`."""
    options = _options(factory, settings, key, given)
    try:
        return factory(**options)
    except InputError as error:
        raise InputError(f"{key}: {error}" if key else str(error)) from None


def build_part(kind: str, settings: Any, key: str, **given: Any) -> Any:
    """The registered part that `settings` names, with its options. A user's part is adapted."""
    settings = {"name": settings} if isinstance(settings, str) else settings
    if not isinstance(settings, dict) or "name" not in settings:
        raise InputError(f"{key} must be the name of a {kind}, or have a key 'name'")
    options = {option: value for option, value in settings.items() if option != "name"}
    try:
        part = find(kind, text_of(settings["name"]))
    except InputError as error:
        raise InputError(f"{key}: {error}") from None
    given = {name: given[name] for name in _SUPPLIED.get(kind, ()) if name in given}
    if is_built_in(part) and isinstance(part, type):
        return build(part, options, key, **given)
    adapter, inputs = _ADAPTERS[kind]
    shared = {
        name: options.pop(name)
        for name in _parameters(adapter)
        if name in options.keys() - {"part"} and not (name == "standardised" and takes(part, name))
    }
    if isinstance(part, type):
        part = build(part, options, key, **given)
    else:
        part = partial(part, **_options(part, options, key, given, inputs))
    return build(adapter, shared, key, part=part, **given)


def settable(
    factory: Callable[..., Any], given: Collection[str] = (), skip: int = 0
) -> dict[str, Parameter]:
    """The parameters that a config may set: all but the first `skip`, and those `given`."""
    parameters = list(_parameters(factory).items())[skip:]
    return {name: own for name, own in parameters if name not in (*given, "rng", "streams")}


def settable_in_part(kind: str, name: str) -> dict[str, Parameter]:
    """The options that `build_part` takes for a registered part."""
    part, given = find(kind, name), _SUPPLIED.get(kind, ())
    if is_built_in(part) and isinstance(part, type):
        return settable(part, given)
    adapter, inputs = _ADAPTERS[kind]
    own = settable(part, given, 0 if isinstance(part, type) else inputs)
    return own | settable(adapter, (*given, "part"))


def takes(part: Callable[..., Any], option: str) -> bool:
    """Whether a part has an option of its own by that name."""
    return option in _parameters(part)


def _options(
    factory: Callable[..., Any], settings: Any, key: str, given: Mapping[str, Any], skip: int = 0
) -> dict[str, Any]:
    if not isinstance(settings, dict):
        raise InputError(f"{key} must hold keys with values, not {_show(settings)}")
    parameters = list(_parameters(factory))[skip:]
    options = {name: value for name, value in given.items() if name in parameters}
    known, prefix = settable(factory, given, skip), f"{key}." if key else ""
    for name, value in settings.items():
        if name not in known:
            raise unknown("key", f"{prefix}{name}", [prefix + other for other in known])
        hint = known[name].hint
        options[name] = plain(value) if hint is None else convert(hint, value, prefix + name)
    for name, parameter in known.items():
        if parameter.default is REQUIRED and name not in options:
            raise InputError(f"{prefix}{name} must be given")
    return options


@lru_cache(maxsize=256)
def _parameters(factory: Callable[..., Any]) -> dict[str, Parameter]:
    hinted: Any = factory
    members = vars(factory) if isinstance(factory, type) else {}
    has_own_init = "__init__" in members and "__dataclass_fields__" not in members
    if isinstance(factory, type) and (has_own_init or not is_dataclass(factory)):
        hinted = inspect.getattr_static(factory, "__init__")
    try:
        hints = get_type_hints(hinted, include_extras=True)
    except (NameError, TypeError):  # A plug-in may use names that only a type checker imports.
        hints = {}
    return {
        name: Parameter(hints.get(name), parameter.default, factory)
        for name, parameter in inspect.signature(factory).parameters.items()
        if parameter.kind not in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL)
    }


def convert(hint: Any, value: Any, key: str) -> Any:
    """`value` as the type `hint`."""
    origin, inner = get_origin(hint), get_args(hint)
    if hint is Any:
        return value
    if _is_text(hint):
        value = _as_text(value)
    if origin is Annotated and isinstance(inner[1], PartOf):
        part = partial(build_part, inner[1].kind, key=key)
        if not inner[1].several:
            return None if value is None else part(value)
        items = value if isinstance(value, list) else [value]
        return tuple(map(part, items))
    if origin in (Union, UnionType) and inner[1] is NoneType and is_dataclass(inner[0]):
        return None if value is None else convert(inner[0], value, key)
    if isinstance(hint, type) and is_dataclass(hint):
        return build(hint, value, key)
    if origin is tuple and inner[1:] == (...,):
        items = value if isinstance(value, list) else [value]
        return tuple(convert(inner[0], item, key) for item in items)
    if origin in (Union, UnionType) and get_origin(inner[0]) is dict and isinstance(value, dict):
        return convert(inner[0], value, key)
    if origin is dict and isinstance(value, dict):
        return {
            convert(inner[0], name, key): convert(inner[1], item, f"{key}.{name}")
            for name, item in value.items()
        }
    try:
        return _adapter(hint).validate_json(json.dumps(plain(value)), strict=True)
    except ValidationError as error:
        if origin is Literal:
            raise unknown(key, value, inner) from None
        raise InputError(f"{key} {_expectation(error)}, not {_show(value)}") from None
    except PydanticUserError:
        raise InputError(f"{key} has a type that a config cannot give: {hint}") from None


def _is_text(hint: Any) -> bool:
    """Whether the type allows nothing but texts."""
    inner = [part for part in get_args(hint) if part not in (NoneType, ...)]
    is_container = get_origin(hint) in (Union, UnionType, tuple, list)
    return hint is str or (is_container and all(map(_is_text, inner)))


def _as_text(value: Any) -> Any:
    if isinstance(value, list):
        return [_as_text(item) for item in value]
    return text_of(value) if isinstance(value, str | int | float) else value


@cache
def _adapter(hint: Any) -> TypeAdapter[Any]:
    return TypeAdapter(hint, config=ConfigDict(allow_inf_nan=False))


def _expectation(error: ValidationError) -> str:
    problems = error.errors()
    # Where one of several allowed types fits, its bound is the thing to report.
    bounds = [p for p in problems if p["type"].startswith(("greater", "less", "too_", "finite"))]
    wishes = dict.fromkeys(p["msg"].removeprefix("Input should be ") for p in bounds or problems)
    return "must be " + " or ".join(_PLAINER.get(wish, wish) for wish in wishes)


def _show(value: Any) -> str:
    text = json.dumps(value, ensure_ascii=False)
    return text if len(text) <= 60 else text[:57] + "..."
