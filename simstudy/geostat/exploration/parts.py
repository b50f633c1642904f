"""The part of a survey on which one model can be tried quickly."""

import numpy as np

from simstudy.geostat.survey import Survey


def largest_group(survey: Survey, most: int) -> Survey:
    """Each of its sites once, and a random `most` of them if there are more."""
    rows = max((rows for _, rows in survey.group_rows()), key=len)
    rows = rows[survey.sites.take(rows).places()[0]]
    return survey.ungrouped(np.sort(np.random.default_rng(0).permutation(rows)[:most]))
