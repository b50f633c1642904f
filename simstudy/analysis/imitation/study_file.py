"""study.yaml: a study of data like the user's."""

import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import yaml

from simstudy.analysis.imitation.places import TARGETS, Layout, layout_of
from simstudy.analysis.imitation.worlds import FittedWorld, Imitator
from simstudy.analysis.study_area import StudyArea
from simstudy.config.syntax.tree import Tree
from simstudy.errors import InputError
from simstudy.files.writing.outputs import Outputs
from simstudy.files.writing.unlisted import signed
from simstudy.geostat.exploration.description import describe
from simstudy.geostat.exploration.extremes import without_extremes
from simstudy.geostat.survey import Survey
from simstudy.study.compose import compose
from simstudy.study.envelope import envelopes
from simstudy.study.execution.runner import check

_FITS = 4000
"""Replicates times sites, which keeps a run to about a minute."""


class OwnStudy(NamedTuple):
    path: Path
    envelopes: dict[str, Any]


def write_study(area: StudyArea, folder: Path) -> OwnStudy:
    """Write study.yaml and its places. If study.yaml was edited, the new one goes beside it."""
    if area.request.output.exposure or area.inputs.graph:
        raise InputError("a survey with exposures, edges or polygons cannot be imitated")
    with warnings.catch_warnings(action="ignore"):  # The envelopes judge the imitation.
        sound, counts = without_extremes(area.survey), area.description.counts
        layout = layout_of(area, sound)
        if describe(layout.survey).on_one_line:
            raise InputError("sites on one line cannot be imitated")
        imitator = Imitator(layout, counts)
        worlds = imitator.worlds()
    worlds["outliers"] = _with_outliers(worlds["fitted"], area.survey, sound, len(layout.survey))
    outputs, methods = Outputs(folder), _methods(layout, worlds, imitator.shift, counts)
    sites = outputs.write("study_sites.csv", layout.sites_file())
    places = outputs.write("study_places.csv", layout.places_file())
    lines = [*_heading(area, layout, sites.name, places.name), *_design(layout, worlds, methods)]
    path = outputs.write("study.yaml", signed("\n".join([*lines, ""])))
    with warnings.catch_warnings(action="ignore"):
        _, first = check(compose(path, []))[0]
        return OwnStudy(path, envelopes(str(sites), first))


def _with_outliers(world: FittedWorld, survey: Survey, sound: Survey, size: int) -> FittedWorld:
    """As many and as large as the survey's. A survey without any cannot rule out one a sample."""
    excess = (survey.values - np.median(sound.values))[survey.values != sound.values]
    can_be_low = world.settings["distribution"]["name"] == "normal" and (excess < 0).any()
    contamination = {
        "rate": max(len(excess) / len(survey), 1 / size),
        "size": min(float(np.abs(excess).mean() / sound.values.std()), 20.0)
        if len(excess)
        else 6.0,
        "sign": "both" if can_be_low else "positive",
    }
    return world._replace(settings=world.settings | {"contamination": contamination})


def _methods(layout: Layout, worlds: dict[str, FittedWorld], shift: float, counts: bool) -> Tree:
    """One for each way in which the worlds differ, and their average."""
    reml, covariates = {"by": "reml"}, list(layout.survey.covariates)
    methods: Tree = {"ordinary": {}}
    base: Tree = {"fit": reml}
    # Where a symmetric world is plausible, it could give values whose log cannot be taken.
    if counts or all(world.kind.skewed for world in worlds.values()):
        log = {"name": "log", "shift": 0.5 if counts else shift}
        methods["log"] = base = {"prepare": [log]} | base
    else:
        methods["reml"] = base
    methods["matern"] = {"fit": reml | {"model": "matern"}}
    methods["linear_trend"] = {"fit": reml, "kriging": {"trend": "linear"}}
    if covariates:
        methods["covariates"] = base | {"kriging": {"trend": covariates}}
    if counts:
        methods["glmm"] = {"name": "glmm", "nugget": True}
    named = {"covariates": covariates} if covariates else {}
    return methods | {"average": {"name": "average", "folds": 5} | named}


def _heading(area: StudyArea, layout: Layout, sites: str, places: str) -> list[str]:
    size, total = len(layout.survey), len(area.survey)
    part = f" of its {total:,} values (one date, each site once)" if size < total else ""
    columns = {"covariates": list(layout.survey.covariates), "classes": layout.classes}
    source = {"name": "places", "path": places} | {k: own for k, own in columns.items() if own}
    boundary, rasters = area.targets.boundary, area.request.rasters.values()
    kept = {
        "The targets lie within the boundary": [Path(boundary.name).name] if boundary else [],
        "The covariates hold the values of the rasters": [Path(own).name for own in rasters],
    }
    replicates = min(_FITS // size, 60) // (2 if area.description.counts else 1)
    return [
        "# Which method should I trust for data like mine? Run this file with simstudy run.",
        f"title: {_flow(f'Methods for data like {area.request.path.name}')}",
        f"imitates: {{path: {sites}}}  # the report checks the simulations against this",
        f"replicates: {max(replicates, 10)}",
        "",
        f"# The survey's {size} sites{part}, and {len(layout.targets)} of its map's targets.",
        *(f"# {text}: {', '.join(map(_flow, own))}" for text, own in kept.items() if own),
        f"source: {_flow(source)}",
        f"sampling: {{name: sites, path: {sites}}}",
        f"targets: {min(TARGETS, len(layout.targets))}",
        "",
    ]


def _design(layout: Layout, worlds: dict[str, FittedWorld], methods: Tree) -> list[str]:
    lines = [
        "design:",
        "  # Worlds that the survey cannot tell apart. Means, sills and trends are those of the",
        "  # Gaussian field from which the values are made.",
        "  world:",
    ]
    for label, world in worlds.items():
        lines.append(f"    {label}:  # {world.kind}")
        lines += [f"      {key}: {_flow(own)}" for key, own in world.settings.items()]
    lines += ["  method:", *(f"    {label}: {_flow(own)}" for label, own in methods.items())]
    if len(layout.targets) >= TARGETS + (more := len(layout.survey) // 2):
        lines += [
            "  # Further sites, placed at random.",
            f"  sampling.more: [0, {more}]",
            f"exclude: {_flow([{'world': list(worlds)[1:], 'sampling.more': more}])}",
        ]
    return [*lines, "baseline: ordinary"]


def _flow(value: Any) -> str:
    """The value as one line of YAML."""
    own = [_rounded(value)]
    text = yaml.dump(own, default_flow_style=True, sort_keys=False, width=999, allow_unicode=True)
    return text.strip()[1:-1].replace("${", "$ {")


def _rounded(value: Any, key: str = "") -> Any:
    """A mean and a shift keep the digits that values far from 0 need."""
    if isinstance(value, dict):
        return {name: _rounded(own, name) for name, own in value.items()}
    if isinstance(value, list | tuple):
        return [_rounded(own) for own in value]
    digits = 9 if key in ("mean", "shift") else 3
    return float(f"{value:.{digits}g}") if isinstance(value, float) else value
