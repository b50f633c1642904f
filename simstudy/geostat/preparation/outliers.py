"""The outlier threshold and neighbouring-median cleaner of Park et al. (2012)."""

import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np

from simstudy.errors import warn
from simstudy.geostat.arrays import Floats, Mask, check_number
from simstudy.geostat.survey import Survey, check_survey

_REPLACEMENT_VARIANCE = 0.36
"""τ² in the appendix: that of a median of four neighbours, relative to one value's."""


@dataclass(frozen=True, eq=False)
class Cleaned:
    """A survey without its outliers, as `clean_outliers` returns it.

    Attributes
    ----------
    survey : Survey
        The survey, with its outliers replaced.
    outliers : numpy.ndarray of bool
        Which of the rows were outliers.
    threshold : float, None or dict
        M, or None where it is undefined. For a survey with groups, a dictionary by group.
    status : str or dict
        "estimated", "given", or "undefined: " and the reason. With groups, a dictionary too.
    """

    survey: Survey
    outliers: Mask
    threshold: Any
    status: Any


def clean_outliers(survey: Survey, threshold: float | None = None) -> Cleaned:
    """Replace each outlier by the median of its four neighbours.

    An outlier is a value further than a threshold M from the median. The neighbours are the four
    nearest other sites, with their original values. At an edge or a gap they lie further off, and
    all sites that tie for the fourth place take part. Each group, such as a date, is cleaned apart.

    Parameters
    ----------
    survey : Survey
        The data. Park et al. transform their counts first.
    threshold : float, optional
        M, in the units of the values. By default it is estimated as in the paper's appendix.

    Returns
    -------
    Cleaned
        The cleaned `survey`, the mask of `outliers`, the `threshold` and its `status`.

    Warns
    -----
    DoubtfulResultWarning
        If M cannot be estimated. Nothing is then flagged.

    References
    ----------
    Park, J.-J., Shin, K.-I., Lee, J.-H., Lee, S. E., Lee, W.-K. and Cho, K. (2012). Detecting and
    cleaning outliers for robust estimation of variogram models in insect count data. *Ecological
    Research*.

    Examples
    --------
    The 40 in the middle of this grid has the neighbours 2, 3, 4 and 5.

    >>> import simstudy as ss
    >>> grid = [(x, y) for x in range(3) for y in range(3)]
    >>> cleaned = ss.clean_outliers(ss.Survey(grid, [1, 2, 1, 3, 40, 4, 1, 5, 1]), threshold=10)
    >>> cleaned.survey.values[cleaned.outliers]
    array([3.5])
    """
    check_survey(survey)
    if threshold is not None:
        check_number(threshold, "threshold", above=0)
    cleaned = clean(survey, threshold)
    statuses = {None: cleaned.status} if survey.groups is None else cleaned.status
    for label, status in statuses.items():
        if status.startswith("undefined"):
            where = "" if label is None else f" for {label}"
            warn(f"nothing was flagged{where}, as the threshold is {status}; give a threshold")
    return cleaned


def clean(survey: Survey, given: float | None) -> Cleaned:
    values, outliers = survey.values.copy(), np.zeros(len(survey), dtype=bool)
    thresholds, statuses = {}, {}
    for label, rows in survey.group_rows():
        own = survey.values[rows]
        deviations = np.abs(own - np.median(own))
        threshold, statuses[label] = (given, "given") if given else park_threshold(deviations)
        thresholds[label] = threshold
        if threshold is not None and (flagged := deviations > threshold).any():
            outliers[rows] = flagged
            positions, slack = survey.sites.positions[rows], survey.sites.frame.resolution
            values[rows[flagged]] = _neighbouring_medians(positions, own, flagged, slack)
    if survey.groups is None:
        return Cleaned(survey.with_values(values), outliers, thresholds[None], statuses[None])
    return Cleaned(survey.with_values(values), outliers, thresholds, statuses)


def park_threshold(deviations: Floats) -> tuple[float | None, str]:
    """M, from the absolute deviations about the median.

    Their first two moments give the share γ and the variance κ² of the contamination. The
    cut-off m at which cleaning leaves the variance unbiased then enters an empirical formula.
    """
    from scipy.optimize import brentq

    spread = 1.483 * float(np.median(deviations))
    if spread == 0:
        return None, "undefined: over half the values equal the median, so the MAD is 0"
    first = float(deviations.mean()) * math.sqrt(math.pi / 2) / spread
    second = float(np.mean((deviations / spread) ** 2))
    excess = second - 2 * first + 1
    share = (first - 1) ** 2 / excess if excess else math.inf
    if not 0 < share < 1:
        return None, f"undefined: the contamination share, {share:.3g}, is outside (0, 1)"
    variance = (second - 1) / share
    if variance <= 0:
        return None, "undefined: the contamination's variance is not positive"

    def bias(cut: float) -> float:
        beyond = NormalDist().cdf
        outlying = (_REPLACEMENT_VARIANCE - variance - 1) * beyond(-cut / math.sqrt(1 + variance))
        ordinary = (_REPLACEMENT_VARIANCE - 1) * beyond(-cut)
        return 2 * (share * outlying + (1 - share) * ordinary) + share * variance

    # The bias rises with the cut-off, so its magnitude is least at its root, or else at 3.
    cut = brentq(bias, -3, 3) if bias(3) > 0 else 3.0
    multiple = 3.08 + 0.63 * cut - 0.33 * cut**2 - 11.47 * share + 29.23 * share**2
    return spread * (multiple + 0.02 * math.sqrt(variance)), "estimated"


def _neighbouring_medians(positions: Floats, values: Floats, flagged: Mask, slack: float) -> Floats:
    from scipy.spatial import KDTree

    tree, sites = KDTree(positions), np.flatnonzero(flagged)
    reach = tree.query(positions[sites], [min(5, len(values))])[0][:, 0] + slack
    around = tree.query_ball_point(positions[sites], reach)
    others = (np.setdiff1d(near, site) for site, near in zip(sites, around, strict=True))
    return np.array([np.median(values[near]) for near in others])
