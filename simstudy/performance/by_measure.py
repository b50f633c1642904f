"""Performance measures of any replicated estimates or scores."""

from statistics import NormalDist

import numpy as np
import xarray as xr

from simstudy.errors import InputError, unknown
from simstudy.geostat.arrays import Floats, check_level
from simstudy.performance import measures
from simstudy.performance.measures import Measured


def performance(
    values: xr.DataArray,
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
    efficiency_ratio, difference, relative_precision. docs/statistics.md defines them.

    >>> values = xr.DataArray([1.0, 2.0, 3.0, 6.0], dims="replicate")
    >>> performance(values, truth=2).estimate.sel(measure=["bias", "mse"]).values.tolist()
    [1.0, 4.5]
    """
    if not isinstance(values, xr.DataArray) or "replicate" not in values.dims:
        raise InputError("values must be a DataArray with the dimension 'replicate'")
    check_level(level)
    plan: dict[str, tuple[measures.Measure, list[xr.DataArray]]] = {
        "mean": (measures.mean, [values]),
        "empirical_se": (measures.empirical_se, [values]),
    }
    if truth is not None:
        plan |= {key: (measures.OF_ONE[key], [values - truth]) for key in ("bias", "mse", "rmse")}
    if standard_errors is not None:
        half_widths = NormalDist().inv_cdf((1 + level) / 2) * standard_errors
        plan |= {
            "model_se": (measures.rmse, [standard_errors]),
            "model_se_error": (measures.model_se_error, [values, standard_errors]),
            "interval_width": (measures.mean, [2 * half_widths]),
            "power": (_power, [values, half_widths]),
        }
        if truth is not None:
            plan["coverage"] = (measures.coverage, [values - truth, half_widths])
    if baseline is not None:
        labels = values["method"].values.tolist() if "method" in values.dims else []
        if baseline not in labels:
            raise unknown("baseline", baseline, labels)
        other = values.sel({"method": baseline}, drop=True)
        plan |= {name: (measure, [values, other]) for name, measure in measures.PAIRED.items()}
    found = [
        xr.apply_ufunc(
            measure, *columns, input_core_dims=[["replicate"]] * len(columns),
            output_core_dims=[[], []], vectorize=True,
        )
        for measure, columns in plan.values()
    ]  # fmt: skip
    estimate, error = (xr.concat(part, "measure") for part in zip(*found, strict=True))
    return xr.Dataset({"estimate": estimate, "mc_error": error}, {"measure": np.array(list(plan))})


def _power(values: Floats, half_widths: Floats) -> Measured:
    covered, error = measures.coverage(values, half_widths)
    return Measured(100 - covered, error)
