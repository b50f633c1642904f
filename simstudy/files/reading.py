"""The options for reading a survey file."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any, Literal, get_args

import numpy as np

from simstudy.dates import DateOrder
from simstudy.errors import unknown
from simstudy.files.cells.limits import Rule
from simstudy.geostat.arrays import Positive, check_number

Layout = Literal["auto", "table", "park", "grid"]
Decimal = Literal["point", "comma", ".", ","]


@dataclass(frozen=True)
class Reading:
    """How to read a survey file. `read_survey` describes the options."""

    x: str | None = None
    y: str | None = None
    value: str | tuple[str, ...] | None = None
    by: str | None = None
    covariates: tuple[str, ...] = ()
    where: dict[str, str | tuple[str, ...]] = field(default_factory=dict)
    layout: Layout = "auto"
    spacing: Positive | tuple[Positive, Positive] = 1.0
    geographic: bool | None = None
    missing: tuple[float | str, ...] = ()
    decimal: Decimal | None = None
    separator: str | None = None
    date_order: DateOrder | None = None
    encoding: str | None = None
    sheet: str | None = None
    censored: Rule | float | None = None
    classes: tuple[str, ...] = ()
    """Each of these is among the `covariates` too, whether or not it was named there."""
    layer: str | None = None
    crs: str | None = None

    def __post_init__(self) -> None:
        named = {str(name).casefold() for name in self.covariates}
        more = [name for name in dict.fromkeys(self.classes) if str(name).casefold() not in named]
        object.__setattr__(self, "covariates", (*self.covariates, *more))
        for name, kind in (("layout", Layout), ("decimal", Decimal), ("date_order", DateOrder)):
            if getattr(self, name) not in (None, *get_args(kind)):
                raise unknown(name, getattr(self, name), get_args(kind))
        if isinstance(self.censored, str):
            if self.censored not in get_args(Rule):
                raise unknown("censored", self.censored, [*get_args(Rule), "a number"])
        elif self.censored is not None:
            check_number(self.censored, "censored")
        for step in self.steps:
            check_number(step, "spacing", above=0)

    @property
    def steps(self) -> tuple[float, float]:
        return self.spacing if isinstance(self.spacing, tuple) else (self.spacing, self.spacing)


def several(given: Any) -> tuple[Any, ...]:
    if isinstance(given, np.ndarray):
        return tuple(given.ravel())
    if isinstance(given, Collection) and not isinstance(given, str):
        return tuple(given)
    return () if given is None else (given,)
