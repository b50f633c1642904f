"""Covariates of classes, such as soil types. Each is held as a pandas Categorical.

Classes are told apart by their labels, as text, and never by their codes. pandas is imported only
where there are classes, because it is slow to load in a study's workers.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from simstudy.errors import InputError, counted
from simstudy.geostat.arrays import Floats, Integers, Mask, as_floats

if TYPE_CHECKING:
    import pandas as pd

Classes: TypeAlias = "pd.Categorical"
Covariate: TypeAlias = "Floats | Classes"

MISSING, UNSEEN = -1, -2
"""What `places_among` gives for a site without a class, and for a class that is not listed."""


def is_classes(column: object) -> bool:
    return hasattr(getattr(column, "dtype", None), "categories")


def as_covariate(given: Any, name: str, like: "Covariate | None" = None) -> Covariate:
    """Classes from a Categorical or text, and otherwise numbers; or of the same kind as `like`.

    >>> as_covariate(["peat", "clay", None], "soil").codes.tolist()
    [1, 0, -1]
    >>> as_covariate(["1.5", "2"], "depth").tolist()
    [1.5, 2.0]
    """
    if is_classes(given if like is None else like):
        return as_classes(given, name)
    try:
        return as_floats(given, f"covariate '{name}'")
    except InputError:
        entries = np.asarray(given, dtype=object).ravel().tolist()
        if like is not None or not any(isinstance(entry, str) for entry in entries):
            raise
    classes = as_classes(given, name)
    labels = labels_of(classes)
    numbers = np.array([*map(_number, labels), np.nan])[classes.codes]
    words = [label for label in labels if np.isnan(_number(label))]
    if not words:
        return np.asarray(numbers)
    if 2 * np.isfinite(numbers).sum() > (classes.codes >= 0).sum():
        raise InputError(
            f"covariate '{name}' holds numbers, but also {_listed(words)}: correct that, or set it "
            "to NaN if it is missing. If these are all classes, give a pandas Categorical"
        )
    return classes


def as_classes(given: Any, name: str) -> Classes:
    """A fresh Categorical. One that is given keeps its order, and any other column is sorted."""
    import pandas as pd

    if not is_classes(given):
        entries = np.asarray(given, dtype=object)
        if entries.ndim != 1:
            raise InputError(f"covariate '{name}' has shape {entries.shape}: give one class a site")
        absent = pd.isna(entries) | np.ma.getmask(given)
        given = [None if gap else _label(one) for one, gap in zip(entries, absent, strict=True)]
    classes = pd.Categorical(given).copy()
    if blank := [one for one in classes.categories if not _label(one).strip()]:
        classes = classes.remove_categories(blank)
    return classes


def read_only(column: Covariate) -> Covariate:
    """The column, refusing changes."""
    if isinstance(column, np.ndarray):
        column.setflags(write=False)
        return column
    return column.from_codes(column.codes, dtype=column.dtype)  # pandas locks the codes it shows.


def labels_of(classes: Classes) -> list[str]:
    """The label of each category."""
    return [_label(category) for category in classes.categories.tolist()]


def held_in(classes: Classes) -> list[str]:
    """The labels of the classes that occur, in the order of the categories."""
    labels = labels_of(classes)
    return list(dict.fromkeys(labels[code] for code in np.unique(classes.codes) if code >= 0))


def places_among(held: Sequence[str], column: Covariate, name: str) -> Integers:
    """For each site, the place of its class in `held`, or `MISSING`, or `UNSEEN`.

    >>> places_among(["1", "2"], np.array([2.0, np.nan, 7.0]), "zone").tolist()
    [1, -1, -2]
    """
    classes: Classes = column if is_classes(column) else as_classes(column, name)
    exact = {label: place for place, label in enumerate(held)}
    whole = {_whole(label): place for label, place in exact.items()}
    places = [exact.get(own, whole.get(_whole(own), UNSEEN)) for own in labels_of(classes)]
    return np.asarray(np.array([*places, MISSING], dtype=np.intp)[classes.codes])


def indicators(held: Sequence[str], column: Covariate, name: str, role: str = "target") -> Floats:
    """A row of 0 and 1 for each class in `held`. Every site must be of one of them."""
    places = places_among(held, column, name)
    if missing := int((places == MISSING).sum()):
        raise InputError(f"covariate '{name}' is missing at {counted(missing, role)}")
    if (unseen := places == UNSEEN).any():
        raise InputError(
            f"the sample has no site with {naming({name: column}, {name: unseen})}, so no {role} "
            "of that class can be predicted: merge it with another, or sample it. The sample has "
            f"{_listed(held)}"
        )
    return np.asarray(places == np.arange(len(held))[:, None], dtype=np.float64)


def unseen_in(
    sample: Mapping[str, Covariate], targets: Mapping[str, Covariate], names: Iterable[str]
) -> dict[str, Mask]:
    """For each named covariate of classes, the targets whose class the sample lacks, if any."""
    found = {
        name: places_among(held_in(sample[name]), targets[name], name) == UNSEEN
        for name in names
        if name in targets and is_classes(sample.get(name))
    }
    return {name: unseen for name, unseen in found.items() if unseen.any()}


def alone_in(columns: Mapping[str, Covariate], names: Iterable[str]) -> dict[str, Mask]:
    """For each named covariate of classes, the sites that are the only one of theirs, if any."""
    classes: dict[str, Classes] = {n: columns[n] for n in names if is_classes(columns.get(n))}
    codes = {name: own.codes.astype(np.intp) for name, own in classes.items()}
    found = {name: (np.bincount(own + 1)[own + 1] == 1) & (own >= 0) for name, own in codes.items()}
    return {name: alone for name, alone in found.items() if alone.any()}


def naming(columns: Mapping[str, Covariate], rows: Mapping[str, Mask]) -> str:
    """The classes in some rows of each column, for a message.

    >>> naming({"soil": np.array([3.0, 1.0])}, {"soil": np.array([True, False])})
    "soil '3'"
    """
    return " or ".join(
        f"{name} {_listed(held_in(as_classes(columns[name][own], name)))}"
        for name, own in rows.items()
    )


def _label(category: object) -> str:
    if isinstance(category, float | np.floating) and float(category).is_integer():
        return str(int(category))
    return str(category)


def _whole(label: str) -> str:
    """A column of codes with a gap in it is often written as 1.0, 2.0."""
    return re.sub(r"^(-?\d+)\.0$", r"\1", label)


def _number(label: str) -> float:
    try:
        return float(label)
    except ValueError:
        return np.nan


def _listed(labels: Sequence[str]) -> str:
    return ", ".join(f"'{label}'" for label in labels[:8]) + ", ..." * (len(labels) > 8)
