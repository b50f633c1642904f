"""Ways to split rows into a sample and targets."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from simstudy.errors import InputError, counted, warn
from simstudy.geostat.arrays import Integers, Mask, check_count, check_number
from simstudy.geostat.classes import Classes, alone_in, is_classes, naming
from simstudy.geostat.resources.memory import require_room
from simstudy.geostat.survey import Survey


class Split(NamedTuple):
    """Row numbers."""

    sample: Integers
    targets: Integers


class Plan(NamedTuple):
    """The splits on which a method is tried."""

    splits: Iterable[Split]
    one_model: bool = False
    """Whether a model fitted to all the rows may serve every split."""
    hides_companions: bool = False
    """Whether other variables are held out at the targets too."""

    @classmethod
    def leaving_one_out(cls, size: int, refit: bool) -> "Plan":
        return cls(_EachRow(size), not refit)

    @property
    def leaves_one_out(self) -> bool:
        return isinstance(self.splits, _EachRow)


@dataclass(frozen=True)
class _EachRow:
    size: int

    def __iter__(self) -> Iterator[Split]:
        for row in np.arange(self.size)[:, None]:
            yield Split(others(self.size, row), row)


def within_classes(splits: Iterable[Split], survey: Survey, names: Collection[str]) -> list[Split]:
    """The splits, without the targets whose class the sample of their group lacks."""
    columns, kept = survey.sites.covariates, []
    lacking = {name: np.zeros(len(survey), bool) for name in names if is_classes(columns.get(name))}
    if not lacking:
        return list(splits)
    group = 0 if survey.groups is None else np.unique(survey.groups, return_inverse=True)[1]
    classes: dict[str, Classes] = {name: columns[name] for name in lacking}
    kinds = {
        name: own.codes.astype(np.intp) + (len(own.categories) + 1) * group
        for name, own in classes.items()
    }
    for sample, targets in splits:
        known = np.ones(len(targets), bool)
        for name, kind in kinds.items():
            seen = np.isin(kind[targets], kind[sample]) | (classes[name].codes[targets] < 0)
            lacking[name][targets[~seen]] = True
            known &= seen
        if known.any():
            kept.append(Split(sample, targets[known]))
    _warn_of_rare(survey, {name: rows for name, rows in lacking.items() if rows.any()}, bool(kept))
    return kept


def with_class_mates(survey: Survey, names: Collection[str]) -> Integers:
    """The rows that can be left out one at a time: all but those that are alone in a class.

    Such a row fixes its class's coefficient, and so tells nothing about any other row.
    """
    rows, rare = np.arange(len(survey)), dict[str, Mask]()
    while alone := alone_in(survey.sites.take(rows).covariates, names):
        for name, own in alone.items():
            rare.setdefault(name, np.zeros(len(survey), bool))[rows[own]] = True
        rows = rows[~np.any(list(alone.values()), axis=0)]
    _warn_of_rare(survey, rare, len(rows) > 0)
    return rows


def _warn_of_rare(survey: Survey, rows: Mapping[str, Mask], others_remain: bool) -> None:
    """Say which classes have too few sites to be cross-validated."""
    if not rows:
        return
    size = int(np.any(list(rows.values()), axis=0).sum())
    cause = (
        f"{counted(size, 'site')} with {naming(survey.sites.covariates, rows)} cannot be predicted "
        "when held out, since no site of the same class remains"
    )
    if not others_remain:
        raise InputError(f"{cause}. That leaves nothing to cross-validate: merge the rare classes")
    warn(f"{cause}. Cross-validation does without those predictions: merge rare classes")


def others(size: int, rows: Integers) -> Integers:
    """The numbers below `size` that are not in `rows`."""
    free = np.ones(size, dtype=bool)
    free[rows] = False
    return free.nonzero()[0]


def hold_out(size: int, share: float, rng: np.random.Generator) -> Split:
    """Set a random `share` of the rows aside as targets."""
    check_number(share, "the hold-out share", above=0)
    held = round(share * size)
    if not 0 < held < size:
        raise InputError(
            f"a hold-out share of {share:g} sets aside {held} of {counted(size, 'site')}"
        )
    targets = np.sort(rng.permutation(size)[:held])
    return Split(others(size, targets), targets)


def k_fold(size: int, folds: int, rng: np.random.Generator) -> list[Split]:
    """Random folds whose sizes differ by at most one. Each is the targets once."""
    check_folds(size, folds)
    parts = map(np.sort, np.array_split(rng.permutation(size), folds))
    return [Split(others(size, targets), targets) for targets in parts]


def by_fold(fold: Integers) -> list[Split]:
    """The splits of rows that each have the number of a fold."""
    return [Split(np.flatnonzero(fold != k), np.flatnonzero(fold == k)) for k in np.unique(fold)]


def check_folds(size: int, folds: int) -> None:
    check_count(folds, "folds", at_least=2)
    if folds > size:
        raise InputError(f"{counted(size, 'site')} cannot make {folds} folds")
    require_room(4 * size * folds, f"{folds:,} folds of {size:,} sites", "use fewer folds")
