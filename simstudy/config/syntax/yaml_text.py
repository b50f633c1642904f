"""YAML in and out, with limits that keep a bad file from taking long."""

import re
from collections import Counter
from pathlib import Path
from typing import Any

import yaml

from simstudy.config.syntax.spelling import (
    DECIMAL,
    INTEGER,
    SPELLED,
    plain,
    spelled,
    text_of,
    whole_number,
)
from simstudy.config.syntax.tree import Tree
from simstudy.errors import InputError
from simstudy.files.local.paths import read_bytes
from simstudy.files.text import decode, marked_encoding

LARGEST_FILE = 1_000_000
DEEPEST = 20
MOST_NODES = 100_000
"""With aliases expanded."""

_TAG = "tag:yaml.org,2002:"
_SPECIAL_NUMBER = re.compile(r"([-+]?\.(inf|Inf|INF)|\.(nan|NaN|NAN))$")


class _Loader(getattr(yaml, "CSafeLoader", yaml.SafeLoader)):  # type: ignore[misc]
    """Safe YAML with decimal numbers only, in which labels and dates stay as they were typed."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> Any:
        keys = [key for key, _ in node.value if isinstance(key, yaml.ScalarNode)]
        seen = set()
        for key in keys:
            if key.value in seen:
                self.refuse(key, f"the key '{key.value}' appears twice")
            seen.add(key.value)
        numbers = {key: self._usual_number(key) for key in keys if key.tag != f"{_TAG}merge"}
        uses = Counter(numbers.values())
        for key, number in numbers.items():
            if number is None or uses[number] > 1:  # 1 and 1.0 would be one key.
                key.tag = f"{_TAG}str"
        for key, value in node.value:
            if isinstance(value, yaml.MappingNode) and str(key.value).endswith("where"):
                for _, label in value.value:
                    if label.tag == f"{_TAG}null" and label.value:
                        label.tag = f"{_TAG}str"
        return super().construct_mapping(node, deep)

    def _usual_number(self, node: yaml.ScalarNode) -> float | None:
        if node.tag not in (f"{_TAG}int", f"{_TAG}float"):
            return None
        value = self.number(node)
        return None if isinstance(value, SPELLED) else float(value)

    def number(self, node: yaml.ScalarNode) -> Any:
        if node.tag == f"{_TAG}int":
            return whole_number(node.value)
        value = self.construct_yaml_float(node)
        # PyYAML writes 1e-05 as 1.0e-05, so that spelling is a usual one too.
        usual = "e" in repr(value) and node.value == repr(value).replace("e", ".0e")
        return value if usual else spelled(value, node.value)

    def truth(self, node: yaml.ScalarNode) -> Any:
        return spelled(self.construct_yaml_bool(node), node.value)

    def refuse(self, node: yaml.Node, problem: str = "this kind of value is not allowed") -> None:
        raise yaml.MarkedYAMLError(problem=problem, problem_mark=node.start_mark)


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True

    def as_typed(self, value: Any) -> yaml.ScalarNode:
        return self.represent_scalar(self.represent_data(plain(value)).tag, text_of(value))


# YAML 1.1 reads 010 as 8 and 10:30 as 630, and does not read 1e-3 as a number.
_Loader.yaml_implicit_resolvers = {
    first: [rule for rule in rules if rule[0].removeprefix(_TAG) in ("bool", "null", "merge")]
    for first, rules in _Loader.yaml_implicit_resolvers.items()
}
for _kind in (_Loader, _Dumper):
    for _tag, _pattern in (("int", INTEGER), ("float", DECIMAL), ("float", _SPECIAL_NUMBER)):
        _kind.add_implicit_resolver(_TAG + _tag, _pattern, list("-+.0123456789"))
for _tag, _constructor in {
    **dict.fromkeys(("int", "float"), _Loader.number),
    **dict.fromkeys(("binary", "set", "omap", "pairs", "timestamp"), _Loader.refuse),
    "bool": _Loader.truth,
}.items():
    _Loader.add_constructor(_TAG + _tag, _constructor)
for _type in SPELLED:
    _Dumper.add_representer(_type, _Dumper.as_typed)


def read_text(path: Path) -> str:
    content = read_bytes(path, LARGEST_FILE)
    return decode(content, marked_encoding(content) or "utf-8", path)


def parse(text: str, origin: object) -> Tree:
    """The mapping in a YAML text. `origin` names it in messages."""
    try:
        _check_size(text, origin)
        tree = yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        tabs = " (indent with spaces, not tabs)" if re.search(r"^ *\t", text, re.MULTILINE) else ""
        raise InputError(f"{origin}, line {line}: broken YAML: {error.problem}{tabs}") from None
    except InputError:
        raise
    except (yaml.YAMLError, ValueError, LookupError) as error:
        raise InputError(f"{origin}: broken YAML: {str(error).splitlines()[0]}") from None
    if not isinstance(tree, dict | None):
        raise InputError(f"{origin} must hold keys with values, as in 'replicates: 100'")
    return {str(key): value for key, value in (tree or {}).items()}


def dump(tree: Tree) -> str:
    return yaml.dump(
        tree,
        Dumper=_Dumper,
        sort_keys=False,
        allow_unicode=True,
        default_flow_style=None,
        width=100,
    )


def _check_size(text: str, origin: object) -> None:
    nodes, opened = 0, list[tuple[str | None, int]]()
    sizes: dict[str | None, int] = {}
    for event in yaml.parse(text, _Loader):
        if isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, nodes))
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = opened.pop()
            sizes[anchor] = nodes - before
        elif isinstance(event, yaml.AliasEvent):
            if any(anchor == event.anchor for anchor, _ in opened):
                raise InputError(f"{origin}: the alias *{event.anchor} contains itself")
            nodes += sizes.get(event.anchor, 0)
        nodes += 1
        if len(opened) > DEEPEST:
            raise InputError(f"{origin} is nested deeper than the limit of {DEEPEST} levels")
        if nodes > MOST_NODES:
            raise InputError(f"{origin} holds more than the limit of {MOST_NODES:,} values")
