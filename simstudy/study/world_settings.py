"""From a cell's settings to its process, its sampling design and its targets."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from annotated_types import Ge, Le, MinLen

from simstudy.config.schema import build, build_part, convert, takes
from simstudy.config.syntax.tree import Tree
from simstudy.errors import InputError
from simstudy.evaluation.targets import ListedTargets, RandomTargets, Targeting
from simstudy.files.surveys import load_places
from simstudy.geostat.arrays import Count, Floats
from simstudy.geostat.lattice import Lattice
from simstudy.registry import find
from simstudy.simulation.covariates import Covariate, by_name
from simstudy.simulation.data_file import DataFile
from simstudy.simulation.dependence import Dependence
from simstudy.simulation.mean import Mean
from simstudy.simulation.process import Process
from simstudy.simulation.protocol import SamplingDesign
from simstudy.simulation.region import Box, Confined

Side = Annotated[int, Ge(1), Le(1000)]


def build_process(
    distribution: Any, dependence: Dependence, trend: Any, covariates: Any
) -> Process:
    if isinstance(covariates, list):
        covariates = dict.fromkeys(convert(tuple[str, ...], covariates, "covariates"))
    sections = convert(dict[str, Any], covariates or {}, "covariates")
    named = by_name(
        {
            name: build(Covariate, {} if own is None else own, f"covariates.{name}")
            for name, own in sections.items()
        }
    )
    built = build_part("distribution", distribution, "distribution")
    return Process(built, dependence, _build_mean(trend, named), named)


def _build_mean(settings: Any, covariates: dict[str, Covariate]) -> Mean:
    """A key is a slope if it names x, y or a covariate, and otherwise the function's.

    Without a function, it is taken to name a covariate of the source, which is checked later.
    """
    rest = (
        {"name": settings} if isinstance(settings, str) else dict(convert(Tree, settings, "trend"))
    )
    x, y = (convert(float, rest.pop(axis, 0.0), f"trend.{axis}") for axis in "xy")
    slopes, effects = {}, {}
    for name in [name for name in rest if name in covariates]:
        value, classes = rest.pop(name), covariates[name].classes
        if not classes:
            slopes[name] = convert(float, value, f"trend.{name}")
        elif isinstance(value, list) and len(value) == classes:
            effects[name] = convert(tuple[float, ...], value, f"trend.{name}")
        else:
            raise InputError(f"trend.{name} must list what each of its {classes} classes adds")
    for name in list(rest) if "name" not in rest else ():
        if isinstance(value := rest.pop(name), list):
            effects[name] = convert(tuple[float, ...], value, f"trend.{name}")
        else:
            slopes[name] = convert(float, value, f"trend.{name}")
    function = build_part("trend", rest, "trend", field=None) if rest else None
    return Mean(x, y, slopes, effects, function)


def build_sampling(settings: Any) -> SamplingDesign:
    """Any design takes `within`, unless it has an option of its own by that name."""
    if (
        not isinstance(settings, dict)
        or "within" not in settings
        or takes(find("sampling", settings.get("name", "")), "within")
    ):
        design: SamplingDesign = build_part("sampling", settings, "sampling")
        return design
    design = build_sampling({key: value for key, value in settings.items() if key != "within"})
    box = convert(Box | None, settings["within"], "sampling.within")
    return design if box is None else Confined(design, box)


@dataclass(frozen=True)
class TargetSettings:
    size: Count | Literal["all"] = "all"
    """How many of the unsampled sites are drawn as targets."""
    within: Box | None = None
    """The xmin, ymin, xmax and ymax of a rectangle that holds the targets."""
    grid: tuple[Side, Side] | None = None
    """The centres of so many columns and rows of cells, which fill `within`."""
    points: Any = None
    """The targets themselves, as a list of x and y or as a file. It takes no other key beside
    it."""


def build_targets(settings: Any) -> Targeting:
    if not isinstance(settings, dict):
        size = convert(Count | Literal["all", "none"], settings, "targets")
        return RandomTargets({"all": None, "none": 0}.get(size, size))
    own = build(TargetSettings, settings, "targets")
    if own.points is not None:
        if own != TargetSettings(points=own.points):
            raise InputError("targets: points stand alone, without size, within or grid")
        return ListedTargets(_points(own.points))
    if own.grid is None:
        return RandomTargets(None if own.size == "all" else own.size, own.within)
    if (
        own.within is None
        or own.size != "all"
        or min(np.subtract(own.within[2:], own.within[:2])) <= 0
    ):
        raise InputError("targets: a grid needs within: [xmin, ymin, xmax, ymax], and has no size")
    (west, south, east, north), (columns, rows) = own.within, own.grid
    steps = (east - west) / columns, (north - south) / rows
    return ListedTargets(
        Lattice(own.grid, steps, (west + steps[0] / 2, south + steps[1] / 2)).nodes()
    )


def _points(given: Any) -> Floats:
    if isinstance(given, list):
        return np.array(
            convert(Annotated[list[tuple[float, float]], MinLen(1)], given, "targets.points")
        )
    file = build(DataFile, given if isinstance(given, dict) else {"path": given}, "targets.points")
    return load_places(Path(file.path), file)[0]
