"""`fit_preferential`, which joins the joint model to the files that may bound its region."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from simstudy.files.gis.boundary import Boundary
from simstudy.geostat.arrays import as_floats
from simstudy.geostat.models import named_models
from simstudy.geostat.preferential.cover import CELLS, Cover
from simstudy.geostat.preferential.joint import PreferentialFit, estimate_preferential
from simstudy.geostat.status import warn_of
from simstudy.geostat.survey import Survey, check_survey
from simstudy.geostat.trend import TrendTerms
from simstudy.geostat.variogram.held import as_fixed


def fit_preferential(
    survey: Survey,
    model: str = "exponential",
    *,
    region: Any = None,
    trend: TrendTerms = None,
    fixed: Mapping[str, float] | None = None,
    smoothness: float = 1.5,
    cells: int = CELLS,
) -> PreferentialFit:
    """Fit the values together with the sites, which may favour places where the field is high or
    low (Diggle, Menezes and Su 2010).

    The values are as in `fit_likelihood`. The sites are a Poisson process whose log intensity is a
    constant plus `preference` times the field.

    Parameters
    ----------
    region
        Where sites could have been placed: (xmin, ymin, xmax, ymax), a shapely polygon, a
        GeoDataFrame or a file of polygons. Its empty parts are data. Without one, a warning says
        that the sites' convex hull is used.
    cells
        The region is cut into about so many. Coarse ones understate a strong preference.

    Returns
    -------
    A fit with `preference`, `preference_error`, the `p_value` of no preference, `coefficients`,
    `model` and `predict`.

    >>> import numpy as np
    >>> points = np.random.default_rng(0).beta(3, 1, (40, 2))  # Crowded where x + y is high.
    >>> survey = Survey(points, points.sum(axis=1) + np.sin(9 * points[:, 0]) / 5)
    >>> fit_preferential(survey, region=(0, 0, 1, 1), fixed={"range": 2}, cells=100).preference > 0
    True
    """
    check_survey(survey)
    families, cover = named_models(model, smoothness), _cover(region, survey)
    fit = estimate_preferential(survey, families, cover, cells, as_fixed(fixed), trend)
    warn_of(fit.status)
    return fit


def _cover(region: Any, survey: Survey) -> Cover:
    sites = survey.sites
    if region is None:
        return Cover.of_hull(sites)
    if not (isinstance(region, str | Path) or hasattr(region, "geom_type")):
        return Cover.of_box(as_floats(region, "region"), sites)
    return Boundary.given(region, sites.frame).cover(sites)
