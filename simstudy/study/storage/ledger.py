"""The scores so far, in memory, and their shape as a Dataset."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from simstudy.config.keys import Label
from simstudy.errors import InputError
from simstudy.geostat.arrays import Floats, Mask
from simstudy.performance.estimates import VARIABLES, column_name, flattened, variable_and_label
from simstudy.study.cells import CellKey, all_cells
from simstudy.study.definition import Study
from simstudy.study.storage.stretch import STATUSES, Stretch

ALWAYS = ("rmspe", "nugget", "partial_sill", "range")
"""Variables that every results file has."""

SeriesKey = tuple[CellKey, str]


def series_key(stored: Sequence[Any], study: Study | None = None) -> SeriesKey:
    """A key as JSON gave it back. Where `study` has more factors, it takes their first levels."""
    firsts = {factor: next(iter(study.design[factor])) for factor in study.factors} if study else {}
    return tuple(sorted((firsts | dict(stored[0])).items())), stored[1]


@dataclass
class Series:
    """One method's replicates in one cell."""

    statuses: NDArray[np.uint8] = field(default_factory=lambda: np.zeros(0, np.uint8))
    scores: dict[str, Floats] = field(default_factory=dict)
    messages: dict[int, str] = field(default_factory=dict)

    def add(self, stretch: Stretch) -> None:
        place = slice(stretch.start, stretch.start + len(stretch.statuses))
        if place.stop > len(self.statuses):
            size = max(place.stop, len(self.statuses) * 5 // 4)
            self.statuses = _padded(self.statuses, size, 0)
            self.scores = {name: self.column(name, size) for name in self.scores}
        self.statuses[place] = stretch.statuses
        for name, values in stretch.scores.items():
            if name not in self.scores:
                self.scores[name] = np.full(len(self.statuses), np.nan)
            self.scores[name][place] = values
        self.messages |= stretch.messages

    def column(self, name: str, count: int) -> Floats:
        return _padded(self.scores.get(name, np.empty(0)), count, np.nan)

    def codes(self, count: int) -> NDArray[np.uint8]:
        return _padded(self.statuses, count, 0)

    def missing(self, count: int) -> Mask:
        return np.equal(self.codes(count), 0)

    @property
    def extent(self) -> int:
        """One past the last replicate that has run."""
        return len(np.trim_zeros(self.statuses, "b"))


class Ledger(dict[SeriesKey, Series]):
    """Every series that has, or is about to have, scores."""

    def __missing__(self, key: SeriesKey) -> Series:
        return self.setdefault(key, Series())

    @classmethod
    def from_dataset(cls, results: xr.Dataset, study: Study) -> "Ledger":
        ledger, order = cls(), [*study.factors, "method", "replicate"]
        count, results = results.sizes["replicate"], flattened(results)
        arrays = {str(k): v.transpose(*order).values.reshape(-1, count) for k, v in results.items()}
        statuses, messages = arrays.pop("status"), arrays.pop("message")
        for row, key in enumerate(_keys(study)):
            codes = np.array([STATUSES.index(status) for status in statuses[row]], np.uint8)
            if codes.any():
                texts = {i: text for i, text in enumerate(messages[row]) if text}
                ledger[key] = Series(
                    codes, {name: a[row].copy() for name, a in arrays.items()}, texts
                )
        return ledger

    def with_factors_of(self, study: Study) -> "Ledger":
        """Scores from before a setting became a factor belong to its first level."""
        ledger = Ledger()
        for old, series in self.items():
            key = series_key(old, study)
            if key not in ledger:
                ledger[key] = series
                continue
            for row in np.flatnonzero(series.statuses).tolist():
                scores = {name: values[row : row + 1] for name, values in series.scores.items()}
                ledger[key].add(Stretch(row, series.statuses[row : row + 1], scores, {}))
            ledger[key].messages |= series.messages
        return ledger

    def extents(self) -> dict[SeriesKey, int]:
        """Of each series that has scores."""
        return {key: series.extent for key, series in self.items() if series.extent}

    def to_dataset(self, study: Study, counts: Mapping[SeriesKey, int]) -> xr.Dataset:
        """The first `counts` replicates of each series there, on the study's full design."""
        keys, longest = _keys(study), max(counts.values())
        columns = dict.fromkeys(name for key in keys if key in counts for name in self[key].scores)
        of_estimands = [name for name in columns if variable_and_label(name)[1]]
        others = columns.keys() - {*ALWAYS, *of_estimands}
        for name in others.intersection([*study.design, "replicate", "status", "message"]):
            raise InputError(
                f"the score or parameter '{name}' has the name of a dimension: rename it"
            )
        arrays = {
            name: np.full((len(keys), longest), np.nan)
            for name in (*ALWAYS, *sorted(others), *of_estimands)
        }
        codes = np.zeros((len(keys), longest), np.uint8)
        messages = np.full(codes.shape, "", dtype=object)
        for row, key in enumerate(keys):
            if count := counts.get(key):
                series = self[key]
                codes[row, :count] = series.codes(count)
                for name, array in arrays.items():
                    array[row, :count] = series.column(name, count)
                for replicate, text in series.messages.items():
                    messages[row, replicate : min(replicate + 1, count)] = text
        estimates = {name: arrays.pop(name) for name in of_estimands}
        variables = {
            name: a for name, a in arrays.items() if name in ALWAYS or not np.isnan(a).all()
        }
        variables |= {"status": np.array(STATUSES, dtype=object)[codes], "message": messages}
        coordinates = {f: _coordinate(list(study.design[f])) for f in (*study.factors, "method")}
        coordinates["replicate"] = np.arange(longest)
        shape = [len(labels) for labels in coordinates.values()]
        results = xr.Dataset(
            {name: (list(coordinates), array.reshape(shape)) for name, array in variables.items()},
            coordinates,
        )
        return _with_estimands(results, estimates) if estimates else results


def _with_estimands(results: xr.Dataset, columns: Mapping[str, Floats]) -> xr.Dataset:
    """The columns of the estimands become variables with one more dimension, the last."""
    for name in {"estimand", *VARIABLES}.intersection(map(str, results.variables)):
        raise InputError(f"'{name}' is taken by the results of the estimands: rename yours")
    labels = list(dict.fromkeys(variable_and_label(name)[1] for name in columns))
    dimensions, shape = (*results.status.dims, "estimand"), (*results.status.shape, len(labels))
    stacked = {
        name: np.stack([columns[column_name(name, label)] for label in labels], axis=-1)
        for name in VARIABLES
    }
    variables = {name: (dimensions, array.reshape(shape)) for name, array in stacked.items()}
    return results.assign(variables).assign_coords(estimand=np.array(labels, dtype=object))


def _keys(study: Study) -> list[SeriesKey]:
    return [(cell.key, method) for cell in all_cells(study) for method in cell.methods]


def _coordinate(labels: list[Label]) -> np.ndarray:
    if any(isinstance(label, str) for label in labels):
        return np.array([str(label) for label in labels], dtype=object)
    return np.array(labels)


def _padded(values: np.ndarray, size: int, filler: float) -> np.ndarray:
    padded = np.full(size, filler, values.dtype)
    padded[: len(values)] = values[:size]
    return padded
