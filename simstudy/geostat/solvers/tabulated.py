"""Models and sites in the form that the kernels take; see `kernels/covariances.py`."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from simstudy.errors import InputError
from simstudy.geostat.arrays import Floats
from simstudy.geostat.kernels.covariances import PER_TERM, tabulate
from simstudy.geostat.models import Bounded, Model, Structure
from simstudy.geostat.resources.memory import aligned
from simstudy.geostat.sites import Sites


class Tabulated(NamedTuple):
    tables: Floats
    numbers: Floats
    """The model; then its derivative in each direction, if there are any."""

    @classmethod
    def of(cls, model: Model) -> "Tabulated":
        return cls(tables_of(model.structures), numbers_of(model, 1))

    @property
    def variance(self) -> float:
        row = self.numbers[0].tolist()
        return float(row[0] + sum(row[1::PER_TERM]))


def tables_of(families: Sequence[Structure]) -> Floats:
    if not all(isinstance(family, Bounded) for family in families):
        raise InputError("neighbors needs a model with a sill: leave it out for the power model")
    plain = {"nugget": 0.0, "partial_sill": 1.0, "range": 1.0, "angle": 0.0, "ratio": 1.0}
    return _tables(*(family.with_fitted(**plain) for family in families))


@lru_cache(maxsize=16)
def _tables(*families: Bounded) -> Floats:
    tables = np.array([tabulate(family.correlation) for family in families])
    kept = aligned(tables.size).reshape(tables.shape)
    kept[:] = tables
    return kept


def numbers_of(model: Model, count: int) -> Floats:
    """A row for each of `count` models, which one model with arrays for parameters stands for."""
    terms: Sequence[Any] = model.structures
    numbers = np.zeros((count, 1 + PER_TERM * len(terms)))
    columns = numbers.T
    columns[0] = model.nugget
    for at, term in zip(range(1, len(columns), PER_TERM), terms, strict=True):
        columns[at] = term.partial_sill
        columns[at + 1] = columns[at + 3] = columns[at + 4] = along = term.range**-2.0
        if not (isinstance(term.ratio, float) and term.ratio == 1):
            extra, angle = along * (term.ratio**-2.0 - 1), np.radians(term.angle)
            columns[at + 1] += extra * np.cos(angle) ** 2
            columns[at + 2] -= extra * np.sin(2 * angle)
            columns[at + 3] += extra * np.sin(angle) ** 2
    return numbers


def axes_of(sites: Sites) -> Floats:
    """Rows of x, y and z. On a plane, z is 0."""
    axes = np.zeros((3, len(sites)))
    axes[: sites.positions.shape[1]] = sites.positions.T
    return axes
