"""The beetle analysis of Curriero et al. (2002, sections 2.4 and 3.5), on any survey."""

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from annotated_types import Gt, Lt

from simstudy.analysis.comparison import Comparison, check_splits, compare
from simstudy.analysis.request import AnalysisRequest
from simstudy.analysis.study_area import Mapped, StudyArea
from simstudy.config.syntax.tree import Tree
from simstudy.errors import InputError, warn
from simstudy.geostat.arrays import Count, Mask, Positive
from simstudy.geostat.preparation.polish import MedianPolish, median_polish
from simstudy.geostat.splits import Split, hold_out
from simstudy.geostat.survey import Survey
from simstudy.geostat.variogram.estimators import SampleVariogram, estimate
from simstudy.geostat.variogram.lags import Lags
from simstudy.geostat.variogram.pairs import pairs_of
from simstudy.methods.protocol import Fitted
from simstudy.simulation.streams import Stage, Streams

DIRECTIONS = (0, 45, 90, 135)
ESTIMATORS = ("matheron", "ne_covariogram", "ne_correlogram")


@dataclass(frozen=True)
class HeldOut:
    area: StudyArea
    excluded: Mask
    kept: Survey
    split: Split
    """The first, which the paper's table and figures show."""
    polish: MedianPolish
    directional: dict[tuple[str, int], SampleVariogram]
    fits: dict[str, Fitted]
    baseline: str
    comparison: Comparison
    mapped: Mapped


@dataclass(frozen=True)
class HoldOuts:
    exclude_beyond: Positive | None = None
    holdout: Annotated[float, Gt(0), Lt(1)] = 0.1
    repeats: Count = 100

    def __call__(self, request: AnalysisRequest) -> HeldOut:
        area, seed = StudyArea.open(request), request.output.seed
        if area.description.groups > 1:
            example = f"where.{area.file.by}={next(area.survey.group_rows())[0]}"
            hint = example if request.reading.by else "value="
            raise InputError(f"this recipe takes one date: pick it with {hint}")
        values = area.survey.values
        excluded = np.abs(values - values.mean()) > (self.exclude_beyond or math.inf) * values.std(
            ddof=1
        )
        kept = area.survey.take(np.flatnonzero(~excluded))
        cell = None if area.description.lattice else _cell(kept)
        methods = area.methods(
            {label: _pooling(own, cell) for label, own in request.methods.items()}
        )
        is_capped = area.is_large and "repeats" not in request.given
        repeats = min(self.repeats, 5) if is_capped else self.repeats
        check_splits(repeats, kept)
        splits = [
            hold_out(len(kept), self.holdout, Streams(seed, n)(Stage.SAMPLE))
            for n in range(repeats)
        ]
        comparison = compare(kept, methods, splits, seed)
        working = [label for label in methods if label in comparison.validations]
        sample = kept.ungrouped(splits[0].sample)
        best = area.choose(list(comparison.validations), methods)
        return HeldOut(
            area, excluded, kept, splits[0], median_polish(sample, cell),
            _directional(sample, area.description.spacing),
            {label: methods[label].fit(sample, Streams(seed, 0)) for label in working},
            working[0], comparison, area.map(best, methods[best], kept),
        )  # fmt: skip


def _cell(survey: Survey) -> float:
    """Rows and columns wide enough to hold a good number of sites each."""
    cell = float(np.ptp(survey.sites.unwrapped, axis=0).max()) / max(
        3, math.sqrt(len(survey)) / 1.5
    )
    warn(
        "the sites are not on a lattice, so median polish pools them in rows and columns "
        f"{cell:.3g} wide"
    )
    return cell


def _pooling(settings: Tree, cell: float | None) -> Tree:
    if "prepare" not in settings or cell is None:
        return settings
    pooled = {"name": "median_polish", "cell": cell}
    return settings | {
        "prepare": [pooled if s == "median_polish" else s for s in settings["prepare"]]
    }


def _directional(sample: Survey, spacing: float) -> dict[tuple[str, int], SampleVariogram]:
    found: dict[tuple[str, int], SampleVariogram] = {}
    width = max(spacing, sample.sites.diameter / 24)
    for direction in DIRECTIONS:
        pairs = pairs_of(
            sample, Lags(width, "half_diameter", centred=True, min_pairs=6, direction=direction)
        )
        if len(pairs.count):
            found |= {(name, direction): estimate(pairs, name) for name in ESTIMATORS}
    return found
