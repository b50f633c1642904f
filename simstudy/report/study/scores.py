"""A study's Dataset, cut into the series that tables and figures are made of."""

import json
from dataclasses import dataclass

import numpy as np
import xarray as xr

from simstudy.config.keys import Label, Where, matches
from simstudy.geostat.arrays import Floats
from simstudy.geostat.models import PARAMETERS
from simstudy.performance.measures import baseline_among
from simstudy.study.cells import all_cells
from simstudy.study.storage.format import study_of

_NAMES = {"rmspe": "RMSPE", "mae": "MAE", "crps": "CRPS"}


@dataclass(frozen=True)
class CellScores:
    """One cell: for each method that ran there, each variable by replicate."""

    labels: dict[str, Label]
    series: dict[str, dict[str, np.ndarray]]
    baseline: str

    @property
    def rivals(self) -> list[str]:
        return [method for method in self.series if method != self.baseline]

    def paired(self, method: str, score: str = "rmspe") -> tuple[Floats, Floats]:
        """The method's scores and the baseline's, on the replicates where both have one."""
        own, other = self.series[method][score], self.series[self.baseline][score]
        both = np.isfinite(own) & np.isfinite(other)
        return own[both], other[both]

    def count(self, method: str, status: str | None = None) -> int:
        """How many replicates ran, or ended with `status`."""
        statuses = self.series[method]["status"]
        return int(np.count_nonzero(statuses == status if status else statuses != ""))


class Scores:
    def __init__(self, results: xr.Dataset) -> None:
        self.results, self.study = results, study_of(results)
        self.methods: list[str] = list(self.study.design["method"])
        order, shape = (
            [*self.study.factors, "method", "replicate"],
            (-1, len(self.methods), results.sizes["replicate"]),
        )
        arrays = {str(k): v.transpose(*order).values.reshape(shape) for k, v in results.items()}
        self.imitation = json.loads(results.attrs.get("imitation", "{}"))
        self.cells: list[CellScores] = []
        for row, cell in enumerate(all_cells(self.study)):
            series = {
                method: {name: array[row, column] for name, array in arrays.items()}
                for column, method in enumerate(self.methods)
                if (arrays["status"][row, column] != "").any()
            }
            if series:
                baseline = baseline_among(list(series), self.study.baseline)
                self.cells.append(CellScores(cell.labels, series, baseline))
        numeric = [n for n, a in arrays.items() if a.dtype.kind == "f" and np.isfinite(a).any()]
        self.parameters = [name for name in numeric if name.rstrip("_23") in PARAMETERS]
        self.errors = [n for n in numeric if n.endswith("_error") and n[:-6] in self.parameters]
        self.scores = [name for name in numeric if name not in (*self.parameters, *self.errors)]

    def where(self, where: Where) -> list[CellScores]:
        return [cell for cell in self.cells if matches(where, cell.labels)]


def varying(cells: list[CellScores]) -> list[str]:
    """The factors that tell these cells apart."""
    return (
        [f for f in cells[0].labels if len({cell.labels[f] for cell in cells}) > 1] if cells else []
    )


def title_of(score: str) -> str:
    return _NAMES.get(score, score.replace("_", " "))
