"""The sample variogram by distance and time lag."""

from itertools import chain

import numpy as np

from simstudy.errors import InputError
from simstudy.geostat.arrays import Dataset, Floats, as_dataset, check_count
from simstudy.geostat.multivariate.space_time import Visits, times_of
from simstudy.geostat.survey import Survey
from simstudy.geostat.variogram.lags import Lags
from simstudy.geostat.variogram.search import searches

_COLUMNS = ("pairs", "distance", "time_lag", "semivariance")


def space_time_variogram(visits: Visits, lags: Lags, time_lags: int) -> list[dict[str, Floats]]:
    """Matheron's estimator: for each class in time, a row for each class in space that has pairs.

    Time lags are rounded to multiples of the step between visits. Those that round to 0 but are
    not 0 make a class of their own. The first class in space holds each site with itself.
    """
    classes, size = lags.resolve(visits.places), len(visits.places)
    own = np.arange(size)
    lists = [search() for search in searches(visits.places.positions, own, classes)]
    pairs, numbers = np.concatenate([part for _, part in lists]), np.arange(classes.number) + 1
    heads, tails = np.concatenate([own, pairs["head"]]), np.concatenate([own, pairs["tail"]])
    distances = np.concatenate([np.zeros(size), pairs["distance"]])
    member = np.concatenate([0 * own, *(numbers.repeat(np.diff(starts)) for starts, _ in lists)])
    if len(visits.times) < 2:
        raise InputError("a space-time variogram needs at least two times")
    values, gaps = visits.as_matrix(visits.values), visits.times - visits.times[:, None]
    steps = np.rint(gaps / _step_between_visits(visits.times))
    wanted = [n for n in np.unique(steps[gaps > 0]).tolist() if time_lags and n <= time_lags]
    in_time = chain([gaps == 0], ((gaps > 0) & (steps == n) for n in wanted))
    found, apart = [], member > 0
    for step, moments in enumerate(in_time):
        sums = np.zeros((4, classes.number + 1))
        # Across time, a pair of sites counts in both orders; a site with itself, once.
        orders = (heads, tails, apart | (step > 0)), (tails, heads, apart & (step > 0))
        for early, late in zip(*np.nonzero(moments), strict=True):
            for one, two, counts in orders:
                halves = (values[one, early] - values[two, late]) ** 2 / 2
                kept, gap = counts & ~np.isnan(halves), np.full(len(halves), gaps[early, late])
                for row, terms in enumerate((kept, distances, gap, halves)):
                    sums[row] += np.bincount(member[kept], terms[kept], classes.number + 1)
        sums = sums[:, sums[0] >= lags.min_pairs]
        found.append(dict(zip(_COLUMNS, (sums[0], *(sums[1:] / sums[0])), strict=True)))
    return found


def _step_between_visits(times: Floats) -> float:
    """The shortest step whose first five multiples reach the usual step, and mostly hold pairs.

    For even visits that is the shortest of all. It is not the day between two halves of a visit.
    """
    steps, lags = np.diff(times), (times - times[:, None])[np.triu_indices(len(times), 1)]
    for shortest in np.unique(steps):
        alike = steps[(steps >= shortest) & (steps < 2 * shortest)]
        step = float(shortest if shortest == steps.min() else np.median(alike))
        multiples = np.rint(lags / step)
        held = np.isin(np.arange(1, min(5, multiples.max()) + 1), multiples)
        if held.mean() > 0.5 and 5.5 * step >= np.median(steps):
            break
    return step


def estimate_space_time_variogram(
    survey: Survey, *, width: float | None = None, cutoff: float | None = None, time_lags: int = 5
) -> Dataset:
    """Estimate the sample variogram by distance and by time lag.

    Each value is half the mean squared difference of a class's pairs. The first class in space
    pairs each site with itself at other times.

    Parameters
    ----------
    survey : Survey
        The data. Its groups are its times: numbers, or dates, which count in days.
    width : float, optional
        The width w of the lag classes (0, w], (w, 2w], and so on. By default there are 15.
    cutoff : float, optional
        The longest distance. By default it is a third of the diagonal of the sites' bounding box.
    time_lags : int, optional
        The longest time lag, in steps between visits. The step is the shortest one, unless that is
        far below the usual one, as when a visit takes two days. Pairs within a visit then have a
        class of their own.

    Returns
    -------
    xarray.Dataset
        The mean `distance` and `time_lag`, the `semivariance` and the number of `pairs`, by `lag`.

    References
    ----------
    Wikle, C. K. and Royle, J. A. Spatial statistical modeling in biology. *Encyclopedia of Life
    Support Systems*. Section 5.

    Examples
    --------
    Two sites differ by 2, and both rise by 4 in a week. Across sites and weeks, the differences are
    6 and 2, which gives (36 + 4) / 4.

    >>> import simstudy as ss
    >>> survey = ss.Survey([[0, 0], [1, 0]] * 2, [0, 2, 4, 6], groups=[0, 0, 7, 7])
    >>> sample = ss.estimate_space_time_variogram(survey, width=1, cutoff=1)
    >>> sample.distance.values, sample.time_lag.values, sample.semivariance.values
    (array([1., 0., 1.]), array([0., 7., 7.]), array([ 2.,  8., 10.]))
    """
    check_count(time_lags, "time_lags", at_least=0)
    lags, visits = Lags.up_to(cutoff, width), Visits(survey, times_of(survey).values)
    found = space_time_variogram(visits, lags, time_lags)
    return as_dataset("lag", {key: np.concatenate([own[key] for own in found]) for key in _COLUMNS})
