"""`estimate_variogram` and `fit_variogram`: a user's arguments in, and a Dataset or a fit out."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from simstudy.errors import InputError
from simstudy.geostat.arrays import Dataset, as_dataset, as_floats
from simstudy.geostat.models import named_models
from simstudy.geostat.status import warn_of
from simstudy.geostat.survey import Survey, check_survey
from simstudy.geostat.variogram.estimators import SampleVariogram, estimate
from simstudy.geostat.variogram.fitting import VariogramFit, Weights
from simstudy.geostat.variogram.held import as_fixed
from simstudy.geostat.variogram.lags import Lags
from simstudy.geostat.variogram.nested import fit_structures
from simstudy.geostat.variogram.pairs import pairs_of


def estimate_variogram(
    survey: Survey,
    estimator: str = "matheron",
    *,
    width: float | None = None,
    cutoff: float | None = None,
    lag_tolerance: float | None = None,
    direction: float | None = None,
    angle_tolerance: float = 22.5,
    min_pairs: int = 1,
) -> Dataset:
    """Estimate the sample variogram: how much values differ, by the distance between them.

    Pairs of sites are sorted into lag classes, which by default are gstat's. Sites at one place
    form no pair, and pairs form within a group only. Below, d is the difference between a pair's
    two values, N is the number of pairs, and s² is the survey's variance with divisor n.

    Parameters
    ----------
    survey : Survey
        The data. A pair is weighted by the product of its sites' weights, if there are any.
    estimator : str, optional
        One of these, or the name of one that you have registered:

        - "matheron": ``mean(d²) / 2``.
        - "cressie_hawkins": ``mean(√|d|)⁴ / (0.457 + 0.494 / N) / 2``, which resists outliers.
        - "dowd": ``2.198 × median(|d|)² / 2``, which resists them too. It ignores weights.
        - "covariogram": s² less the mean product of a pair's deviations from the survey's mean.
        - "correlogram": that, over s².
        - "ne_covariogram": s² less the covariance of heads and tails, each about its own mean.
        - "ne_correlogram": 1 less the correlation of heads and tails.
    width : float, optional
        The width w of the lag classes (0, w], (w, 2w], and so on. By default there are 15.
    cutoff : float, optional
        The longest distance. By default it is a third of the diagonal of the sites' bounding box.
    lag_tolerance : float, optional
        Centre the classes on 0, w, 2w and so on, each reaching this far either way, as in GSLIB.
    direction : float, optional
        Keep only the pairs that lie in this direction, in degrees clockwise from north.
    angle_tolerance : float, optional
        How many degrees a pair may be off that direction, either way.
    min_pairs : int, optional
        Leave out the classes with fewer pairs.

    Returns
    -------
    xarray.Dataset
        By `lag`: the mean `distance` of the class's pairs, their `semivariance` (γ, not 2γ), and
        the number of `pairs`. `head_mean`, `tail_mean`, `head_sd` and `tail_sd` describe the values
        at the pairs' two ends. The head lies in `direction` from the tail; without a direction,
        each site counts as both.

    Warns
    -----
    DoubtfulResultWarning
        If classes are left out because the estimator is undefined in them.

    References
    ----------
    - Curriero, F. C., Hohn, M. E., Liebhold, A. M. and Lele, S. R. (2002). A statistical evaluation
      of non-ergodic variogram estimators. *Environmental and Ecological Statistics*.
    - Cressie, N. and Hawkins, D. M. (1980). Robust estimation of the variogram: I. *Mathematical
      Geology* 12.

    Examples
    --------
    Neighbours differ by 2, 1 and 4, which gives (4 + 1 + 16) / 6. Sites two apart differ by 1 and
    3, which gives (1 + 9) / 4.

    >>> import simstudy as ss
    >>> survey = ss.Survey([[0, 0], [1, 0], [2, 0], [3, 0]], [1, 3, 2, 6])
    >>> sample = ss.estimate_variogram(survey, width=1, cutoff=2)
    >>> sample.semivariance.values.round(6), sample.pairs.values
    (array([3.5, 2.5]), array([3, 2]))
    """
    check_survey(survey)
    lags = Lags.up_to(cutoff, width, tolerance=lag_tolerance, min_pairs=min_pairs)
    lags = replace(lags, direction=direction, angle_tolerance=angle_tolerance)
    pairs = pairs_of(survey, lags)
    sample = estimate(pairs, estimator)
    sample.defined()  # This warns of the undefined classes, which are left out below.
    columns = {
        "distance": sample.distance,
        "semivariance": sample.semivariance,
        "pairs": sample.pairs.astype(np.int64),
        "head_mean": pairs.mean + pairs.head_excess,
        "tail_mean": pairs.mean + pairs.tail_excess,
        "head_sd": np.sqrt(pairs.head_variance),
        "tail_sd": np.sqrt(pairs.tail_variance),
    }
    kept = np.isfinite(sample.semivariance)
    defined = {name: column[kept] for name, column in columns.items()}
    return as_dataset("lag", defined).assign_attrs(estimator=estimator)


def fit_variogram(
    sample: Dataset,
    model: str | Sequence[str] = "exponential",
    *,
    weights: Weights = "cressie",
    nugget: bool = True,
    smoothness: float = 1.5,
    fixed: Mapping[str, float] | None = None,
) -> VariogramFit:
    """Fit a model to a sample variogram by weighted least squares. It needs no start values.

    Parameters
    ----------
    sample : xarray.Dataset, DataFrame or mapping
        What `estimate_variogram` returns, or anything else with the columns `distance`,
        `semivariance` and `pairs`.
    model : str or list of str, optional
        "exponential", "spherical", "gaussian", "matern" or "power". A list of up to three gives a
        nested model.
    weights : {"cressie", "pairs", "pairs_over_squared_distance", "none"}, optional
        With N pairs at the distance h, "cressie" minimises ``Σ N (sample / model − 1)²``. The
        others minimise ``Σ w (sample − model)²``, where w is N, N / h² (gstat's default) or 1.
    nugget : bool, optional
        False holds the nugget at 0.
    smoothness : float, optional
        The smoothness of a Matérn model. It is not fitted.
    fixed : mapping of str to float, optional
        Parameters to hold, as in ``{"range": 30}``. Those of a nested model's second term are
        "partial_sill_2" and "range_2".

    Returns
    -------
    VariogramFit
        The fitted `model`, whose range is the practical range; the `objective`; and the `status`.

    Warns
    -----
    DoubtfulResultWarning
        Unless the fit's `status` is "converged".

    References
    ----------
    Cressie, N. (1985). Fitting variogram models by weighted least squares. *Mathematical Geology*
    17, 563–586.

    Examples
    --------
    The curve 2.5 − 2 exp(−h) starts at 0.5, rises by 2, and has a practical range of 3.

    >>> import simstudy as ss
    >>> import numpy as np
    >>> h = np.arange(1.0, 7.0)
    >>> sample = {"distance": h, "semivariance": 2.5 - 2 * np.exp(-h), "pairs": [100] * 6}
    >>> fit = ss.fit_variogram(sample, "exponential")
    >>> {name: round(value, 3) for name, value in fit.model.parameters().items()}
    {'nugget': 0.5, 'partial_sill': 2.0, 'range': 3.0}
    >>> print(fit.status)
    converged
    """
    table, held = _as_table(sample), as_fixed(fixed)
    if not nugget and held.setdefault("nugget", 0.0) != 0:
        raise InputError("nugget=False holds the nugget at 0, and fixed elsewhere: leave out one")
    fit = fit_structures(table, named_models(model, smoothness), weights, held)
    warn_of(fit.status)
    return fit


def _as_table(sample: Dataset) -> SampleVariogram:
    try:
        table = SampleVariogram(*(as_floats(sample[key], key) for key in SampleVariogram._fields))
    except (KeyError, TypeError, IndexError):
        raise InputError(
            "a sample variogram needs distance, semivariance and pairs: see estimate_variogram"
        ) from None
    if table.distance.ndim != 1 or any(column.shape != table.distance.shape for column in table):
        raise InputError("distance, semivariance and pairs must be columns of one length")
    for name in ("distance", "pairs"):
        if not (np.isfinite(getattr(table, name)) & (getattr(table, name) > 0)).all():
            raise InputError(f"every lag needs a positive, finite '{name}'")
    order = np.argsort(table.distance, kind="stable")
    return SampleVariogram(*(column[order] for column in table)).defined()
