"""Performance measures of any replicated estimates or scores."""

from collections.abc import Callable
from functools import partial
from statistics import NormalDist

import numpy as np
import xarray as xr

from simstudy.errors import InputError, unknown
from simstudy.geostat.arrays import Floats, check_level
from simstudy.performance import measures
from simstudy.performance.estimates import OF_ESTIMATES, VARIABLES, Estimated
from simstudy.performance.measures import Measured

_Plan = dict[str, tuple[measures.Measure, list[xr.DataArray]]]
"""By its name: a measure, and what it is taken of."""


def performance(
    values: xr.DataArray | xr.Dataset,
    *,
    truth: float | xr.DataArray | None = None,
    standard_errors: xr.DataArray | None = None,
    baseline: str | None = None,
    level: float = 0.95,
) -> xr.Dataset:
    """Summarise replicated estimates or scores, with Monte Carlo standard errors.

    Each measure is taken over the dimension `replicate`, and missing replicates drop out pair by
    pair. What you give settles which measures there are:

    - Always: `mean` and `empirical_se`, the standard deviation of the values.
    - With `truth`: `bias`, `mse` and `rmse`.
    - With `standard_errors`: `model_se`, their root mean square; `model_se_error`, the percentage
      by which that passes the empirical SE; and for normal intervals, `interval_width` and `power`,
      the percentage that exclude 0.
    - With both: `coverage`, the percentage of intervals that hold the truth.
    - With `baseline`: `win_rate`, the percentage of replicates in which the baseline scores lower;
      `efficiency_ratio` and `difference`, the means of the ratio to the baseline and of the
      difference from it; and `relative_precision`, the percentage gain in 1 / variance.

    Parameters
    ----------
    values : xarray.DataArray or xarray.Dataset
        A score or an estimate, such as ``results.rmspe``. Or the whole results of a study with
        estimands, which take no other argument: they give the measures of the study's report, from
        the true values and the intervals that they hold.
    truth : float or xarray.DataArray, optional
        The true value.
    standard_errors : xarray.DataArray, optional
        The standard error of each value.
    baseline : str, optional
        The label, along the dimension `method`, that every method is paired with by replicate.
    level : float, optional
        The level of the intervals, between 0 and 1.

    Returns
    -------
    xarray.Dataset
        `estimate` and its `mc_error`, by `measure` and by the other dimensions of `values`.

    References
    ----------
    Morris, T. P., White, I. R. and Crowther, M. J. (2019). Using simulation studies to evaluate
    statistical methods. *Statistics in Medicine* 38, 2074–2102.

    Examples
    --------
    The errors are −1, −1, −1 and 7. Their mean is 1 and their standard deviation is 4, so the bias
    has a Monte Carlo error of 4 / √4.

    >>> import simstudy as ss
    >>> import xarray as xr
    >>> values = xr.DataArray([1.0, 1.0, 1.0, 9.0], dims="replicate")
    >>> bias = ss.performance(values, truth=2).sel(measure="bias")
    >>> bias.estimate.item(), bias.mc_error.item()
    (1.0, 2.0)
    """
    if not isinstance(values, xr.DataArray | xr.Dataset) or "replicate" not in values.dims:
        raise InputError("values must be a DataArray with the dimension 'replicate'")
    check_level(level)
    if isinstance(values, xr.DataArray):
        plan = _of_values(values, truth, standard_errors, level) | _paired(values, baseline)
    elif truth is None and standard_errors is None and baseline is None and level == 0.95:
        plan = _of_estimands(values)
    else:
        raise InputError("a Dataset takes no options: pick a DataArray, such as results.estimate")
    found = [
        xr.apply_ufunc(
            measure, *columns, input_core_dims=[["replicate"]] * len(columns),
            output_core_dims=[[], []], vectorize=True,
        )
        for measure, columns in plan.values()
    ]  # fmt: skip
    estimate, error = (xr.concat(part, "measure") for part in zip(*found, strict=True))
    return xr.Dataset({"estimate": estimate, "mc_error": error}, {"measure": np.array(list(plan))})


def _of_values(
    values: xr.DataArray,
    truth: float | xr.DataArray | None,
    standard_errors: xr.DataArray | None,
    level: float,
) -> _Plan:
    plan: _Plan = {key: (measures.OF_ONE[key], [values]) for key in ("mean", "empirical_se")}
    if truth is not None:
        plan |= {key: (measures.OF_ONE[key], [values - truth]) for key in ("bias", "mse", "rmse")}
    if standard_errors is not None:
        half_widths = NormalDist().inv_cdf((1 + level) / 2) * standard_errors
        bounds = [values - half_widths, values + half_widths]
        plan |= {
            "model_se": (measures.rmse, [standard_errors]),
            "model_se_error": (measures.model_se_error, [values, standard_errors]),
            "interval_width": (measures.mean, [2 * half_widths]),
            "power": (measures.power, bounds),
        }
        if truth is not None:
            plan["coverage"] = (measures.coverage, [*bounds, 0 * values + truth])
    return plan


def _paired(values: xr.DataArray, baseline: str | None) -> _Plan:
    if baseline is None:
        return {}
    labels = values["method"].values.tolist() if "method" in values.dims else []
    if baseline not in labels:
        raise unknown("baseline", baseline, labels)
    other = values.sel({"method": baseline}, drop=True)
    return {name: (measure, [values, other]) for name, measure in measures.PAIRED.items()}


def _of_estimands(results: xr.Dataset) -> _Plan:
    if not results.keys() >= set(VARIABLES):
        raise InputError("these results have no estimands: pick a DataArray, such as results.rmspe")

    def take(measure: Callable[[Estimated], Measured], *columns: Floats) -> Measured:
        return measure(Estimated(*columns))

    columns = [results[variable] for variable in VARIABLES]
    return {name: (partial(take, measure), columns) for name, measure in OF_ESTIMATES.items()}
