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
    """Fit the values together with the sites, which may favour high or low values.

    The values are as in `fit_likelihood`. The sites are a Poisson process with intensity
    ``exp(constant + preference × field)``. Use this only where you know that the values guided the
    sampling: clusters with another cause pass for a preference, and the map is then made worse.

    Parameters
    ----------
    survey : Survey
        The data.
    model : {"exponential", "spherical", "gaussian", "matern"}, optional
        The family of the field's covariance.
    region : tuple, shapely polygon, GeoDataFrame, str or Path, optional
        Where sites could have been placed: (xmin, ymin, xmax, ymax), polygons, or a file of them.
        Its empty parts count as avoided. The default is the sites' convex hull.
    trend : str or list of str, optional
        The terms of the mean beside the intercept: "x", "y", "linear" (both), "quadratic", or the
        names of the survey's covariates. It belongs to the values alone.
    fixed : mapping of str to float, optional
        Covariance parameters to hold, as in ``{"range": 30}``.
    smoothness : float, optional
        The smoothness of a Matérn model. It is not fitted.
    cells : int, optional
        The region is cut into about so many cells, 625 by default. Coarse ones understate a strong
        preference. The cells plus twice the sites may number 6,000 at most.

    Returns
    -------
    PreferentialFit
        It has `preference`, `preference_error`, the `p_value` of no preference, `model`,
        `coefficients` and `predict`.

    Warns
    -----
    DoubtfulResultWarning
        Unless the fit's `status` is "converged". Also if no region is given.

    References
    ----------
    Diggle, P. J., Menezes, R. and Su, T. (2010). Geostatistical inference under preferential
    sampling. *Applied Statistics* 59, 191–232.

    Examples
    --------
    These simulated sites crowd where the values are high. The fit finds that, and its map has a
    lower mean than the sample.

    >>> import simstudy as ss
    >>> import numpy as np
    >>> rng = np.random.default_rng(0)
    >>> places = rng.beta(3, 1, (40, 2))
    >>> survey = ss.Survey(places, places.sum(axis=1) + np.sin(9 * places[:, 0]) / 5)
    >>> fit = ss.fit_preferential(survey, region=(0, 0, 1, 1), fixed={"range": 2}, cells=100)
    >>> print(fit.preference > 0, fit.p_value < 0.01)
    True True
    >>> everywhere = fit.predict(rng.random((200, 2))).prediction.values
    >>> print(everywhere.mean() < survey.values.mean())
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
