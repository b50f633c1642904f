"""Methods compared on the same splits of a survey. Each split refits everything."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from simstudy.errors import InputError
from simstudy.evaluation.batches import Steps, in_lockstep
from simstudy.geostat.arrays import Floats
from simstudy.geostat.memory import require_room
from simstudy.geostat.neighbors import Neighbors
from simstudy.geostat.splits import Split
from simstudy.geostat.survey import Survey
from simstudy.methods.groups import fit_by_group
from simstudy.methods.kriging import Recipe
from simstudy.methods.stages.prediction import Method
from simstudy.performance import measures
from simstudy.simulation.streams import Streams

LEVEL = 0.9
MOST_SPLITS = 100_000


@dataclass(frozen=True)
class Validation:
    """One method's record. Its arrays by site are NaN where no split held the site out."""

    squared_errors: Floats
    predictions: Floats
    covered: Floats
    """Each of these three is averaged over the splits that held the site out."""
    rmspe_by_split: Floats
    doubt: str

    @property
    def rmspe(self) -> float:
        return math.sqrt(np.nanmean(self.squared_errors))

    def excess_over(self, other: "Validation") -> measures.Estimate:
        """By how many percent the RMSPE passes the other's, with a standard error over sites.

        Errors at nearby sites are correlated, so the standard error is on the small side.
        """
        ratio, shares = (
            self.rmspe / other.rmspe,
            [v.squared_errors / v.rmspe**2 for v in (self, other)],
        )
        return measures.Estimate(
            100 * (ratio - 1), 50 * ratio * measures.difference(*shares).mc_error
        )


@dataclass(frozen=True)
class Comparison:
    validations: dict[str, Validation]
    """From the smallest RMSPE up."""
    failures: dict[str, str]


def check_splits(number: int, survey: Survey) -> None:
    """Refuse more splits than could be fitted or held, before they are drawn."""
    if number > MOST_SPLITS:
        raise InputError(
            f"{number:,} splits are more than the {MOST_SPLITS:,} that a comparison can refit: "
            "lower repeats= or folds="
        )
    columns = 8 + len(survey.covariates)
    job = f"holding {number:,} splits of {len(survey):,} values"
    require_room(number * len(survey) * columns, job, "lower repeats= or folds=")


def compare(
    survey: Survey, methods: Mapping[str, Method], splits: Sequence[Split], seed: int
) -> Comparison:
    samples = [_without_targets(survey, split) for split in splits]
    validations, failures = {}, {}
    for label, method in methods.items():
        method = method.at_points() if isinstance(method, Recipe) else method
        sums, by_split, doubt = np.zeros((4, len(survey))), [], ""
        for number, (split, sample) in enumerate(zip(splits, samples, strict=True)):
            (ending,) = in_lockstep(
                [_try(method, sample, survey.take(split.targets), Streams(seed, number))]
            )
            if ending.value is None:
                failures[label] = str(ending.error)
                break
            sums[:, split.targets] += ending.value
            by_split.append(math.sqrt(ending.value[1].mean()))
            doubt = doubt or ending.doubt
        else:
            means = sums[1:] / np.where(sums[0] > 0, sums[0], np.nan)
            validations[label] = Validation(means[0], means[1], means[2], np.array(by_split), doubt)
    if not validations:
        label, cause = next(iter(failures.items()))
        raise InputError(f"no method could be fitted; {label}: {cause}")
    return Comparison(dict(sorted(validations.items(), key=lambda item: item[1].rmspe)), failures)


def _without_targets(survey: Survey, split: Split) -> Survey:
    """Other variables are held out at the same sites: a map does not have them either."""
    sample = survey.take(split.sample)
    if survey.companions:
        held = survey.sites.take(split.targets)
        search, kept = Neighbors(held), {}
        for name, other in survey.companions.items():
            twin = search.nearest(held.locate(other.sites).positions, 1, held.frame.resolution)[
                :, 0
            ]
            kept[name] = other.take(np.flatnonzero(twin < 0))
        sample.companions = kept
    return sample


def _try(method: Method, sample: Survey, held: Survey, streams: Streams) -> Steps[Floats]:
    """Rows of ones, squared errors, predictions, and whether the interval holds the value."""
    fits = fit_by_group(method, sample, streams)
    yield
    out = np.ones((4, len(held)))
    for label, rows in held.group_rows():
        prediction, truth = fits[label].predict(held.sites.take(rows), True), held.values[rows]
        if not np.isfinite(prediction.value).all():
            raise InputError("some held-out sites got no prediction")
        out[1:3, rows] = (prediction.value - truth) ** 2, prediction.value
        if prediction.variance is None:
            out[3, rows] = np.nan
        else:
            lower, upper = (prediction.quantile((1 + side * LEVEL) / 2) for side in (-1, 1))
            out[3, rows] = (lower <= truth) & (truth <= upper)
    return out
