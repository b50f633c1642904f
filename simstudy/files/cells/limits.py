"""Censored values: those that a laboratory reports as below or above a detection limit."""

import math
import re
from collections.abc import Mapping
from typing import Literal

from simstudy.errors import InputError

Rule = Literal["half", "limit", "zero", "drop"]

_LIMIT = r"(?P<limit>[-+]?[.,]?\d[\d.,]*(?:e[-+]?\d+)?)"
_WORD = (
    r"(?:n[./ ]?d\.?|n\.n\.|b\.?d\.?(?:l\.?)?|b?l\.?o\.?[dqr]\.?|blq|bld|bql|bmdl|mdl|dl"
    r"|tr\.?|traces?|(?:not|non|un)[- ]?detect\w*|(?:below|under) .*(?:detect|limit|lo[dq]|dl).*)"
)
_FORMS = [
    (below, re.compile(form, re.IGNORECASE))
    for below, form in (
        (True, rf"(?:[<≤＜]=?|less than|lt)\s*{_LIMIT}(?:\s*[a-zµμ%][^\d]*)?"),  # noqa: RUF001
        (True, rf"<?\s*{_WORD}\s*[(\[]?\s*<?\s*{_LIMIT}[)\]]?"),
        (True, rf"{_LIMIT} ?uj?"),
        (True, rf"{_WORD}|[<≤]=?\s*[a-z. ]*"),
        (False, rf"(?:[>≥＞]=?|(?:more|greater) than|gt)\s*{_LIMIT}(?:\s*[a-zµμ%][^\d]*)?"),  # noqa: RUF001
        (False, r"tntc|adl|[>≥]=?\s*[a-z. ]*"),
    )
]

ADVICE = (
    "marks a value beyond a detection limit. Say what such values become, with censored=half (of "
    "the limit), censored=limit, censored=zero, a number as in censored=0.1, or censored=drop"
)


def read_censored(cell: str) -> tuple[bool, str | None] | None:
    """Whether the value lies below its limit, and the limit as written, if the cell states it.

    >>> read_censored("< 0,5"), read_censored("BDL"), read_censored(">100"), read_censored("5")
    ((True, '0,5'), (True, None), (False, '100'), None)
    """
    for below, form in _FORMS:
        if found := form.fullmatch(cell):
            return below, found.groupdict().get("limit")
    return None


def substitutes(limits: Mapping[str, tuple[bool, float]], rule: Rule | float) -> dict[str, float]:
    """The value for each censored cell of a column, from its side and its limit (NaN if unstated).

    A value above its limit becomes that limit. A cell that states no limit, such as ND, takes the
    one that the column's other cells state, if they agree.
    """
    if rule == "drop":
        return dict.fromkeys(limits, math.nan)
    stated = {
        side: {limit for below, limit in limits.values() if below == side and not math.isnan(limit)}
        for side in (True, False)
    }
    values = {}
    for cell, (below, limit) in limits.items():
        if math.isnan(limit) and len(stated[below]) == 1:
            (limit,) = stated[below]
        if below and isinstance(rule, str):
            if limit < 0 and rule != "limit":
                raise InputError(f"'{cell}' has a negative limit: use censored=limit")
            values[cell] = {"half": limit / 2, "limit": limit, "zero": 0.0}[rule]
        else:
            values[cell] = float(rule) if below else limit
        if math.isnan(values[cell]):
            way = "give the value to use, as in censored=0.1" if below else "use censored=drop"
            raise InputError(f"'{cell}' states no detection limit: write it in the cell, or {way}")
    return values
