"""The splits of a survey by a kind of cross-validation that the user chose."""

import math

import numpy as np

from simstudy.analysis.comparison import check_splits
from simstudy.analysis.study_area import StudyArea
from simstudy.config.syntax.tree import Tree
from simstudy.config.validation import build_validation
from simstudy.errors import counted, warn
from simstudy.geostat.splits import Split
from simstudy.simulation.streams import Stage, Streams

_MOST_TARGETS = 10_000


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
        own = [Split(*(np.flatnonzero(np.isin(place, s)) for s in split)) for split in plan.splits]
        if turn == 1 and _held_out(own) == _held_out(splits):
            warn(f"repeats= has no effect, as {settings['name']} gives the same splits every time")
            repeats = 1
            break
        splits += own
    scheme = f"{settings['name']} cross-validation with {counted(len(splits) // repeats, 'split')}"
    return splits, scheme + f", repeated {repeats} times" * (repeats > 1)


def _held_out(splits: list[Split]) -> set[bytes]:
    return {split.targets.tobytes() for split in splits}
