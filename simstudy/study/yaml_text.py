"""YAML in and out, with limits that keep a bad file from taking long."""

import re
from pathlib import Path
from typing import Any

import yaml

from simstudy.errors import InputError
from simstudy.files.text import decode, marked_encoding, read_bytes
from simstudy.study.tree import Tree

LARGEST_FILE = 1_000_000
DEEPEST = 20
MOST_NODES = 100_000
"""With aliases expanded."""

_EXPONENT = re.compile(r"^[-+]?(\d+\.?\d*|\.\d+)[eE][-+]?\d+$")


class _Loader(getattr(yaml, "CSafeLoader", yaml.SafeLoader)):  # type: ignore[misc]
    """Safe YAML that reads 1e-3 as a number and dates as text, and refuses a repeated key."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> Any:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    self.refuse(key, f"the key '{key.value}' appears twice")
                seen.add(key.value)
        return super().construct_mapping(node, deep)

    def refuse(self, node: yaml.Node, problem: str = "this kind of value is not allowed") -> None:
        raise yaml.MarkedYAMLError(problem=problem, problem_mark=node.start_mark)


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True


for _kind in (_Loader, _Dumper):
    _kind.add_implicit_resolver("tag:yaml.org,2002:float", _EXPONENT, list("-+.0123456789"))
_Loader.add_constructor("tag:yaml.org,2002:timestamp", _Loader.construct_yaml_str)
for _tag in ("binary", "set", "omap", "pairs"):
    _Loader.add_constructor(f"tag:yaml.org,2002:{_tag}", _Loader.refuse)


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
