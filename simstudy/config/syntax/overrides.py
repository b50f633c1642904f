"""Overrides in Hydra's grammar."""

import re
from collections.abc import Callable, Iterable
from itertools import islice
from typing import Any, NamedTuple

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Glob, QuotedString
from hydra.core.override_parser.types import Override as Parsed
from hydra.errors import HydraException

from simstudy.config.syntax.spelling import INTEGER, spelled, whole_number
from simstudy.config.syntax.yaml_text import DEEPEST
from simstudy.errors import InputError

MOST_LEVELS = 1000

_GRAMMAR = re.compile(
    r"""^[\['"]|[{}]|^(bool|choice|float|glob|int|interval|range|shuffle|sort|str|tag)\("""
)
"""A value that matches this was meant as Hydra's grammar, and not as plain text."""


class Override(NamedTuple):
    key: str
    values: list[Any]
    """Empty for ``~key``."""
    swept: bool = False


def parse_override(text: str, options: Callable[[str], Iterable[str]] = lambda key: ()) -> Override:
    """Read ``key=value``, ``key=a,b``, ``key=range(...)`` or ``~key``. A leading + is allowed.

    `options` gives the names that ``key=glob(...)`` chooses from.

    >>> parse_override("lags.width=range(2,7,2)")
    Override(key='lags.width', values=[2, 4, 6], swept=True)
    """
    if not isinstance(text, str):
        raise InputError(f"an override is a text such as 'replicates=100', not {text!r}")
    key, equals, raw = text.lstrip("+").partition("=")
    if key.lstrip("~").replace("/", ".").partition(".")[0] == "hydra":
        raise InputError(f"{key}: simstudy runs its own sweeps; use out=, workers= or engine=")
    if max(_depth(text), key.count(".")) > DEEPEST:
        raise InputError(f"{key[:80]} is nested deeper than the limit of {DEEPEST} levels")
    if key.startswith("~"):
        return Override(key[1:], [])
    if not (key and equals):
        raise InputError(f"cannot read the override '{text[:200]}' as key=value")
    # Hydra's grammar has no room for accents or round brackets in a bare text.
    literal = Override(key, [unquoted(raw)])
    if key in ("out", "experiment") and raw not in ("", "null"):
        return literal
    words = [word.strip() for word in raw.removeprefix("[").removesuffix("]").split(",")]
    try:
        parsed = OverridesParser.create().parse_overrides([f"key={raw}"])[0]
        swept = parsed.is_sweep_override()
        values = _levels(key, parsed, options) if swept else [parsed.value()]
    except InputError:
        raise
    except (HydraException, ArithmeticError, ValueError) as error:
        if key.endswith((".path", "title", "description")) and raw:
            return literal
        if all(words) and not _GRAMMAR.search(raw):
            return Override(key, list(words), swept=len(words) > 1)
        cause = str(error).splitlines()[0]
        raise InputError(f"cannot read the override '{text[:200]}' as key=value: {cause}") from None
    items: Any = values[0] if raw.startswith("[") and not swept else values
    if len(items) == len(words) and not re.search(r"[(\[{]", raw.removeprefix("[")):
        for place, word in enumerate(words):
            if INTEGER.match(word):
                items[place] = whole_number(word)
            elif items[place] is None and "where" in key.split("."):
                items[place] = word
            else:
                items[place] = spelled(items[place], word)
    return Override(key, values, swept)


def unquoted(text: str) -> str:
    return text[1:-1] if len(text) > 1 and text[0] == text[-1] in "'\"" else text


def _depth(text: str) -> int:
    depth = deepest = 0
    for character in text:
        depth += (character in "([{") - (character in ")]}")
        deepest = max(deepest, depth)
    return deepest


def _levels(key: str, parsed: Parsed, options: Callable[[str], Iterable[str]]) -> list[Any]:
    sweep = parsed._value
    if isinstance(sweep, Glob):
        return sweep.filter(list(options(key)))
    if parsed.is_interval_sweep() or getattr(sweep, "shuffle", False):
        raise InputError(f"{key}: a factor needs fixed levels; list them, or use range(...)")
    levels = [_plain(level) for level in islice(parsed.sweep_iterator(), MOST_LEVELS + 1)]
    if not 0 < len(levels) <= MOST_LEVELS:
        raise InputError(f"{key}: a factor must have between 1 and {MOST_LEVELS:,} levels")
    return levels


def _plain(value: Any) -> Any:
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    return value.text if isinstance(value, QuotedString) else value
