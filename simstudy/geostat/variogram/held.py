"""Parameters that a fit holds at the user's values."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from simstudy.errors import InputError, unknown
from simstudy.geostat.models import Structure, combine, full_name

Fixed = Mapping[str, float]
"""By the names of `Model.parameters`: `range` is the first term's, and `range_2` the second's."""


def as_fixed(given: object) -> dict[str, float]:
    """The argument `fixed` of a public function."""
    if not isinstance(given, Mapping | None):
        raise InputError("fixed must map names to values, as in {'nugget': 0}")
    return dict(given or {})


def holding(
    families: Sequence[Structure], fixed: Fixed, anisotropy: bool = False
) -> list[Structure]:
    """The terms with the values in `fixed`, which are checked.

    With `anisotropy`, it may also name the angle and the ratio, which all the terms share.
    """
    shared = ["angle", "ratio"] * anisotropy
    known = [*combine(list(families)).parameters(), *shared]
    for name in fixed:
        if name not in known:
            raise unknown("parameter in fixed", name, known)
    terms = []
    for term, family in enumerate(families):
        names = {own: full_name(own, term) for own in family.parameters()} | {n: n for n in shared}
        values: dict[str, Any] = {own: fixed[name] for own, name in names.items() if name in fixed}
        terms.append(replace(family, **values))
    return terms
