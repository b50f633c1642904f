"""study.yaml: a study of data like the user's."""

import io
import math
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import yaml
from scipy.spatial import ConvexHull

from simstudy.analysis.imitation.model import Imitation, imitate
from simstudy.analysis.recipes.default import candidates_for
from simstudy.analysis.study_area import StudyArea
from simstudy.config.syntax.tree import Tree
from simstudy.errors import InputError
from simstudy.files.writing.outputs import Outputs
from simstudy.files.writing.unlisted import signed
from simstudy.study.compose import compose
from simstudy.study.envelope import envelopes
from simstudy.study.execution.runner import check


class OwnStudy(NamedTuple):
    path: Path
    envelopes: dict[str, Any]


def write_study(area: StudyArea, folder: Path) -> OwnStudy:
    """Write study.yaml and its sites. If study.yaml was edited, the new one goes beside it."""
    if area.request.output.exposure or area.request.output.edges:
        raise InputError("a survey with exposures or edges cannot be imitated")
    with warnings.catch_warnings(action="ignore"):  # The envelopes judge the imitation.
        like = imitate(area.survey)
    table = np.column_stack([like.survey.coordinates, like.survey.values])
    outputs, text = Outputs(folder), io.StringIO()
    np.savetxt(text, table, "%.12g", ",", header="x,y,value", comments="")
    sites = outputs.write("study_sites.csv", text.getvalue())
    path = outputs.write("study.yaml", signed(_text(like, area, sites.name)))
    with warnings.catch_warnings(action="ignore"):
        _, first = check(compose(path, []))[0]
        return OwnStudy(path, envelopes(str(sites), first))


def _text(like: Imitation, area: StudyArea, sites_file: str) -> str:
    size = len(like.survey)
    part = (
        ""
        if size == len(area.survey)
        else f" of its {len(area.survey):,} values (one date, each site once)"
    )
    covariances = {
        label: {
            "dependence": {"range": own["range"]},
            "distribution": {k: own[k] for k in ("partial_sill", "nugget")},
        }
        for label, own in like.covariances.items()
    }
    outliers = [f"contamination: {_flow(like.contamination)}  # as many outliers as the survey has"]
    return "\n".join(
        [
            "# Which method should I trust for data like mine? Run this file with simstudy run.",
            f"title: {_flow(f'Methods for data like {area.request.path.name}')}",
            f"imitates: {{path: {sites_file}}}  # the report checks the simulations against this",
            "replicates: 100",
            "",
            f"# The survey's {size} sites{part}, and a grid among them that holds the targets.",
            f"sampling: {{name: sites, path: {sites_file}}}",
            f"source: {_flow(_grid(like))}",
            "",
            "# Fitted to the survey. The mean and the trend are on the scale of the Gaussian "
            "field.",
            f"distribution: {_flow({'name': like.distribution, 'mean': like.mean})}",
            f"trend: {_flow(dict(zip('xy', like.slope, strict=True)))}",
            *outliers * bool(like.contamination),
            "",
            "design:",
            "  # The exponential covariance as fitted, and as far either way as the data allow.",
            "  covariance:",
            *(f"    {label}: {_flow(settings)}" for label, settings in covariances.items()),
            "  # Further sites, placed at random.",
            f"  sampling.more: [0, {size // 2}, {size}]",
            "  method:",
            *(f"    {label}: {_flow(settings)}" for label, settings in _methods(like).items()),
            "baseline: ordinary",
            "",
        ]
    )


def _grid(like: Imitation) -> Tree:
    points = like.survey.coordinates
    extent = np.ptp(points, axis=0)
    spacing = math.sqrt(ConvexHull(points - points[0]).volume / (len(points) + 450))
    nodes = np.maximum(extent // spacing, 2).astype(int)
    origin = points.min(axis=0) + (extent - spacing * (nodes - 1)) / 2
    places = max(0, 4 - math.floor(math.log10(spacing)))
    return {
        "nodes": nodes.tolist(),
        "spacing": spacing,
        "origin": [Exact(round(v, places)) for v in origin.tolist()],
        "trim": True,
    }


def _methods(like: Imitation) -> dict[str, Tree]:
    fitted = like.covariances["fitted"]
    positive = like.distribution != "normal" or like.mean > 8 * math.sqrt(
        fitted["nugget"] + fitted["partial_sill"]
    )
    methods = {}
    for label, _, settings in candidates_for(like.description, like.survey):
        if label == "median_polish":  # Further sites need not lie on the lattice.
            settings = settings | {
                "prepare": [{"name": "median_polish", "cell": like.description.spacing}]
            }
        elif not positive:  # Simulated values may be negative, so nothing is transformed.
            if label in ("log", "square_root"):
                continue
            steps = [step for step in settings.get("prepare", []) if isinstance(step, str)]
            label, settings = label.removeprefix("log_"), settings | {"prepare": steps}
        elif like.distribution == "poisson" and "log" in label:  # Simulated counts may be 0.
            settings = settings | {
                "prepare": [{"name": "log", "shift": 0.5}, *settings["prepare"][1:]]
            }
        methods[label] = {key: value for key, value in settings.items() if value != []}
    return methods


class Exact(float):
    """A number that is written with all its digits."""


def _rounded(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _rounded(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_rounded(item) for item in value]
    if isinstance(value, float):
        return float(value) if isinstance(value, Exact) else float(f"{value:.4g}")
    return value


def _flow(value: Any) -> str:
    text = yaml.safe_dump(
        [_rounded(value)], default_flow_style=True, sort_keys=False, width=999, allow_unicode=True
    )
    return text.strip()[1:-1].replace("${", "$ {")
