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
    """`estimate` and `mc_error` by `measure`, taken over the dimension `replicate`.

    Always: mean, empirical_se. With `truth`: bias, mse, rmse. With `standard_errors`: model_se,
    model_se_error, and the interval_width and power of normal intervals at `level`; with both,
    coverage. With a `baseline` among the labels of `method`, paired by replicate: win_rate,
    efficiency_ratio, difference, relative_precision. docs/reference/statistics.md defines them.

    The whole results of a study with estimands stand alone. They give the measures of its report,
    from the true values and intervals that they hold.

    >>> values = xr.DataArray([1.0, 2.0, 3.0, 6.0], dims="replicate")
    >>> performance(values, truth=2).estimate.sel(measure=["bias", "mse"]).values.tolist()
    [1.0, 4.5]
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
