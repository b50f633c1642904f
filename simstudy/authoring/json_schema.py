"""A JSON Schema of a study's file, with which editors complete and check keys and values.

It is in draft 7, which every editor reads. It errs towards accepting: a file can rely on others
that it extends, and on overrides, so no key is required.
"""

import json
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache, partial
from types import NoneType
from typing import Annotated, Any, Union, get_args, get_origin

from pydantic import PydanticUserError, TypeAdapter

from simstudy import registry
from simstudy.authoring.docstrings import summary
from simstudy.authoring.forms import UNDER_ANY_NAME, Labelled, NameOf, part
from simstudy.authoring.hints import alternatives, is_section
from simstudy.authoring.keys import Key, Keys, common_keys, keys_of, part_keys, study_keys
from simstudy.config import library as libraries
from simstudy.config.keys import GROUPS, KEYS, ROOT, SETTINGS, is_own_name
from simstudy.config.library import Library
from simstudy.config.plugins import load_plugins, plugin_scope
from simstudy.config.schema import REQUIRED, convert
from simstudy.config.syntax.interpolation import anchored

Schema = dict[str, Any]

_HEADING: Schema = {"title": "simstudy study", "$schema": "http://json-schema.org/draft-07/schema#"}
OPENING = '{"title":"simstudy study"'
"""How the text of every such schema begins."""

_NULL: Schema = {"type": "null"}
_REFERENCE: Schema = {"type": "string", "pattern": r"\$\{"}
_HAS_NAME: Schema = {"required": ["name"]}
_ANY_NAME = "*"
"""In a dotted key, it stands for a name of the user's choosing."""
_DEEPEST = 3
"""The most names of a dotted key that are checked. Any may follow them."""


def study_schema(library: Library) -> Schema:
    """With the parts that are registered now, and the options in the library's folders."""
    return _Builder(library).document()


def schema_text(library: Library) -> str:
    """It is ASCII, which every console and editor takes alike."""
    return json.dumps(study_schema(library), separators=(",", ":")) + "\n"


def schema_text_for(study: str | None, config_dirs: Sequence[str]) -> str:
    """With the plug-ins of a study and the options beside it. The rest of it may be wrong."""
    library = Library(config_dirs)
    with plugin_scope():
        if study:
            path = library.open_study(study)
            plugins = anchored({"plugins": library.compose(path).get("plugins", [])}, path.parent)
            load_plugins(convert(tuple[str, ...], plugins["plugins"], "plugins"))
        return schema_text(library)


class _Builder:
    def __init__(self, library: Library) -> None:
        self.library, self.keys = library, study_keys()
        self.definitions: dict[str, Schema] = {}
        self.sections: dict[type, str] = {}
        self.properties: dict[str, str] = {}
        self.own_groups = [g for g in library.groups() if is_own_name(g) and g != "recipe"]

    def document(self) -> Schema:
        keys = {name: key for name, key in self.keys.items() if name != "design"}
        dotted = {name: key for name, key in self._dotted(keys) if "." in name}
        root = self._object(keys)
        for group in (*GROUPS, "engine"):
            root["properties"][group] = self._property(keys[group], *self._listed(group))
        root["properties"] |= {group: _any_of(*self._listed(group)) for group in self.own_groups}
        root["properties"]["design"] = self._design(dotted)
        # As patterns, dotted keys are checked without crowding the list of completions.
        root["patternProperties"] = {
            _pattern(name): self._property(key) for name, key in dotted.items()
        }
        root["patternProperties"] |= _too_deep(dotted)
        # A method without a name is kriging, unless another file or section may name it.
        named_elsewhere = _any_of({"required": ["defaults"]}, {"required": ["method"]})
        kriging = {"type": "object", "if": _HAS_NAME, "then": self._parts("method")}
        kriging["else"] = self._part("method", "kriging")
        branches = {
            branch: {
                "properties": {"design": {"properties": {"method": self._factor("method", own)}}}
            }
            for branch, own in (("then", None), ("else", kriging))
        }
        return (
            _HEADING | root | {"if": named_elsewhere, **branches, "definitions": self.definitions}
        )

    def _defined(self, name: str, make: Callable[[], Schema]) -> Schema:
        """A reference to a definition, which is made once and may refer to itself."""
        name = re.sub(r"[^\w.-]", lambda odd: f"-{ord(odd[0]):x}-", name, flags=re.ASCII)
        if name not in self.definitions:
            self.definitions[name] = {}
            self.definitions[name] = make()
        return {"$ref": f"#/definitions/{name}"}

    # Values, by their types.

    def _value(self, hint: Any) -> Schema:
        return _any_of(*map(self._form, alternatives(hint)), _REFERENCE)

    def _form(self, form: Any) -> Schema:
        origin, inner = get_origin(form), get_args(form)
        if isinstance(form, NameOf):
            return self._names(form.kind)
        if isinstance(form, registry.PartOf):
            return _any_of(self._names(form.kind), self._parts(form.kind))
        if isinstance(form, Labelled):
            own = _any_of(self._names(form.kind, files=True), self._parts(form.kind), _REFERENCE)
            return self._defined(f"labelled.{form.kind}", lambda: self._labelled(form.kind, own))
        if is_section(form):
            name = self.sections.setdefault(form, f"{form.__name__}{len(self.sections)}")
            return self._defined(name, lambda: self._object(keys_of(form)))
        if origin is list and inner:
            return {"type": "array", "items": self._value(inner[0])}
        if origin is tuple:
            size = {"minItems": len(inner), "maxItems": len(inner)}
            return {"type": "array", "items": list(map(self._value, inner)), **size}
        if origin is dict and inner:
            return {"type": "object", "additionalProperties": self._value(inner[1])}
        return _plain(form)

    def _property(self, key: Key, *other_forms: Schema) -> Schema:
        """Many keys are alike, and share a definition."""
        schema = _any_of(self._value(key.hint), *other_forms)
        if key.meaning:
            schema["description"] = key.meaning
        with suppress(TypeError, ValueError):  # JSON cannot hold every default of a user's part.
            if key.default is not None and key.default is not REQUIRED:
                schema["default"] = json.loads(json.dumps(key.default, allow_nan=False))
        name = self.properties.setdefault(json.dumps(schema), str(len(self.properties)))
        return self._defined(name, lambda: schema)

    def _object(self, keys: Keys) -> Schema:
        properties = {name: self._property(key) for name, key in keys.items()}
        return {"type": "object", "properties": properties, "additionalProperties": False}

    # Parts, whose keys depend on their names.

    def _choices(self, kind: str, files: bool) -> dict[str, str]:
        """The registered names with their summaries, and perhaps those of the option files."""
        found = {name: summary(registry.find(kind, name)) for name in registry.names(kind)}
        options = self.library.options(kind) if files else {}
        found |= {name: libraries.summary(path) for name, path in options.items()}
        return dict(sorted(found.items()))

    def _names(self, kind: str, files: bool = False) -> Schema:
        def make() -> Schema:
            found = self._choices(kind, files)
            return (
                {"enum": list(found), "enumDescriptions": list(found.values())}
                if found
                else {"not": {}, "errorMessage": f"No {kind} of your own was registered."}
            )

        return self._defined(f"{'options' if files else 'names'}.{kind}", make)

    def _parts(self, kind: str) -> Schema:
        """A section of settings for any part of a kind."""

        def make() -> Schema:
            cases = [
                {
                    "if": _HAS_NAME | {"properties": {"name": {"const": name}}},
                    "then": self._part(kind, name),
                }
                for name in registry.names(kind)
            ]
            nameless = {"if": {"not": _HAS_NAME}, "then": self._part(kind, None)}
            names = {"name": self._property(_name_key(kind))}
            return {"type": "object", "properties": names, "allOf": [*cases, nameless]}

        return self._defined(f"parts.{kind}", make)

    def _part(self, kind: str, name: str | None) -> Schema:
        """Without a name, the section is laid on another, and so may have the keys of any part."""

        def make() -> Schema:
            keys = part_keys(kind, name) if name else _keys_of_any(kind)
            schema = self._object({"name": _name_key(kind)} | common_keys(kind) | keys)
            if kind in UNDER_ANY_NAME:
                schema["additionalProperties"] = self._value(UNDER_ANY_NAME[kind])
            return schema

        return self._defined(f"part.{kind}.{name}" if name else f"any.{kind}", make)

    def _labelled(self, kind: str, settings: Schema) -> Schema:
        """A label that names a part or an option needs no settings."""
        known = {
            name: _any_of(settings, _NULL) | {"description": text}
            for name, text in self._choices(kind, files=True).items()
        }
        return {"type": "object", "properties": known, "additionalProperties": settings}

    # The design.

    def _design(self, dotted: Keys) -> Schema:
        factors: dict[str, Schema] = {}
        taken = "|".join([*(key for key in KEYS if not is_own_name(key)), *self.own_groups])
        patterns = {rf"^(?!(?:{taken})$)[^.]+$": self._own_factor()} | _too_deep(dotted)
        for name, key in (self.keys | dotted).items():
            if name.partition(".")[0] not in SETTINGS:
                continue
            if name in GROUPS:
                levels = {} if name == "method" else self._factor(name)
            else:
                value = self._property(key)
                several = (
                    {"type": "array", "items": value},
                    {"type": "object", "additionalProperties": value},
                )
                levels = _any_of(
                    *several, {"allOf": [{"not": {"type": ["array", "object"]}}, value]}
                )
            if _ANY_NAME in name.split("."):
                patterns[_pattern(name)] = levels
            else:
                factors[name] = levels | {"description": key.meaning}
        factors["method"]["description"] = "The methods that are compared in each cell."
        return {
            "type": ["object", "null"],
            "description": self.keys["design"].meaning,
            "properties": factors | {"engine": _any_of(*self._listed("engine"))},
            "patternProperties": patterns | {_pattern(g): self._factor(g) for g in self.own_groups},
            "additionalProperties": False,
        }

    def _settings(self) -> Schema:
        return self._defined(
            "settings", partial(self._object, {name: self.keys[name] for name in SETTINGS})
        )

    def _own_factor(self) -> Schema:
        levels = {"type": "object", "additionalProperties": self._settings()}
        return _any_of(levels, {"type": "array", "items": levels})

    def _levels(self, group: str, section: Schema | None = None) -> Schema:
        """A group's levels by label. One may hold settings for the top of the study instead."""

        def level() -> Schema:
            if group not in self.keys:
                return self._settings()
            hint = self.keys[group].hint
            own = section or (self._form(hint) if is_section(hint) else self._parts(group))
            title = f"settings, or a label that names a {group}"
            return {"title": title, "type": "object", "if": {"required": [ROOT]}, "else": own}

        name = f"{group}.{'strict' if section else 'loose'}"
        return self._defined(
            f"levels.{name}", lambda: self._labelled(group, self._defined(f"level.{name}", level))
        )

    def _listed(self, group: str, section: Schema | None = None) -> list[Schema]:
        """One name, or a list of names and labelled levels."""
        name = _any_of(self._names(group, files=True), _REFERENCE)
        return [name, {"type": "array", "items": _any_of(name, self._levels(group, section))}]

    def _factor(self, group: str, section: Schema | None = None) -> Schema:
        return _any_of(self._levels(group, section), *self._listed(group, section))

    # Dotted keys.

    def _dotted(self, keys: Keys, prefix: str = "") -> Iterator[tuple[str, Key]]:
        for name, key in keys.items():
            yield prefix + name, key
            if prefix.count(".") + 1 < _DEEPEST:
                yield from self._dotted(_keys_within(key), f"{prefix}{name}.")


def _any_of(*schemas: Schema) -> Schema:
    forms = [
        form for own in schemas for form in (own["anyOf"] if list(own) == ["anyOf"] else [own])
    ]
    return {"anyOf": [form for place, form in enumerate(forms) if form not in forms[:place]]}


def _pattern(dotted: str) -> str:
    names = ("[^.]+" if name == _ANY_NAME else re.escape(name) for name in dotted.split("."))
    return "^" + r"\.".join(names) + "$"


def _too_deep(dotted: Keys) -> dict[str, Schema]:
    deepest = (name for name in dotted if name.count(".") + 1 == _DEEPEST)
    return {_pattern(name)[:-1] + r"\.": {} for name in deepest if _keys_within(dotted[name])}


@lru_cache(maxsize=256)
def _plain(form: Any) -> Schema:
    """A number, a truth value or a choice, with its bounds; or a text, which may be a number."""
    if form is str:
        return {"type": ["string", "number"]}
    if form is NoneType:
        return _NULL
    try:
        schema = TypeAdapter(form).json_schema()
    except PydanticUserError:  # A user's part may have a type that a config cannot give.
        return {}
    return {} if "$defs" in schema else schema


def _name_key(kind: str) -> Key:
    return Key(
        Annotated[str, NameOf(kind)], None, f"The {kind}'s name, on which its other keys depend."
    )


def _keys_of_any(kind: str) -> Keys:
    return _merged({name: part_keys(kind, name) for name in registry.names(kind)})


def _keys_within(key: Key) -> Keys:
    """Those that a dot can reach."""
    found: dict[str, Keys] = {}
    for place, form in enumerate(alternatives(key.hint)):
        within: Keys = {}
        if isinstance(form, registry.PartOf):
            within = (
                {"name": _name_key(form.kind)} | common_keys(form.kind) | _keys_of_any(form.kind)
            )
            if form.kind in UNDER_ANY_NAME:
                within[_ANY_NAME] = Key(UNDER_ANY_NAME[form.kind], None, key.meaning)
        elif isinstance(form, Labelled):
            within = {_ANY_NAME: Key(part(form.kind) | None, None, key.meaning)}
        elif is_section(form):
            within = keys_of(form)
        elif get_origin(form) is dict and get_args(form):
            within = {_ANY_NAME: Key(get_args(form)[1], None, key.meaning)}
        elif form is Any:
            within = {_ANY_NAME: key}
        found[str(place)] = within
    return _merged(found, tell_whose=False)


def _merged(owners: Mapping[str, Keys], tell_whose: bool = True) -> Keys:
    """The keys of all the owners. One that several have takes any of their types."""
    merged: Keys = {}
    for name in dict.fromkeys(name for keys in owners.values() for name in keys):
        own = {owner: keys[name] for owner, keys in owners.items() if name in keys}
        meanings = dict.fromkeys(key.meaning for key in own.values())
        if tell_whose and len(own) < len(owners):
            whose = {
                text: ", ".join(o for o, key in own.items() if key.meaning == text)
                for text in meanings
            }
            meanings = dict.fromkeys(
                f"{text} (In {names}.)".strip() for text, names in whose.items()
            )
        first, *others = (key.default for key in own.values())
        union: Any = Union
        hint = union[tuple(key.hint for key in own.values())]
        merged[name] = Key(
            hint, first if all(o == first for o in others) else None, "\n\n".join(meanings)
        )
    return merged
