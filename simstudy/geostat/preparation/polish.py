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
    """A trend of row and column effects, as `median_polish` returns it.

    At the column ``x[i]`` and the row ``y[j]``, it is ``overall + x_effects[i] + y_effects[j]``.

    Attributes
    ----------
    overall : float
        The common level.
    x : numpy.ndarray
        The coordinates of the columns.
    x_effects : numpy.ndarray
        Their effects, whose median is 0.
    y : numpy.ndarray
        The coordinates of the rows.
    y_effects : numpy.ndarray
        Their effects, whose median is 0.
    residuals : numpy.ndarray
        The values less the trend, in the survey's order.
    """

    overall: float
    x: Floats
    x_effects: Floats
    y: Floats
    y_effects: Floats
    residuals: Floats
    _frame: Frame = field(default=Frame(0.0), repr=False)

    def trend(self, points: ArrayLike) -> Floats:
        """Evaluate the trend, which is linear between rows and columns and continues beyond them.

        Parameters
        ----------
        points : array_like of shape (m, 2)
            Any coordinates.

        Returns
        -------
        numpy.ndarray
            The trend at each point.
        """
        x, y = self._frame.unwrapped(as_coordinates(points, "points")).T
        return self.overall + _along(self.x, self.x_effects, x) + _along(self.y, self.y_effects, y)


def median_polish(survey: Survey, cell: float | None = None) -> MedianPolish:
    """Fit a trend that resists outliers: a level, plus a row effect, plus a column effect.

    Medians are swept out of the rows (y) and then the columns (x), until nothing changes.

    Parameters
    ----------
    survey : Survey
        The data. Without `cell`, the sites must lie on a lattice, which may have gaps and uneven
        spacing.
    cell : float, optional
        For scattered sites, the width of the rows and columns into which they are pooled.

    Returns
    -------
    MedianPolish
        It has the `residuals`, the effects, and ``trend(points)``.

    Warns
    -----
    DoubtfulResultWarning
        If the sweeps have not settled after 1,000 rounds.

    References
    ----------
    Cressie, N. A. C. (1993). *Statistics for Spatial Data*, revised edition. Wiley. Section 3.5.

    Examples
    --------
    The values are x + 10y, except that the middle one is 50 too high. The trend ignores it.

    >>> import simstudy as ss
    >>> grid = [(x, y) for y in range(3) for x in range(3)]
    >>> polish = ss.median_polish(ss.Survey(grid, [0, 1, 2, 10, 61, 12, 20, 21, 22]))
    >>> polish.residuals
    array([ 0.,  0.,  0.,  0., 50.,  0.,  0.,  0.,  0.])
    >>> polish.trend([[1, 1], [0.5, 3]])
    array([11. , 30.5])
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
