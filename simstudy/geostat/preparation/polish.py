"""Median polish: a robust trend that is a row effect plus a column effect."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from simstudy.errors import InputError, warn
from simstudy.geostat.arrays import Floats, Integers, check_number
from simstudy.geostat.frame import Frame
from simstudy.geostat.sites import Sites, as_coordinates, levels
from simstudy.geostat.survey import Survey, check_one_group, check_survey

_MOST_SWEEPS = 1000


@dataclass(frozen=True, eq=False)
class MedianPolish:
    """The trend at the column `x[i]` and row `y[j]` is overall + x_effects[i] + y_effects[j]."""

    overall: float
    x: Floats
    x_effects: Floats
    y: Floats
    y_effects: Floats
    residuals: Floats
    """In the survey's order."""
    _frame: Frame = field(default=Frame(0.0), repr=False)

    def trend(self, points: ArrayLike) -> Floats:
        """The trend anywhere: linear between rows and columns, and continued beyond them."""
        x, y = self._frame.unwrapped(as_coordinates(points, "points")).T
        return self.overall + _along(self.x, self.x_effects, x) + _along(self.y, self.y_effects, y)


def median_polish(survey: Survey, cell: float | None = None) -> MedianPolish:
    """Sweep medians out of the rows (y) and then the columns (x), until nothing changes.

    The sites must lie on a lattice, which may have gaps and uneven spacing. For scattered sites,
    `cell` pools them into rows and columns of that width (Cressie 1993, section 3.5).

    >>> survey = Survey([[0, 0], [1, 0], [0, 1], [1, 1]], [1, 2, 11, 12])
    >>> median_polish(survey).trend([[0.5, 0.5], [2, 0]]).tolist()
    [6.5, 3.0]
    """
    check_survey(survey)
    check_one_group(survey, "polish")
    if cell is not None:
        check_number(cell, "cell", above=0)
    elif not in_rows_and_columns(survey.sites):
        raise InputError("median polish needs sites in rows and columns: set cell to pool them")
    columns, rows = _lines(survey.sites, cell)
    east, north = survey.sites.unwrapped.T
    x = np.bincount(columns, east) / np.bincount(columns)
    y = np.bincount(rows, north) / np.bincount(rows)
    centre = float(np.median(survey.values))
    residuals, x_effects, y_effects = survey.values - centre, np.zeros(len(x)), np.zeros(len(y))
    tolerance = 1e-12 * np.abs(residuals).max()
    for _ in range(_MOST_SWEEPS):
        moves = _sweep(residuals, rows, y_effects), _sweep(residuals, columns, x_effects)
        if max(moves) <= tolerance:
            break
    else:
        warn(f"median polish had not settled after {_MOST_SWEEPS} sweeps")
    x_centre, y_centre = float(np.median(x_effects)), float(np.median(y_effects))
    overall, frame = centre + x_centre + y_centre, survey.sites.frame
    x_effects, y_effects = x_effects - x_centre, y_effects - y_centre
    polish = MedianPolish(overall, x, x_effects, y, y_effects, residuals, frame)
    if cell is not None:  # A site need not lie on its row or column.
        residuals[:] = survey.values - polish.trend(survey.coordinates)
    return polish


def in_rows_and_columns(sites: Sites) -> bool:
    """Whether the average row and the average column each hold at least two sites."""
    return all(2 * (line.max() + 1) <= len(sites) for line in _lines(sites, None))


def _lines(sites: Sites, cell: float | None) -> Integers:
    """Each site's column and row."""
    points = sites.unwrapped
    offsets = (points - points.min(axis=0)).T
    if cell is not None:
        offsets = np.floor(offsets / cell + 1e-7)
    return levels(offsets, 1e-9 * float(offsets.max()))


def _sweep(residuals: Floats, line: Integers, effects: Floats) -> float:
    """Move each line's median from its residuals to its effect. Returns the largest move."""
    ordered, sizes = residuals[np.lexsort((residuals, line))], np.bincount(line)
    starts = sizes.cumsum() - sizes
    medians = (ordered[starts + (sizes - 1) // 2] + ordered[starts + sizes // 2]) / 2
    residuals -= medians[line]
    effects += medians
    return float(np.abs(medians).max())


def _along(knots: Floats, effects: Floats, at: Floats) -> Floats:
    if len(knots) == 1:
        return np.full(len(at), effects[0])
    left = np.clip(np.searchsorted(knots, at) - 1, 0, len(knots) - 2)
    slopes = np.diff(effects) / np.diff(knots)
    return np.asarray(effects[left] + slopes[left] * (at - knots[left]))
