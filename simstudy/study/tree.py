"""Settings as plain nested dictionaries."""

import os
import re
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from simstudy.errors import InputError

Tree = dict[str, Any]

MOST_INTERPOLATIONS = 24
_RESOLVER = re.compile(r"\$\{[^}]*:")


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
    return {head: nest(rest, value) if rest else value}


def without(tree: Any, key: str) -> Any:
    """The tree less one dotted key."""
    head, _, rest = key.partition(".")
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


def anchored(tree: Tree, folder: Path) -> Tree:
    """With environment variables filled in, and paths taken from `folder`."""

    def anchor(key: str, text: str) -> str:
        is_path = key == "plugins" or "path" in key.split(".")[1:]
        usable = is_path and "\0" not in text
        return os.path.realpath(folder / os.path.expanduser(text)) if usable else text  # noqa: PTH111

    resolved: Tree = map_text(_with_resolvers_applied(tree), anchor)
    return resolved


def _with_resolvers_applied(tree: Tree) -> Tree:
    """Fill in ``${oc.env:NAME}`` and the like, which must not vary from cell to cell."""

    def apply(key: str, text: str) -> Any:
        return _interpolate({"value": text}, key)["value"] if _RESOLVER.search(text) else text

    applied: Tree = map_text(tree, apply)
    return applied


def with_references_resolved(tree: Tree) -> Tree:
    """Fill in ``${other.key}``. Resolvers are refused here: a stored config must not run them."""
    texts = {key: text for key, text in leaves(tree) if isinstance(text, str) and "${" in text}
    for key, text in texts.items():
        if _RESOLVER.search(text):
            raise InputError(f"{key}: a stored config may not call a resolver")
    return _interpolate(tree, ", ".join(texts)) if texts else tree


def _interpolate(tree: Mapping[str, Any], where: str) -> Any:
    from omegaconf import OmegaConf
    from omegaconf.errors import OmegaConfBaseException

    if str(tree).count("${") > MOST_INTERPOLATIONS:
        raise InputError(f"a cell may hold at most {MOST_INTERPOLATIONS} interpolations")
    try:
        return OmegaConf.to_container(OmegaConf.create(dict(tree)), resolve=True)
    except (OmegaConfBaseException, RecursionError) as error:
        raise InputError(f"cannot resolve {where}: {str(error).splitlines()[0]}") from None
