"""The splits of a survey: by a kind of cross-validation that the user chose, or for a large map."""

import math
from contextlib import suppress

import numpy as np

from simstudy.analysis.comparison import check_splits
from simstudy.analysis.study_area import StudyArea
from simstudy.config.syntax.tree import Tree
from simstudy.config.validation import build_validation
from simstudy.errors import InputError, counted, warn
from simstudy.geostat.arrays import Integers
from simstudy.geostat.design.gaps import gap_side, gap_splits
from simstudy.geostat.design.spatial_folds import distances_to
from simstudy.geostat.splits import Split, hold_out
from simstudy.simulation.streams import Stage, Streams

_MOST_TARGETS = 10_000
_HELD_OUT, _GAP_FOLDS = 5000, 5
_WIDE = 8
"""In spacings between sites. For sites that lie at random, `gap_side` is about 6."""


def chosen_splits(
    area: StudyArea, settings: Tree, folds: int, repeats: int
) -> tuple[list[Split], str]:
    """The splits, and their description. All the values at one place are held out together."""
    survey, given, seed = area.survey, area.request.given, area.request.output.seed
    shared = {"folds": folds} if "folds" in given else {}
    design = build_validation(settings, "validation", **shared)
    first, place = survey.sites.places()
    places = survey.sites.take(first)
    targets = area.targets.sites.take(area.targets.thinned(_MOST_TARGETS))
    repeats, splits = repeats if "repeats" in given else 1, list[Split]()
    for turn in range(repeats):
        plan = design.plan(places, targets, Streams(seed, turn)(Stage.SAMPLE))
        held = len(next(iter(plan.splits)).targets)
        check_splits(repeats * math.ceil(len(places) / held), survey)
        own = [_in_rows(split, place) for split in plan.splits]
        if turn == 1 and _held_out(own) == _held_out(splits):
            warn(f"repeats= has no effect, as {settings['name']} gives the same splits every time")
            repeats = 1
            break
        splits += own
    scheme = f"{settings['name']} cross-validation with {counted(len(splits) // repeats, 'split')}"
    return splits, scheme + f", repeated {repeats} times" * (repeats > 1)


def large_splits(area: StudyArea, repeats: int) -> tuple[list[Split], str]:
    """Gaps like those that the map has to fill; or where it has none, values at random."""
    survey, size = area.survey, len(area.survey)
    first, place = survey.sites.places()
    places, targets = survey.sites.take(first), area.targets
    wanted = distances_to(places, targets.sites.positions[targets.thinned(_MOST_TARGETS)])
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
