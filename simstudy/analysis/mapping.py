"""Predictions with their uncertainty, on a grid or at the user's targets, as a CF Dataset."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from simstudy.analysis.request import AnalysisRequest, Output
from simstudy.errors import InputError, counted, warn
from simstudy.files.reading import Reading
from simstudy.files.surveys import SurveyFile, load_places
from simstudy.files.writing.maps import coordinate_attributes
from simstudy.geostat.arrays import Floats, Integers
from simstudy.geostat.classes import is_classes
from simstudy.geostat.exploration.extrapolation import Surveyed
from simstudy.geostat.kriging.system import in_chunks
from simstudy.geostat.resources.memory import require_room
from simstudy.geostat.sites import Sites
from simstudy.geostat.survey import Survey
from simstudy.methods.protocol import Fitted, Targets
from simstudy.methods.stages.prediction import cut_for
from simstudy.progress import progress_bar

_CHUNK = 40_000

Flags = NDArray[np.int8]


@dataclass(frozen=True)
class MapSites:
    sites: Sites
    axes: tuple[Floats, Floats] | None
    """The x and y of a grid, whose sites have x varying fastest."""

    def thinned(self, most: int) -> Integers:
        """The rows of about `most` targets, or fewer, spread evenly."""
        rows = np.arange(len(self.sites))
        if self.axes is None:
            return rows[:: math.ceil(len(rows) / most)]
        step = math.ceil(math.sqrt(len(rows) / most))
        return rows.reshape(-1, len(self.axes[0]))[::step, ::step].ravel()


def targets_of(request: AnalysisRequest, file: SurveyFile) -> MapSites:
    """Also refuses a map that is too large, before any of it is made."""
    survey, output = file.survey, request.output
    if output.edges or output.targets:
        sites = survey.sites if output.edges else _read_targets(request, survey.sites)
        _require_room_for(len(sites), survey, output)
        return MapSites(sites, None)
    points = survey.sites.unwrapped
    extent = np.ptp(points, axis=0)
    step, middle = extent.max() / output.grid, points.min(axis=0) + extent / 2
    cells = [max(1, math.ceil(side / step - 1e-9)) for side in extent]
    _require_room_for(math.prod(cells), survey, output)
    x, y = (at + step * (np.arange(n) - (n - 1) / 2) for at, n in zip(middle, cells, strict=True))
    nodes = np.column_stack([np.tile(x, len(y)), np.repeat(y, len(x))])
    return MapSites(survey.sites.locate(nodes), (x, y))


def _read_targets(request: AnalysisRequest, surveyed: Sites) -> Sites:
    """With the covariates, and with the exposure if the file has that column."""
    reading, exposure = request.reading, request.output.exposure
    shared = ("x", "y", "covariates", "missing", "decimal", "encoding", "censored")
    classes = tuple(name for name, own in surveyed.covariates.items() if is_classes(own))
    alike = Reading(classes=classes, **{option: getattr(reading, option) for option in shared})
    path = Path(str(request.output.targets))
    points, columns = load_places(path, alike, [exposure] if exposure else [])
    if exposure in columns:
        columns["exposure"] = columns.pop(exposure)
        if lacking := int((~(columns["exposure"] > 0)).sum()):
            raise InputError(f"{path}: {counted(lacking, 'row')} without a positive '{exposure}'")
    sites = surveyed.locate(points, columns)
    away = np.linalg.norm(sites.positions - surveyed.positions.mean(axis=0), axis=1)
    if far := int((away > 2 * surveyed.diameter).sum()):
        question = "are their coordinates of the same kind?"
        warn(f"{far:,} of the targets lie far outside the survey: {question}")
    return sites


def _require_room_for(size: int, survey: Survey, output: Output) -> None:
    maps = len(output.times) or sum(1 for _ in survey.group_rows())
    layers = 5 + (output.exceed is not None) + 2 * (output.draws or 0)
    way_out = "give fewer targets" if output.targets else "lower grid="
    way_out += " or draws=" * bool(output.draws) + ", or map fewer times" * (maps > 1)
    job = f"mapping {counted(size, 'point')}" + f" {maps:,} times" * (maps > 1)
    job += f" with {output.draws:,} draws" if output.draws else ""
    require_room(size * (maps * layers + 3 + 5 * survey.geographic), job, way_out)
    if output.draws:
        require_room(3 * size * (size + output.draws), job, way_out)


def predict_layers(
    fits: Collection[Fitted], targets: Targets, output: Output, values: Floats
) -> dict[str, Floats]:
    """Each by fit and target. An interval is widened where it would not hold its prediction."""
    size, exceed = len(targets.sites), output.exceed
    names = ["prediction", "standard_error", *["exceedance"] * (exceed is not None)]
    layers = {name: np.full((len(fits), size), np.nan) for name in (*names, "lower", "upper")}
    with progress_bar(len(fits) * size, "map", "points", size > _CHUNK) as bar:
        for group, fitted in enumerate(fits):
            for part, chunk in in_chunks(targets.sites, _CHUNK):
                prediction = fitted.predict(replace(targets, sites=chunk))
                layers["prediction"][group, part] = prediction.value
                if ends := prediction.interval(output.interval):
                    layers["lower"][group, part] = np.minimum(ends[0], prediction.value)
                    layers["upper"][group, part] = np.maximum(ends[1], prediction.value)
                if prediction.variance is not None:
                    layers["standard_error"][group, part] = np.sqrt(prediction.variance)
                    if exceed is not None:
                        cut = cut_for(exceed, values)
                        layers["exceedance"][group, part] = prediction.exceedance(cut, values)
                elif exceed is not None:
                    warn("exceed= has no effect, since the mapped method gives no variance")
                bar.update(len(chunk))
    return layers


def extrapolated(surveyed: Iterable[Sites], covariates: Sequence[str], targets: Sites) -> Flags:
    """A row for each set of sites."""
    rows = []
    for sites in surveyed:
        lacks = Surveyed(sites, covariates).lacks
        rows.append(np.concatenate([lacks(chunk) for _, chunk in in_chunks(targets, _CHUNK)]))
    return np.array(rows, np.int8)


def mapped_quantity(file: SurveyFile, targets: MapSites, output: Output) -> str:
    """What the map shows. Counts are for an exposure of 1 where the targets have none."""
    is_rate = output.exposure and "exposure" not in targets.sites.covariates
    return f"{file.value} per unit of {output.exposure}" if is_rate else file.value


def as_map(
    layers: Mapping[str, Any],
    labels: list[Any],
    targets: MapSites,
    file: SurveyFile,
    output: Output,
) -> xr.Dataset:
    quantity, exceed = mapped_quantity(file, targets, output), output.exceed
    x_facts, y_facts = coordinate_attributes(file.x, file.y, file.survey.geographic)
    attributes = {"Conventions": "CF-1.8", "title": f"Predicted {quantity}", "source": "simstudy"}
    attributes["history"] = "Made by simstudy analyze"
    coordinates: dict[str, Any] = {}
    if targets.axes:
        x, y = targets.axes
        sizes = {"y": len(y), "x": len(x)}
        coordinates["y"] = "y", y, y_facts | {"axis": "Y"}
        coordinates["x"] = "x", x, x_facts | {"axis": "X"}
    else:
        x, y = targets.sites.coordinates.T
        sizes = {"target": len(x)}
        coordinates = {"x": ("target", x, x_facts), "y": ("target", y, y_facts)}
    if file.by:
        sizes = {"group": len(labels)} | sizes
        coordinates["group"] = ("group", labels, {"long_name": file.by})
    predicted = f"predicted {quantity}"
    interval = f"end of the {100 * output.interval:g}% prediction interval for {quantity}"
    facts: dict[str, dict[str, Any]] = {
        "prediction": {"long_name": predicted, "ancillary_variables": "standard_error"},
        "standard_error": {"long_name": f"standard error of the {predicted}"},
        "lower": {"long_name": f"lower {interval}", "level": output.interval},
        "upper": {"long_name": f"upper {interval}", "level": output.interval},
        "extrapolated": {
            "long_name": "whether the target lies beyond what the survey has seen",
            "flag_values": np.array([0, 1], np.int8),
            "flag_meanings": "interpolated extrapolated",
        },
    }
    if exceed is not None:
        chance = f"probability that {quantity} > {exceed:g}"
        facts["exceedance"] = {"long_name": chance, "units": "1"}
    variables = {
        name: (list(sizes), layer.reshape(*sizes.values()), facts[name])
        for name, layer in layers.items()
    }
    return xr.Dataset(variables, coordinates, attributes)
