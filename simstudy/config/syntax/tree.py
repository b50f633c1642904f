"""Settings as plain nested dictionaries."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

Tree = dict[str, Any]


def as_tree(given: Any) -> Any:
    """Mappings, tuples and arrays, as the dictionaries and lists that YAML would give."""
    if isinstance(given, Mapping):
        return {key: as_tree(value) for key, value in given.items()}
    given = given.tolist() if hasattr(given, "tolist") else given
    return list(map(as_tree, given)) if isinstance(given, list | tuple) else given


def merge(base: Any, over: Any) -> Any:
    """`over` laid on `base`, key by key. A part with another `name` replaces the old one whole."""
    if not (isinstance(base, dict) and isinstance(over, dict)):
        return over
    if "name" in base and over.get("name", base["name"]) != base["name"]:
        return over
    return lay(base, over)


def lay(base: Tree, over: Tree) -> Tree:
    """Merge at the top level, where `name` is the study's own."""
    return base | {key: merge(base.get(key), value) for key, value in over.items()}


def nest(key: str, value: Any) -> Tree:
    """A tree that holds one dotted key.

    >>> nest("lags.width", 4)
    {'lags': {'width': 4}}
    """
    head, _, rest = key.partition(".")
    if head == "where" and rest:  # What follows is a column's name, which may have dots of its own.
        return {head: {rest: value}}
    return {head: nest(rest, value) if rest else value}


def without(tree: Any, key: str) -> Any:
    """The tree less one dotted key."""
    head, _, rest = (key, "", "") if isinstance(tree, dict) and key in tree else key.partition(".")
    if not isinstance(tree, dict) or head not in tree:
        return tree
    if rest:
        return tree | {head: without(tree[head], rest)}
    return {name: value for name, value in tree.items() if name != head}


def leaves(tree: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Every dotted key with its value."""
    if isinstance(tree, dict | list):
        for name, value in tree.items() if isinstance(tree, dict) else enumerate(tree):
            yield from leaves(value, f"{prefix}.{name}" if prefix else str(name))
    else:
        yield prefix, tree


def map_text(tree: Any, change: Callable[[str, str], Any], key: str = "") -> Any:
    """The tree with `change(dotted key, text)` in place of each text."""
    if isinstance(tree, dict):
        return {name: map_text(value, change, f"{key}.{name}") for name, value in tree.items()}
    if isinstance(tree, list):
        return [map_text(value, change, key) for value in tree]
    return change(key.lstrip("."), tree) if isinstance(tree, str) else tree
