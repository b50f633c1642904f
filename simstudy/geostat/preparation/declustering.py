"""Cell declustering."""

import math

import numpy as np

from simstudy.geostat.arrays import check_number
from simstudy.geostat.survey import Survey, check_survey, survey_at

_SHIFTS = (np.arange(4) + 0.5) / 4


def decluster(survey: Survey, cell: float | None = None) -> Survey:
    """Weight the sites by cell declustering, so that crowded ones count for less.

    A site's weight is in proportion to one over the number of sites in its square cell. It is
    averaged over 16 shifts of the cells. Each group is weighted apart.

    Parameters
    ----------
    survey : Survey
        The data.
    cell : float, optional
        The side of a cell. By default it is 1.5 times the spacing that the sites would have if they
        were spread evenly.

    Returns
    -------
    Survey
        The same survey with `weights`, which average 1. Variograms weight each pair by the product
        of its sites' weights.

    References
    ----------
    Deutsch, C. V. and Journel, A. G. (1992). *GSLIB: Geostatistical Software Library*. Oxford
    University Press.

    Examples
    --------
    The two sites that share a cell count as much as the lone one.

    >>> import simstudy as ss
    >>> survey = ss.Survey([[0, 0], [0, 0.01], [10, 0]], [1, 1, 4])
    >>> ss.decluster(survey, cell=1).weights.round(6)
    array([0.75, 0.75, 1.5 ])
    """
    check_survey(survey)
    if cell is not None:
        check_number(cell, "cell", above=0)
    weights = np.zeros(len(survey))
    for _, rows in survey.group_rows():
        points = survey.sites.flattened[rows]
        points = points - points.min(axis=0)
        width, height = points.max(axis=0)
        even = max(math.sqrt(width * height / len(rows)), max(width, height) / len(rows)) or 1.0
        side = cell or 1.5 * even
        columns, lines = np.floor(points.T[:, None] / side + _SHIFTS[:, None] + 1e-9)
        for keys in (column * (line.max() + 1) + line for column in columns for line in lines):
            _, own, crowds = np.unique(keys, return_inverse=True, return_counts=True)
            weights[rows] += len(rows) / (len(crowds) * crowds[own] * _SHIFTS.size**2)
    return survey_at(survey.sites, survey.values, survey.groups, weights)
