"""A study's results, reduced to the measures that its report shows.

To report something new, add it to `MethodSummary`, and give it a table in report/study/tables.py.
"""

import json
import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from operator import itemgetter
from statistics import fmean
from typing import Any

import numpy as np
import xarray as xr

from simstudy.config.keys import Label, Where, matches
from simstudy.config.syntax.tree import Tree
from simstudy.files.reading import several
from simstudy.geostat.models import PARAMETERS
from simstudy.geostat.status import Status
from simstudy.performance import measures
from simstudy.performance.comparison import Contest, contest
from simstudy.performance.estimates import (
    OF_ESTIMATES,
    Estimated,
    column_name,
    flattened,
    variable_and_label,
)
from simstudy.performance.measures import Measured
from simstudy.study.cells import all_cells, settings_of
from simstudy.study.definition import study_of
from simstudy.study.published import Compared, Number

Series = dict[str, np.ndarray]
"""Each variable of the results, by replicate."""


@dataclass(frozen=True)
class MethodSummary:
    """What one method made of one cell."""

    labels: dict[str, Label]
    """The cell's levels, and the method's name."""
    series: Series
    baseline: Series | None
    """None for the baseline itself."""
    published: float | None
    """The win rate that the study's paper gives."""

    def mean(self, name: str) -> Measured:
        return measures.mean(self.series[name])

    def median(self, name: str) -> float:
        return measures.median(self.series[name]).value

    def estimated(self, label: str) -> Estimated:
        return Estimated.among(self.series, label)

    def measure(self, name: str, of: str) -> Measured:
        """A measure of an estimand or a score. It is NaN where there is no such thing."""
        if column_name("estimate", of) in self.series:
            return OF_ESTIMATES[name](self.estimated(of))
        if name in measures.OF_ONE and of in self.series and self.series[of].dtype.kind == "f":
            return measures.OF_ONE[name](self.series[of])
        return Measured(math.nan, math.nan)

    def accuracy(self, name: str) -> dict[str, Measured]:
        """The measures of a variable that holds errors of estimation. Empty if it holds none."""
        errors = self.series[name]
        found = {"bias": measures.mean(errors), "median_error": measures.median(errors)}
        found |= {key: measures.OF_ONE[key](errors) for key in ("empirical_se", "mse", "rmse")}
        if self.baseline:
            found["relative_precision"] = measures.relative_precision(errors, self.baseline[name])
        return found if np.isfinite(errors).any() else {}

    @cached_property
    def contest(self) -> Contest:
        """Its RMSPE against the baseline's."""
        return contest(self.series["rmspe"], (self.baseline or self.series)["rmspe"])

    @cached_property
    def statuses(self) -> Counter[str]:
        """How many of the replicates that ran ended in each way."""
        return Counter(filter(None, self.series["status"].tolist()))


@dataclass(frozen=True)
class CellSummary:
    labels: dict[str, Label]
    methods: dict[str, MethodSummary]
    """Those that ran there."""
    baseline: str

    @property
    def rivals(self) -> dict[str, MethodSummary]:
        return {method: own for method, own in self.methods.items() if own.baseline}


class Summary:
    """The cells that ran, and what holds across them."""

    def __init__(self, results: xr.Dataset) -> None:
        self.results, self.study = results, study_of(results)
        self.methods: list[str] = list(self.study.design["method"])
        self.provenance: dict[str, Any] = json.loads(results.attrs["provenance"])
        self.users_parts: list[str] = list(self.provenance.get("plugins", ()))
        self.imitation: dict[str, Any] = json.loads(results.attrs.get("imitation", "{}"))
        self.published = [Number(*own) for own in json.loads(results.attrs.get("published", "[]"))]
        self._flat = flattened(results).transpose(*self.study.factors, "method", "replicate")
        self.cells = list(self._cells())
        self.entries = [own for cell in self.cells for own in cell.methods.values()]
        """Every method in every cell where it ran."""
        columns = [
            variable_and_label(str(name))
            for name, own in self._flat.items()
            if own.dtype.kind == "f" and np.isfinite(own.values).any()
        ]
        self.estimands = [label for variable, label in columns if label and variable == "estimate"]
        """The labels of the numbers that some method estimated."""
        others = [variable for variable, label in columns if not label]
        anisotropy = {"angle", "ratio"}.difference(several(self.study.settings["scores"]))
        self.parameters = [n for n in others if n.rstrip("_23") in PARAMETERS or n in anisotropy]
        """Those of the fitted models. A second or third structure's end in _2 or _3."""
        self.errors = [n for n in others if n.endswith("_error") and n[:-6] in self.parameters]
        self.scores = [name for name in others if name not in (*self.parameters, *self.errors)]

    def _cells(self) -> Iterator[CellSummary]:
        shape = (-1, len(self.methods), self.results.sizes["replicate"])
        arrays = {str(name): own.values.reshape(shape) for name, own in self._flat.items()}
        for row, cell in enumerate(all_cells(self.study)):
            series = {
                method: {name: array[row, column] for name, array in arrays.items()}
                for column, method in enumerate(self.methods)
                if (arrays["status"][row, column] != "").any()
            }
            if series:
                yield self._cell(cell.labels, series)

    def _cell(self, labels: dict[str, Label], series: dict[str, Series]) -> CellSummary:
        baseline = measures.baseline_among(list(series), self.study.baseline)
        printed = self.study.paper.values if self.study.paper else ()
        alike = (value for value in printed if matches(value.cell, labels))
        rates = next((v.win_rate for v in alike if v.baseline == baseline), {})
        methods = {}
        for name, own in series.items():
            other = None if name == baseline else series[baseline]
            methods[name] = MethodSummary(labels | {"method": name}, own, other, rates.get(name))
        return CellSummary(labels, methods, baseline)

    def where(self, where: Where) -> list[CellSummary]:
        return [cell for cell in self.cells if matches(where, cell.labels)]

    @cached_property
    def statuses(self) -> Counter[str]:
        """How many of all the fits ended in each way."""
        return sum((own.statuses for own in self.entries), Counter[str]())

    @cached_property
    def shares_failed(self) -> dict[str, float]:
        """Of the fits of each method that ran."""
        ends: dict[str, Counter[str]] = {}
        for cell in self.cells:
            for method, own in cell.methods.items():
                ends.setdefault(method, Counter()).update(own.statuses)
        return {method: own[Status.FAILED] / own.total() for method, own in ends.items()}

    @cached_property
    def factors(self) -> list[str]:
        """Those that have several levels."""
        return varying([cell.labels for cell in self.cells])

    @cached_property
    def settings(self) -> dict[str, list[Tree]]:
        """What each method ran with, in each of its cells."""
        return {
            m: [settings_of(self.study, c.labels, m) for c in self.cells if m in c.methods]
            for m in self.methods
        }

    @cached_property
    def asked_scores(self) -> list[str]:
        """`scores` also has a method's unusual parameters. A user's score may have any names."""
        if any(part.startswith("score ") for part in self.users_parts):
            return self.scores
        asked = {
            name
            for every in self.settings.values()
            for own in every
            for name in several(own["scores"])
        }
        return [name for name in self.scores if name in ("rmspe", *asked)]

    @cached_property
    def yardsticks(self) -> set[str]:
        """The methods that are told the truth, and so are no choice for real data."""
        return {
            method
            for method, every in self.settings.items()
            if any(own["method"].get("name") == "true_model" for own in every)
        }

    @cached_property
    def level(self) -> float | None:
        """That of the intervals, if all cells have the same."""
        levels = {own["interval"] for every in self.settings.values() for own in every}
        return float(levels.pop()) if len(levels) == 1 else None

    def estimating(self, label: str) -> list[CellSummary]:
        """The cells, each with only those of its methods that estimated this number."""
        cells = []
        for cell in self.cells:
            methods = {m: own for m, own in cell.methods.items() if own.estimated(label).replicates}
            if methods:
                cells.append(replace(cell, methods=methods))
        return cells

    @cached_property
    def curves(self) -> dict[str, dict[str, float]]:
        """For each estimand whose labels end in a number, as variogram(2.5) does: those numbers."""
        curves: dict[str, dict[str, float]] = {}
        for label in self.estimands:
            if point := re.fullmatch(r"(.+)\((-?\d+(\.\d+)?(e[-+]\d+)?)\)", label):
                curves.setdefault(point[1], {})[label] = float(point[2])
        return {name: dict(sorted(own.items(), key=itemgetter(1))) for name, own in curves.items()}

    @property
    def single_estimands(self) -> list[str]:
        """The labels that are on no curve."""
        on_curves = {label for curve in self.curves.values() for label in curve}
        return [label for label in self.estimands if label not in on_curves]

    def has_no_effect(self, factor: str) -> bool:
        """Whether its levels ran side by side, and gave the very same scores and estimates."""
        variables = ("estimate", "standard_error", "estimate_lower")
        names = [column_name(v, label) for label in self.estimands for v in variables]
        columns = [self._flat[name] for name in (*self.scores, *names)]
        if any((own.max(factor) > own.min(factor)).any() for own in columns):
            return False
        return any((own.count(factor) > 1).any() for own in columns)

    @cached_property
    def beside_paper(self) -> list[Compared]:
        """Our measure beside each that the paper gives, for the cells that ran."""
        return [
            Compared(own.labels, number, own.measure(number.measure, number.of))
            for own in self.entries
            for number in self.published
            if number.is_about(own.labels)
        ]

    def gaps_to_paper(self) -> tuple[list[tuple[Measured, MethodSummary]], float]:
        """How far each win rate lies from the paper's, and the mean of those gaps."""
        gaps = [
            (own.contest.gap_to(own.published, self.study.paper.replicates), own)
            for own in self.entries
            if self.study.paper and own.baseline and own.published is not None
            if math.isfinite(own.contest.win_rate.mc_error)
        ]
        return gaps, fmean([gap.value for gap, _ in gaps] or [math.nan])


def varying(cells: Sequence[Mapping[str, Label]]) -> list[str]:
    """The factors that tell these cells apart, from the labels of each."""
    factors = cells[0] if cells else {}
    return [factor for factor in factors if len({cell[factor] for cell in cells}) > 1]
