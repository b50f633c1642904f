"""Predictions and standard errors, on a grid or at the user's targets, as a CF Dataset."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from simstudy.analysis.request import Request
from simstudy.errors import warn
from simstudy.files.reading import Reading
from simstudy.files.surveys import SurveyFile, load_places
from simstudy.geostat.arrays import Floats, Integers
from simstudy.geostat.kriging.system import in_chunks
from simstudy.geostat.memory import require_room
from simstudy.geostat.sites import Sites
from simstudy.methods.interface import Fitted, cut_for
from simstudy.progress import progress_bar

_CHUNK = 40_000


@dataclass(frozen=True)
class Targets:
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


def targets_of(request: Request, file: SurveyFile) -> Targets:
    survey = file.survey
    if request.output.edges:
        return Targets(survey.sites, None)
    if request.output.targets:
        reading = request.reading
        alike = Reading(
            reading.x, reading.y, covariates=reading.covariates, missing=reading.missing
        )
        alike = replace(
            alike, decimal=reading.decimal, encoding=reading.encoding, censored=reading.censored
        )
        sites = survey.sites.locate(*load_places(Path(request.output.targets), alike))
        away = np.linalg.norm(sites.positions - survey.sites.positions.mean(axis=0), axis=1)
        if far := int((away > 2 * survey.sites.diameter).sum()):
            warn(
                f"{far:,} of the targets lie far outside the survey: are their coordinates of "
                "the same kind?"
            )
        return Targets(sites, None)
    points = survey.coordinates.copy()
    if survey.geographic:  # Across the antimeridian, longitudes run on past 180.
        points[:, 0] = (points[:, 0] - points[0, 0] + 180) % 360 - 180 + points[0, 0]
    extent = np.ptp(points, axis=0)
    step, middle = extent.max() / request.output.grid, points.min(axis=0) + extent / 2
    cells = [max(1, math.ceil(side / step - 1e-9)) for side in extent]
    x, y = (
        centre + step * (np.arange(n) - (n - 1) / 2)
        for centre, n in zip(middle, cells, strict=True)
    )
    return Targets(
        survey.sites.locate(np.column_stack([np.tile(x, len(y)), np.repeat(y, len(x))])), (x, y)
    )


def make_map(
    fits: Mapping[Any, Fitted], targets: Targets, file: SurveyFile, exceed: float | None
) -> xr.Dataset:
    size = len(targets.sites)
    require_room(2 * len(fits) * size, f"{len(fits)} maps of {size:,} points", "lower grid=")
    cut = cut_for(exceed or 0.0, file.survey.values)
    layers = np.full((2 + (exceed is not None), len(fits), size), np.nan)
    with progress_bar(layers[0].size, "map", "points", size > _CHUNK) as bar:
        for group, fitted in enumerate(fits.values()):
            for part, chunk in in_chunks(targets.sites, _CHUNK):
                prediction = fitted.predict(chunk, True)
                layers[0, group, part] = prediction.value
                if prediction.variance is not None:
                    layers[1, group, part] = np.sqrt(prediction.variance)
                    if exceed is not None:
                        layers[2, group, part] = prediction.exceedance(cut)
                bar.update(len(chunk))
    return _as_dataset(layers, list(fits), targets, file, exceed)


def _as_dataset(
    layers: Floats, labels: list[Any], targets: Targets, file: SurveyFile, exceed: float | None
) -> xr.Dataset:
    x_facts = {"long_name": file.x, "standard_name": "projection_x_coordinate"}
    y_facts = {"long_name": file.y, "standard_name": "projection_y_coordinate"}
    if file.survey.geographic:
        x_facts |= {"standard_name": "longitude", "units": "degrees_east"}
        y_facts |= {"standard_name": "latitude", "units": "degrees_north"}
    attributes = {"Conventions": "CF-1.8", "title": f"Predicted {file.value}", "source": "simstudy"}
    if targets.axes:
        x, y = targets.axes
        sizes = {"y": len(y), "x": len(x)}
        coordinates: dict[str, Any] = {
            "y": ("y", y, y_facts | {"axis": "Y"}),
            "x": ("x", x, x_facts | {"axis": "X"}),
        }
    else:
        x, y = targets.sites.coordinates.T
        sizes = {"target": len(x)}
        coordinates = {"x": ("target", x, x_facts), "y": ("target", y, y_facts)}
    if file.by:
        sizes = {"group": len(labels)} | sizes
        coordinates["group"] = ("group", labels, {"long_name": file.by})
    facts = {
        "prediction": {
            "long_name": f"predicted {file.value}",
            "ancillary_variables": "standard_error",
        },
        "standard_error": {"long_name": f"standard error of the predicted {file.value}"},
    }
    if exceed is not None:
        facts["exceedance"] = {
            "long_name": f"probability that {file.value} > {exceed:g}",
            "units": "1",
        }
    variables = {
        name: (list(sizes), layer.reshape(list(sizes.values())), own)
        for (name, own), layer in zip(facts.items(), layers, strict=True)
    }
    return xr.Dataset(variables, coordinates, attributes)
