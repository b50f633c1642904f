"""The beetle analysis of Curriero et al. (2002, sections 2.4 and 3.5), on any survey."""

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from annotated_types import Gt, Lt

from simstudy.analysis.comparison import Comparison, check_splits, compare
from simstudy.analysis.mapped import Analysis, map_by
from simstudy.analysis.request import AnalysisRequest
from simstudy.analysis.study_area import StudyArea
from simstudy.config.syntax.tree import Tree
from simstudy.errors import InputError, warn
from simstudy.geostat.arrays import Count, Floats, Mask, Positive
from simstudy.geostat.preparation.polish import MedianPolish, median_polish
from simstudy.geostat.splits import Plan, Split, hold_out
from simstudy.geostat.survey import Survey
from simstudy.geostat.variogram.estimators import SampleVariogram, estimate
from simstudy.geostat.variogram.lags import Lags
from simstudy.geostat.variogram.pairs import pairs_of
from simstudy.methods.protocol import Fitted
from simstudy.simulation.streams import Stage, Streams

DIRECTIONS = (0, 45, 90, 135)
ESTIMATORS = ("matheron", "ne_covariogram", "ne_correlogram")


@dataclass(frozen=True)
class HeldOut(Analysis):
    excluded: Mask
    kept: Survey
    split: Split
    """The first, which the paper's table and figures show."""
    polish: MedianPolish
    directional: dict[tuple[str, int], SampleVariogram]
    fits: dict[str, Fitted]
    comparison: Comparison

    @property
    def baseline(self) -> str:
        return next(iter(self.fits))

    def ratios(self, label: str) -> Floats:
        """In each hold-out, the method's RMSPE over the baseline's."""
        own, base = (self.comparison.validations[name] for name in (label, self.baseline))
        return own.rmspe_by_split / base.rmspe_by_split

    def luck(self, label: str) -> dict[str, float]:
        """The 5% and 95% quantiles of one hold-out's excess, and how often it is positive; in %."""
        excesses = 100 * (self.ratios(label) - 1)
        low, high = np.quantile(excesses, [0.05, 0.95]).tolist()
        return {"low": low, "high": high, "baseline_wins": 100 * float(np.mean(excesses > 0))}


@dataclass(frozen=True)
class Recipe:
    """Median polish against the non-ergodic estimators, on repeated hold-outs."""

    exclude_beyond: Positive | None = None
    """Leave out the values that lie over so many standard deviations from the mean."""
    holdout: Annotated[float, Gt(0), Lt(1)] = 0.1
    """The share of the sites that is held out each time."""
    repeats: Count = 100
    """The number of hold-outs."""

    def __call__(self, request: AnalysisRequest) -> HeldOut:
        area, seed = StudyArea.open(request), request.output.seed
        if area.description.groups > 1:
            example = f"where.{area.file.by}={next(area.survey.group_rows())[0]}"
            hint = example if request.reading.by else "value="
            raise InputError(f"this recipe takes one date: pick it with {hint}")
        values, most = area.survey.values, self.exclude_beyond or math.inf
        excluded = np.abs(values - values.mean()) > most * values.std(ddof=1)
        kept = area.survey.take(np.flatnonzero(~excluded))
        cell = None if area.description.lattice else _cell(kept)
        methods = area.methods({name: _pooling(own, cell) for name, own in request.methods.items()})
        is_capped = area.is_large and "repeats" not in request.given
        repeats = min(self.repeats, 5) if is_capped else self.repeats
        check_splits(repeats, kept)
        streams = (Streams(seed, n)(Stage.SAMPLE) for n in range(repeats))
        splits = [hold_out(len(kept), self.holdout, stream) for stream in streams]
        comparison = compare(kept, methods, Plan(splits), seed)
        working = [label for label in methods if label in comparison.validations]
        sample = kept.ungrouped((first := splits[0]).sample)
        best = area.able(list(comparison.validations), methods)[0]
        polish, variograms = median_polish(sample, cell), _directional(sample, area)
        fits = {label: methods[label].fit(sample, Streams(seed, 0)) for label in working}
        mapped = map_by(area, best, methods[best], kept)
        return HeldOut(area, mapped, excluded, kept, first, polish, variograms, fits, comparison)


def _cell(survey: Survey) -> float:
    """Rows and columns wide enough to hold a good number of sites each."""
    across = float(np.ptp(survey.sites.unwrapped, axis=0).max())
    cell = across / max(3, math.sqrt(len(survey)) / 1.5)
    warn(
        "the sites are not on a lattice, so median polish pools them in rows and columns "
        f"{cell:.3g} wide"
    )
    return cell


def _pooling(settings: Tree, cell: float | None) -> Tree:
    if "prepare" not in settings or cell is None:
        return settings
    pooled = {"name": "median_polish", "cell": cell}
    steps = [pooled if step == "median_polish" else step for step in settings["prepare"]]
    return settings | {"prepare": steps}


def _directional(sample: Survey, area: StudyArea) -> dict[tuple[str, int], SampleVariogram]:
    found: dict[tuple[str, int], SampleVariogram] = {}
    width = max(area.description.spacing, sample.sites.diameter / 24)
    for direction in DIRECTIONS:
        lags = Lags(width, "half_diameter", centred=True, min_pairs=6, direction=direction)
        if len((pairs := pairs_of(sample, lags)).count):
            found |= {(name, direction): estimate(pairs, name) for name in ESTIMATORS}
    return found
