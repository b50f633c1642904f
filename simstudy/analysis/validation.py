"""The splits of a survey. Unless the user chose a kind, they are matched to the map's targets."""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from simstudy.analysis.comparison import check_splits
from simstudy.analysis.study_area import StudyArea
from simstudy.config.syntax.tree import Tree
from simstudy.config.validation import build_validation
from simstudy.errors import InputError, counted, warn
from simstudy.geostat.arrays import Integers
from simstudy.geostat.design.gaps import gap_side, gap_splits
from simstudy.geostat.design.spatial_folds import distances_to
from simstudy.geostat.splits import Plan, Split, hold_out
from simstudy.simulation.sampling.held_out import CrossValidation, KFold, MatchedFolds
from simstudy.simulation.streams import Stage, Streams

MOST_TARGETS = 10_000
"""Those whose distances to the sites stand for the whole map's."""
_MOST_REPEATED, _MOST_MATCHED = 500, 5000
_HELD_OUT, _GAP_FOLDS = 5000, 5
_WIDE = 8
"""In spacings between sites. For sites that lie at random, `gap_side` is about 6."""


class Scheme(NamedTuple):
    plan: Plan
    text: str


def scheme_for(area: StudyArea, validation: Tree | None, folds: int, repeats: int) -> Scheme:
    """A large survey gets fewer splits than a recipe's, unless the user asked for them."""
    given, places = area.request.given, area.description.sites
    if "repeats" not in given and (validation is not None or len(area.survey) > _MOST_REPEATED):
        repeats = 1
    one_model = False
    if validation is not None:
        shared = {"folds": folds} if "folds" in given else {}
        if not given & {"validation", "validation.folds"}:  # The user's folds replace the recipe's.
            validation = validation | shared
        design = build_validation(validation, "validation", **shared)
        splits, repeats = _repeated(area, design, repeats)
        text = f"{validation['name'].replace('_', '-')} cross-validation with "
        text += counted(len(splits) // repeats, "split")
    elif area.is_large and "folds" not in given:
        splits, text = _large(area, repeats)
        one_model = area.survey.groups is None
    else:
        if folds > places:
            warn(f"folds={folds} is more than the {places} sites, so each is its own fold")
        matched = MatchedFolds.for_any(folds, places)
        is_matched = places <= _MOST_MATCHED
        splits, repeats = _repeated(area, matched if is_matched else KFold(folds), repeats)
        text = f"{matched.folds}-fold cross-validation" + " by kNNDM" * is_matched
    return Scheme(Plan(splits, one_model), text + f", repeated {repeats} times" * (repeats > 1))


def _repeated(area: StudyArea, design: CrossValidation, repeats: int) -> tuple[list[Split], int]:
    """And how often they are repeated. All the values at one place are held out together."""
    survey, seed = area.survey, area.request.output.seed
    first, place = survey.sites.places()
    places, splits = survey.sites.take(first), list[Split]()
    targets = area.targets.sites.take(area.targets.thinned(MOST_TARGETS))
    for turn in range(repeats):
        plan = design.plan(places, targets, Streams(seed, turn)(Stage.SAMPLE))
        held = len(next(iter(plan.splits)).targets)
        check_splits(repeats * math.ceil(len(places) / held), survey)
        own = [_in_rows(split, place) for split in plan.splits]
        if turn == 1 and _held_out(own) == _held_out(splits):
            if "repeats" in area.request.given:
                warn("repeats= has no effect, as these folds are the same every time")
            return splits, 1
        splits += own
    return splits, repeats


def _large(area: StudyArea, repeats: int) -> tuple[list[Split], str]:
    """Gaps like those that the map has to fill; or where it has none, values at random."""
    survey, size = area.survey, len(area.survey)
    first, place = survey.sites.places()
    places, targets = survey.sites.take(first), area.targets
    wanted = distances_to(places, targets.sites.positions[targets.thinned(MOST_TARGETS)])
    check_splits(repeats * _GAP_FOLDS, survey)
    rngs = [Streams(area.request.output.seed, turn)(Stage.SAMPLE) for turn in range(repeats)]
    if gap_side(wanted) > _WIDE * area.description.spacing:
        with suppress(InputError):  # The sites may lie in fewer blocks than there are folds.
            rounds = [gap_splits(places, wanted, _GAP_FOLDS, _HELD_OUT // 2, rng) for rng in rngs]
            splits = [_in_rows(split, place) for own in rounds for split in own]
            return splits, f"{_GAP_FOLDS} hold-outs of gaps like those that the map has to fill"
    splits = [hold_out(size, min(0.2, _HELD_OUT / size), rng) for rng in rngs]
    return splits, f"one hold-out of {len(splits[0].targets):,} values"


def _in_rows(split: Split, place: Integers) -> Split:
    return Split(*(np.flatnonzero(np.isin(place, places)) for places in split))


def _held_out(splits: list[Split]) -> set[bytes]:
    return {split.targets.tobytes() for split in splits}
