"""Predictions with their uncertainty, as a CF Dataset."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from simstudy.analysis.request import Output
from simstudy.analysis.targets import MapSites
from simstudy.errors import warn
from simstudy.files.surveys import SurveyFile
from simstudy.files.writing.maps import coordinate_attributes
from simstudy.geostat.arrays import Floats
from simstudy.geostat.exploration.extrapolation import Surveyed
from simstudy.geostat.kriging.system import in_chunks
from simstudy.geostat.sites import Sites
from simstudy.methods.protocol import Fitted, Targets
from simstudy.methods.stages.prediction import cut_for
from simstudy.progress import progress_bar

LOCAL = "local_"
"""How the name begins of a layer that holds a parameter of the model."""
_CHUNK = 40_000

Flags = NDArray[np.int8]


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
    x_facts, y_facts = coordinate_attributes(file.x, file.y, file.crs)
    attributes = {"Conventions": "CF-1.8", "title": f"Predicted {quantity}", "source": "simstudy"}
    attributes["history"] = "Made by simstudy analyze"
    coordinates: dict[str, Any] = {}
    if targets.axes:
        x, y = targets.axes
        sizes = {"y": len(y), "x": len(x)}
        coordinates["y"] = "y", y, y_facts | {"axis": "Y"}
        coordinates["x"] = "x", x, x_facts | {"axis": "X"}
    else:
        x, y = targets.coordinates.T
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
    facts["simulation"] = {"long_name": "conditional simulation"}
    mapping = {"grid_mapping": "crs"} if file.crs else {}
    if file.crs:
        coordinates["crs"] = (), np.int32(0), file.crs.grid_mapping()
    variables = {}
    for name, layer in layers.items():
        own = {"draw": len(layer)} | sizes if name == "simulation" else sizes
        whole = _in_place(layer, targets).reshape(*own.values())
        described = facts.get(name) or {"long_name": name.replace("_", " ")}
        variables[name] = list(own), whole, described | mapping
    return xr.Dataset(variables, coordinates, attributes)


def _in_place(layer: Any, targets: MapSites) -> Any:
    """With NaN where the map is empty."""
    if len(targets.rows) == len(targets.coordinates):
        return layer
    kind = np.result_type(layer, np.float32)
    whole = np.full((*layer.shape[:-1], len(targets.coordinates)), np.nan, kind)
    whole[..., targets.rows] = layer
    return whole
