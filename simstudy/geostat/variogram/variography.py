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
    """The sample variogram: `distance`, `semivariance` and `pairs` along the dimension `lag`.

    It also holds the mean and standard deviation of each class's heads and tails.

    Parameters
    ----------
    estimator
        "matheron", "cressie_hawkins", "dowd", "covariogram", "correlogram", "ne_covariogram" or
        "ne_correlogram". Covariograms come as Ĉ(0) − Ĉ(h), correlograms as 1 − ρ̂(h).
    width, cutoff
        Classes are (0, w], (w, 2w], ... The defaults are gstat's: a third of the diagonal of
        the bounding box, in 15 classes.
    lag_tolerance
        Centre the classes on 0, w, 2w, ..., each reaching this far either way.
    direction, angle_tolerance
        Keep the pairs within the tolerance of a direction, in degrees clockwise from north.
    min_pairs
        Leave out classes with fewer pairs.

    >>> survey = Survey([[0, 0], [1, 0], [2, 0], [3, 0]], [1, 3, 2, 6])
    >>> estimate_variogram(survey, width=1, cutoff=1).semivariance.item()
    3.5
    """
    check_survey(survey)
    lags = Lags.up_to(cutoff, width, tolerance=lag_tolerance, min_pairs=min_pairs)
    lags = replace(lags, direction=direction, angle_tolerance=angle_tolerance)
    pairs = pairs_of(survey, lags)
    sample = estimate(pairs, estimator)
    sample.defined()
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
    """Fit a model by weighted least squares. It needs no start values, and warns unless converged.

    Parameters
    ----------
    sample
        Anything with the columns `distance`, `semivariance` and `pairs`.
    model
        "exponential", "spherical", "gaussian", "matern" or "power"; a list for a nested model.
    weights
        "cressie" minimises Σ N (γ̂ / γ − 1)². The others weight Σ (γ̂ − γ)² by "pairs" (N),
        "pairs_over_squared_distance" (N / h², gstat's default) or "none".
    nugget
        False holds the nugget at 0.
    smoothness
        Of a Matérn model. It is not fitted.
    fixed
        Parameters to hold, as in ``{"range": 30}``. Those of a nested model's second term are
        "partial_sill_2" and "range_2".

    >>> h = np.arange(1.0, 7.0)
    >>> sample = {"distance": h, "semivariance": 2.5 - 2 * np.exp(-h), "pairs": [100] * 6}
    >>> fit_variogram(sample, "exponential").model
    Exponential(nugget=0.5, partial_sill=2, range=3)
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
