"""What a function or class says of itself and of its parameters."""

import ast
import inspect
import re
import textwrap
from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import pairwise
from typing import Any

_END_OF_PROSE = re.compile(r"^(?:.+\n-{3,}$|>>>)", re.MULTILINE)
_PARAMETERS = re.compile(r"^Parameters\n-{3,}\n(.*?)(?=^[^\n]+\n-{3,}$|^>>>|\Z)", re.M | re.S)
_ENTRY = re.compile(r"^(\w[\w, ]*?)(?: *:.*)?\n((?:(?: +.*)?\n)+)", re.MULTILINE)


def paragraphs(documented: Callable[..., Any]) -> list[str]:
    """Those before the first section or example of the docstring, each on one line."""
    prose = _END_OF_PROSE.split(_docstring(documented))[0]
    return [_on_one_line(paragraph) for paragraph in prose.split("\n\n") if paragraph.strip()]


def summary(documented: Callable[..., Any]) -> str:
    return next(iter(paragraphs(documented)), "")


def meaning(documented: Callable[..., Any], parameter: str) -> str:
    """The docstring under an attribute, or an entry of `Parameters`. A class inherits both."""
    owners = documented.__mro__ if isinstance(documented, type) else [documented]
    return next((own[parameter] for own in map(_meanings, owners) if parameter in own), "")


def _docstring(documented: Callable[..., Any]) -> str:
    """A dataclass without a docstring has its signature in that place."""
    text = inspect.cleandoc(documented.__doc__ or "")
    return "" if text.startswith(f"{getattr(documented, '__name__', None)}(") else text


@lru_cache(maxsize=256)
def _meanings(owner: Callable[..., Any]) -> dict[str, str]:
    section = _PARAMETERS.search(_docstring(owner))
    entries = _ENTRY.findall(section[1] + "\n") if section else []
    found = {name.strip(): text for names, text in entries for name in names.split(",")}
    return {name: _on_one_line(text) for name, text in (found | dict(_attributes(owner))).items()}


def _attributes(owner: Callable[..., Any]) -> Iterator[tuple[str, str]]:
    try:
        definition = ast.parse(textwrap.dedent(inspect.getsource(owner))).body[0]
    except (OSError, TypeError, SyntaxError):  # What was typed at a prompt has no source.
        return
    for pair in pairwise(definition.body if isinstance(definition, ast.ClassDef) else ()):
        match pair:
            case ast.AnnAssign(target=ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                yield name, text


def _on_one_line(text: str) -> str:
    return " ".join(text.split())
