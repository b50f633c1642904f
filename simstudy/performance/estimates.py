"""The replicated estimates of one estimand, and how good they are."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from simstudy.geostat.arrays import Dataset, Floats
from simstudy.performance import measures
from simstudy.performance.measures import Measured


class Estimated(NamedTuple):
    """One value a replicate. The truth may vary too, as a population's mean does."""

    estimate: Floats
    standard_error: Floats
    estimate_lower: Floats
    estimate_upper: Floats
    true_value: Floats

    @classmethod
    def among(cls, columns: Mapping[str, Floats], label: str) -> "Estimated":
        return cls(*(columns[column_name(variable, label)] for variable in cls._fields))

    @property
    def errors(self) -> Floats:
        return self.estimate - self.true_value

    @property
    def bounds(self) -> tuple[Floats, Floats]:
        return self.estimate_lower, self.estimate_upper

    @property
    def replicates(self) -> int:
        """How many gave an estimate."""
        return int(np.isfinite(self.errors).sum())

    def ranked_intervals(self) -> tuple[Floats, Floats]:
        """Their ends less the truth, from the interval that holds it best to the worst miss."""
        below, above = (end - self.true_value for end in self.bounds)
        reach = np.where(self.errors > 0, self.errors - below, above - self.errors)
        rows = np.flatnonzero(np.isfinite(below + above + self.errors))
        with np.errstate(divide="ignore", invalid="ignore"):
            rows = rows[np.argsort(np.nan_to_num(np.abs(self.errors) / reach)[rows])]
        return below[rows], above[rows]


VARIABLES = Estimated._fields
"""In the results, each has the dimension `estimand`."""

OF_ESTIMATES: dict[str, Callable[[Estimated], Measured]] = {
    "true_value": lambda own: measures.mean(np.where(np.isnan(own.errors), np.nan, own.true_value)),
    "mean": lambda own: measures.mean(np.where(np.isnan(own.errors), np.nan, own.estimate)),
    "bias": lambda own: measures.mean(own.errors),
    "empirical_se": lambda own: measures.empirical_se(own.errors),
    "model_se": lambda own: measures.rmse(own.standard_error),
    "model_se_error": lambda own: measures.model_se_error(own.errors, own.standard_error),
    "mse": lambda own: measures.mse(own.errors),
    "rmse": lambda own: measures.rmse(own.errors),
    "coverage": lambda own: measures.coverage(*own.bounds, own.true_value),
    "power": lambda own: measures.power(*own.bounds),
    "interval_width": lambda own: measures.mean(own.estimate_upper - own.estimate_lower),
}


def column_name(variable: str, label: str) -> str:
    """Its name among a replicate's scores. No score can be so named, as this is no identifier."""
    return f"{variable}:{label}"


def variable_and_label(column: str) -> tuple[str, str]:
    """The label is empty for a score or a parameter."""
    variable, _, label = column.partition(":")
    return variable, label


def flattened(results: Dataset) -> Dataset:
    """With a variable for each column of each estimand, in place of their dimension."""
    if "estimand" not in results.dims or "estimand" in results.status.dims:
        return results
    columns = {
        column_name(name, str(label)): results[name].sel(estimand=label, drop=True)
        for label in results.estimand.values
        for name in VARIABLES
    }
    return results.drop_dims("estimand").assign(columns)
