"""Every key of a config with its type, default and meaning, from the signature that checks it."""

from collections.abc import Callable, Collection, Mapping
from typing import Any, NamedTuple

from simstudy.authoring.docstrings import meaning
from simstudy.authoring.forms import FORMS, OF_ANY_PART, Composed
from simstudy.config import discovery  # noqa: F401
from simstudy.config.defaults import shipped_settings
from simstudy.config.idle import INHERITED
from simstudy.config.keys import GROUPS
from simstudy.config.library import Library
from simstudy.config.schema import REQUIRED, Parameter, settable, settable_in_part
from simstudy.config.syntax.tree import as_tree
from simstudy.study.definition import Execution, Study
from simstudy.study.scenario import CellSettings


class Key(NamedTuple):
    hint: Any
    default: Any
    """As YAML would give it. It is None for a key that is unset by default, or else `REQUIRED`."""
    meaning: str


Keys = dict[str, Key]


def study_keys() -> Keys:
    """Those at the top of a study's file. The defaults are those of the shipped config.yaml."""
    keys = keys_of(Study, ["settings"]) | keys_of(CellSettings)
    keys |= keys_of(Composed) | keys_of(Execution)
    base = Library().base()
    chosen = base.pop("design")
    defaults = dict.fromkeys(name for name, key in keys.items() if key.default is REQUIRED)
    defaults |= {name: value for name, value in base.items() if not isinstance(value, dict)}
    return _with_defaults(
        keys, defaults | {g: chosen[g] for g in (*GROUPS, "engine") if g in chosen}
    )


def keys_of(section: Callable[..., Any], given: Collection[str] = ()) -> Keys:
    """Those of a class of options."""
    keys = _described(settable(section, given))
    for name in [name for name, own in INHERITED.items() if own is section]:
        keys = _with_defaults(keys, shipped_settings({})[name])
    return keys


def part_keys(kind: str, name: str) -> Keys:
    """Those of a registered part, beside its `name` and the `common_keys` of its kind."""
    keys = _described(settable_in_part(kind, name))
    inherited = [
        own for own, section in INHERITED.items() if own in keys and keys[own].hint is section
    ]
    return keys | {
        own: Key(keys[own].hint, None, f"Its own changes to the study's `{own}`.")
        for own in inherited
    }


def common_keys(kind: str) -> Keys:
    return keys_of(OF_ANY_PART[kind]) if kind in OF_ANY_PART else {}


def _with_defaults(keys: Keys, defaults: Mapping[str, Any]) -> Keys:
    return {
        name: key._replace(default=defaults.get(name, key.default)) for name, key in keys.items()
    }


def _described(parameters: Mapping[str, Parameter]) -> Keys:
    return {
        name: Key(_hint(name, own), _default(own.default), meaning(own.owner, name))
        for name, own in parameters.items()
    }


def _hint(name: str, parameter: Parameter) -> Any:
    owners = getattr(parameter.owner, "__mro__", ())
    forms = (FORMS[owner][name] for owner in owners if name in FORMS.get(owner, ()))
    return next(forms, Any if parameter.hint is None else parameter.hint)


def _default(default: Any) -> Any:
    """A section's defaults are those of its keys, so it has none of its own."""
    if default is REQUIRED:
        return REQUIRED
    default = as_tree(default)
    is_plain = isinstance(default, str | int | float | list | dict) and default not in ("", [], {})
    return default if is_plain else None
