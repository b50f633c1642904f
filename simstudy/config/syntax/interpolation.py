"""What a config leaves to be filled in: ``${...}`` as OmegaConf has it, and relative paths."""

import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from simstudy.config.syntax.spelling import plain
from simstudy.config.syntax.tree import Tree, leaves, map_text
from simstudy.errors import InputError

MOST_INTERPOLATIONS = 24

_OUTSIDE = r"(?<!\\)\$\{\s*(?!oc\.select\b|oc\.dict\.)[^\s${}:]+\s*:"
_CALL = re.compile(_OUTSIDE)
"""The start of a call to a resolver that reads more than the config, such as ``oc.env``."""
_INNERMOST_CALL = re.compile(_OUTSIDE + r"(?:[^${}]|\{[^${}]*\})*\}")


def names_a_file(key: str) -> bool:
    """Whether a text at this dotted key is the path of a data file."""
    names = key.split(".")
    is_points = names[-1] == "points" and "targets" in names
    return bool({"path", "boundary"} & {*names[1:]}) or is_points or key == "paper.numbers"


def anchored(tree: Tree, folder: Path) -> Tree:
    """With environment variables filled in, and paths taken from `folder`."""

    def anchor(key: str, text: str) -> str:
        is_path = key == "plugins" or names_a_file(key)
        usable = is_path and "\0" not in text and not text.startswith("${")
        return os.path.realpath(folder / os.path.expanduser(text)) if usable else text  # noqa: PTH111

    resolved: Tree = map_text(map_text(tree, _with_calls_made), anchor)
    return resolved


def _with_calls_made(key: str, text: str) -> Any:
    """Calls that need nothing of the config are made at once, so that they hold for every cell."""
    for _ in range(MOST_INTERPOLATIONS):
        if not (call := _INNERMOST_CALL.search(text)):
            break
        value = _resolved({}, key, call[0])
        if call[0] == text:
            return value
        text = text.replace(call[0], str(value))
    return text


def with_references_resolved(settings: Tree) -> Tree:
    """One cell's settings, with ``${other.key}`` filled in. A stored config calls no resolver."""
    texts = {key: text for key, text in leaves(settings) if isinstance(text, str) and "${" in text}
    for key, text in texts.items():
        if _CALL.search(text):
            raise InputError(
                f"{key}: a resolver other than oc.select may not take another setting, nor stand "
                "in a stored config"
            )
    if not texts:
        return settings
    resolved = _resolved(settings, ", ".join(texts))

    def filled(own: Any, done: Any) -> Any:
        """Values without a reference are kept, and so their spelling is."""
        if isinstance(own, dict):
            return {key: filled(value, done[key]) for key, value in own.items()}
        if isinstance(own, list):
            return list(map(filled, own, done))
        return done if isinstance(own, str) and "${" in own else own

    whole: Tree = filled(settings, resolved)
    return whole


def resolved_for_the_run(key: str, text: str, cells: Iterable[Tree]) -> Any:
    """The value of a key that holds for the whole run, which must be the same in all `cells`."""
    first, *others = (_resolved(config, key, text) for config in cells)
    if any(other != first for other in others):
        raise InputError(f"{key} holds for the whole run, but '{text}' refers to a swept setting")
    return first


def _resolved(config: Tree, where: str, text: str | None = None) -> Any:
    """The whole `config`, or one `text` that refers to it."""
    from omegaconf import OmegaConf
    from omegaconf.errors import OmegaConfBaseException

    if f"{config}{text}".count("${") > MOST_INTERPOLATIONS:
        raise InputError(f"a cell may hold at most {MOST_INTERPOLATIONS} interpolations")
    try:
        if text is None:
            return OmegaConf.to_container(OmegaConf.create(plain(config)), resolve=True)
        value = OmegaConf.create(plain(config) | {"_text": text})["_text"]
        return OmegaConf.to_container(value, resolve=True) if OmegaConf.is_config(value) else value
    except (OmegaConfBaseException, RecursionError) as error:
        raise InputError(f"cannot resolve {where}: {str(error).splitlines()[0]}") from None
