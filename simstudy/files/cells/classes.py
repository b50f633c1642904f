"""Cells as classes, such as soil types, and how to tell those from numbers that are miswritten."""

import re
from collections import Counter
from collections.abc import Collection, Sequence

from simstudy.errors import InputError
from simstudy.files.cells.labels import Labels
from simstudy.files.cells.numbers import is_measurement, is_missing, is_word, numeric_codes
from simstudy.geostat.classes import Classes, held_in

_WITH_UNIT = re.compile(r"([^\w\s]?)\s*[-+]?\d[\d.,]*\s*(\D*[23]?)")
"""Such as 12.5 m, 40% or $3."""


def _is_gap(cell: str, codes: Collection[float | str]) -> bool:
    """The word "none" is a class, as in none, light and heavy."""
    if cell.lower() in {str(code).lower() for code in codes}:
        return True
    is_code = bool({*numeric_codes([cell])} & {*numeric_codes(codes)})
    return is_code or (is_missing(cell) and cell.lower() != "none")


def are_classes(cells: Sequence[str], codes: Collection[float | str]) -> bool:
    """Whether a column holds words, and no number, with or without a unit."""
    written = [cell for cell in set(cells) if not _is_gap(cell, codes)]
    if any(map(is_measurement, written)) or not any(map(is_word, written)):
        return False
    units = Counter(found.groups() for found in map(_WITH_UNIT.fullmatch, written) if found)
    return max(units.values(), default=0) <= max(1, len(written) / 2)


def parse_classes(cells: Sequence[str], labels: Labels, codes: Collection[float | str]) -> Classes:
    """A Categorical of the cells' labels, in sorted order, without the no-data `codes`."""
    import pandas as pd

    gaps = {cell for cell in set(cells) if _is_gap(cell, codes)}
    return pd.Categorical(labels.of(["" if cell in gaps else cell for cell in cells]))


def refuse_identifier(name: str, classes: Classes, sites: int) -> None:
    """With fewer than two sites a class, a column names the sites and says nothing about them."""
    if (count := len(held_in(classes))) > max(3, sites / 2):
        raise InputError(
            f"column '{name}' has {count:,} classes at {sites:,} sites, as an identifier would: "
            "leave it out, or merge its classes"
        )
