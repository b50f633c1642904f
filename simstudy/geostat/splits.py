"""Ways to split rows into a sample and targets."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from simstudy.errors import InputError, counted
from simstudy.geostat.arrays import Integers, check_count, check_number
from simstudy.geostat.resources.memory import require_room


class Split(NamedTuple):
    """Row numbers."""

    sample: Integers
    targets: Integers


class Plan(NamedTuple):
    """The splits on which a method is tried."""

    splits: Iterable[Split]
    one_model: bool = False
    """For leaving one out: a model fitted to all the rows may serve every split."""
    hides_companions: bool = False
    """Whether other variables are held out at the targets too."""

    @classmethod
    def leaving_one_out(cls, size: int, refit: bool) -> "Plan":
        return cls(_EachRow(size), not refit)


@dataclass(frozen=True)
class _EachRow:
    size: int

    def __iter__(self) -> Iterator[Split]:
        for row in np.arange(self.size)[:, None]:
            yield Split(others(self.size, row), row)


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
