"""Models and sites in the form that the kernels take; see `kernels/covariances.py`."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from simstudy.errors import InputError
from simstudy.geostat.arrays import Floats, Integers
from simstudy.geostat.kernels.covariances import PER_TERM, tabulate
from simstudy.geostat.models import Bounded, Exponential, Gaussian, Matern, Model, Structure
from simstudy.geostat.resources.memory import aligned
from simstudy.geostat.sites import Sites


class Tabulated(NamedTuple):
    tables: Floats
    numbers: Floats
    """The model; then its derivative in each direction, if there are any."""
    local: Floats | None = None
    """For a nonstationary field, the further rows of the axes, with a column for each site."""

    def on(self, axes: Floats, rows: Integers | None = None) -> tuple[Floats, Floats, Floats]:
        """A kernel's first three arguments. `rows` say which site each column of `axes` is."""
        if self.local is not None:
            axes = np.vstack([axes, self.local if rows is None else self.local.take(rows, axis=1)])
        return self.tables, self.numbers, axes

    @classmethod
    def of(cls, model: Model) -> "Tabulated":
        return cls(tables_of(model.structures), numbers_of(model, 1))

    @property
    def variance(self) -> float:
        """Nugget included. For a nonstationary field it is a typical one."""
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


def local_rows(logs: Floats, changes: Floats | None = None) -> Floats:
    """`Tabulated.local`, from rows for the logs of the range and of the sill over the model's.

    `changes` are the derivatives of those two, by direction and site.
    """
    half_square = np.exp(2 * logs[0]) / 2
    rows = np.empty((1 + (0 if changes is None else changes.shape[1]), 2, logs.shape[1]))
    rows[0] = half_square, np.exp(logs[0] + logs[1] / 2)
    if changes is not None:
        rows[1:, 0], rows[1:, 1] = 2 * half_square * changes[0], changes[0] + changes[1] / 2
    return rows.reshape(2 * len(rows), logs.shape[1])


def check_may_vary(families: Sequence[Structure]) -> None:
    """Only a correlation function that is valid in every dimension stays valid."""
    if not all(type(family) in (Exponential, Matern, Gaussian) for family in families):
        raise InputError("a varying range or sill needs the exponential, Matérn or Gaussian model")
