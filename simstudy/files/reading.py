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
    """The column of eastings or longitudes. A customary name is found unasked."""
    y: str | None = None
    """The column of northings or latitudes. A customary name is found unasked."""
    value: str | tuple[str, ...] | None = None
    """The column of values. Several columns become dates."""
    by: str | None = None
    """The column of dates or other groups."""
    covariates: tuple[str, ...] = ()
    """Further columns: of numbers, or of text that names classes."""
    where: dict[str, str | tuple[str, ...]] = field(default_factory=dict)
    """Keep only the rows with these labels, by column, as in `where.soil=clay`."""
    layout: Layout = "auto"
    """`table` has a header. `park` has none, and holds x, y and a column for each date. `grid` is a
    matrix as printed, with north at the top."""
    spacing: Positive | tuple[Positive, Positive] = 1.0
    """The distance between the cells of a `grid` layout, or one for each of x and y."""
    geographic: bool | None = None
    """Whether x and y are longitude and latitude, as columns so named are taken to be. Distances
    are then in km."""
    missing: tuple[float | str, ...] = ()
    """Codes that stand for no data, such as -999."""
    decimal: Decimal | None = None
    """The decimal mark, where the file leaves it open."""
    separator: str | None = None
    """What separates the columns: a character, `tab` or `whitespace`. By default it is detected."""
    date_order: DateOrder | None = None
    """Whether the day or the month comes first, where the dates leave it open."""
    encoding: str | None = None
    """A code page such as `cp1251`, for a file whose names come out garbled."""
    sheet: str | None = None
    """The sheet of a workbook."""
    censored: Rule | float | None = None
    """What a value such as `<0.5` becomes: half its limit, the limit, zero, a dropped row or a
    number."""
    classes: tuple[str, ...] = ()
    """The columns that are classes, although they are written as numbers. Each is among the
    `covariates` too, whether or not it was named there."""
    layer: str | None = None
    """The layer of a GIS file, or a file in an archive."""
    crs: str | None = None
    """The coordinate system, as in `EPSG:28992`. A file that has another is brought into it."""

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
