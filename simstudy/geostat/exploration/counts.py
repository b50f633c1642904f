"""Whether whole numbers were counted, or measured and rounded."""

import math
import re

import numpy as np
from scipy.spatial import KDTree

from simstudy.geostat.exploration.parts import largest_group
from simstudy.geostat.survey import Survey

_COUNTED = re.compile(r"counts?|n|num|numbers?|abundance|catch|cases|individuals")
_MEASURED = re.compile(
    r"heights?|elev(ation)?|alt(itude)?|depth|thickness|length|diameter|dbh|temp(erature)?|"
    r"rain(fall)?|precip(itation)?|weight|mass|biomass|yield|cover|percent|pct|age|year|"
    r"met(er|re)s?|m|cm|mm|km|ft|feet|kg|mg|ppm|ppb"
)
_SMALL = 20


def are_whole(survey: Survey) -> bool:
    """Whether the values could be counts at all."""
    return bool(survey.values.min() >= 0 and (survey.values == np.rint(survey.values)).all())


def look_like_counts(survey: Survey, name: str = "") -> bool:
    """By a word in the `name` of the values. Failing that, counts come near to zero somewhere, and
    neighbours differ by at least Poisson's noise, which grows with the count."""
    if not are_whole(survey):
        return False
    words = re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())
    for pattern, verdict in ((_COUNTED, True), (_MEASURED, False)):
        if any(map(pattern.fullmatch, words)):
            return verdict
    if survey.values.min() > max(_SMALL, np.median(survey.values) / 10):
        return False
    part = largest_group(survey, 20_000)
    nearest = KDTree(part.sites.positions).query(part.sites.positions, [2])[1][:, 0]
    ends = np.array([part.values, part.values.take(nearest, mode="clip")])
    totals, squares = ends.sum(axis=0), (ends[0] - ends[1]) ** 2
    order = np.argsort(totals, kind="stable")[np.count_nonzero(totals == 0) :]
    if len(order) < 9:
        return True
    # Of two Poisson counts with one mean, the squared difference is on average the total.
    low, _, high = np.array_split(squares[order] / totals[order], 3)
    tolerance = math.exp(-2.5 * math.sqrt(6 / len(low)))
    is_noisy = np.concatenate([low, high]).mean() > min(0.6, math.sqrt(tolerance))
    return bool(is_noisy and high.mean() >= tolerance * low.mean())
