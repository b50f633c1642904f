"""study.yaml: a study of data like the user's."""

import json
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
    rows = np.column_stack([like.survey.coordinates, like.survey.values])
    lines, outputs = [f"{x:.12g},{y:.12g},{value:.12g}\n" for x, y, value in rows], Outputs(folder)
    sites = outputs.write("study_sites.csv", "x,y,value\n" + "".join(lines))
    path = outputs.write("study.yaml", signed(_text(like, area, sites.name)))
    with warnings.catch_warnings(action="ignore"):
        _, first = check(compose(path, []))[0]
        return OwnStudy(path, envelopes(str(sites), first))


def _text(like: Imitation, area: StudyArea, sites_file: str) -> str:
    size, total = len(like.survey), len(area.survey)
    part = f" of its {total:,} values (one date, each site once)" if size < total else ""
    covariances = {}
    for label, own in like.covariances.items():
        sills = {name: own[name] for name in ("partial_sill", "nugget")}
        covariances[label] = {"dependence": {"range": own["range"]}, "distribution": sills}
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
            f"source: {_flow(_grid(like), digits=17)}",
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
    origin, spacing = [round(v, places) for v in origin.tolist()], float(f"{spacing:.4g}")
    return {"nodes": nodes.tolist(), "spacing": spacing, "origin": origin, "trim": True}


def _methods(like: Imitation) -> dict[str, Tree]:
    fitted = like.covariances["fitted"]
    deviation = math.sqrt(fitted["nugget"] + fitted["partial_sill"])
    positive = like.distribution != "normal" or like.mean > 8 * deviation
    methods = {}
    for label, _, settings in candidates_for(like.description, like.survey):
        steps = settings.get("prepare", [])
        if label == "median_polish":  # Further sites need not lie on the lattice.
            steps = [{"name": "median_polish", "cell": like.description.spacing}]
        elif not positive:  # Simulated values may be negative, so nothing is transformed.
            if label in ("log", "square_root"):
                continue
            label, steps = label.removeprefix("log_"), [s for s in steps if isinstance(s, str)]
        elif like.description.counts and "log" in label:  # Simulated counts may be 0.
            steps = [{"name": "log", "shift": 0.5}, *steps[1:]]
        methods[label] = {k: v for k, v in (settings | {"prepare": steps}).items() if v != []}
    return methods


def _flow(value: Any, digits: int = 4) -> str:
    """The value as one line of YAML, with its numbers rounded."""
    own = json.loads(json.dumps([value]), parse_float=lambda n: float(f"{float(n):.{digits}g}"))
    text = yaml.dump(own, default_flow_style=True, sort_keys=False, width=999, allow_unicode=True)
    return text.strip()[1:-1].replace("${", "$ {")
