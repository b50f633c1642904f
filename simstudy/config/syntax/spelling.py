"""Values that remember how they were typed.

In YAML or on the command line, ``007`` may be the number 7 or the name of a plot, and only the
setting that receives it knows which. So such a value acts as its number, and keeps its spelling for
a setting that wants text.
"""

import json
import re
from typing import Any

INTEGER = re.compile(r"[-+]?(\d[\d_]*|0x[\da-fA-F_]+|0b[01_]+)$", re.ASCII)
DECIMAL = re.compile(
    r"[-+]?((\d[\d_]*\.[\d_]*|\.\d[\d_]*)([eE][-+]?\d+)?|\d+[eE][-+]?\d+)$", re.ASCII
)
_TRUE = ("true", "yes", "on")


class _Integer(int):
    text: str


class _Decimal(float):
    text: str


class _Truth(str):
    """A word such as ``no``, which is false only where a truth value is wanted."""


SPELLED = (_Integer, _Decimal, _Truth)


def spelled(value: Any, text: str) -> Any:
    """`value`, which was typed as `text`. A value in its usual spelling stays as it is.

    >>> plot = spelled(7, "007")
    >>> plot + 1, text_of(plot)
    (8, '007')
    """
    if not isinstance(value, int | float) or text == json.dumps(value):
        return value
    if isinstance(value, bool):
        return _Truth(text)
    number = _Integer(value) if isinstance(value, int) else _Decimal(value)
    number.text = text
    return number


def text_of(value: Any) -> str:
    """The value as it was typed."""
    if isinstance(value, _Integer | _Decimal):
        return value.text
    return str(value) if isinstance(value, str) else json.dumps(plain(value), ensure_ascii=False)


def plain(value: Any) -> Any:
    """What the value means where no text is wanted, also within lists and mappings."""
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [plain(item) for item in value]
    if isinstance(value, _Truth):
        return value.lower() in _TRUE
    return value.real if isinstance(value, _Integer | _Decimal) else value


def whole_number(text: str) -> Any:
    """The number that matches `INTEGER`. Leading zeros do not make it octal."""
    digits = text.replace("_", "")
    return spelled(int(digits, 0 if digits.lstrip("+-")[:2] in ("0x", "0b") else 10), text)
