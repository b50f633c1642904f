"""Where a map predicts: on a grid, within a boundary, or at the user's targets."""

import math
import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pandas import notna

from simstudy.analysis.inputs import Inputs, with_rasters
from simstudy.analysis.request import AnalysisRequest, Output
from simstudy.errors import DoubtfulResultWarning, InputError, counted, warn
from simstudy.files.gis.boundary import Boundary
from simstudy.files.local.paths import with_choice
from simstudy.files.reading import Reading
from simstudy.files.rows import name_of
from simstudy.files.surveys import PolygonsError, SurveyFile, as_data, load_places
from simstudy.geostat.arrays import Floats, Integers, Mask
from simstudy.geostat.classes import is_classes
from simstudy.geostat.resources.memory import require_room
from simstudy.geostat.sites import Sites
from simstudy.geostat.survey import Survey

_MOST_POLYGONS = 5000


@dataclass(frozen=True)
class MapSites:
    sites: Sites
    """Those that are predicted."""
    rows: Integers
    """The place of each among all that the map holds, of which the others stay empty."""
    coordinates: Floats
    """Of all that the map holds. On a grid, x varies fastest."""
    axes: tuple[Floats, Floats] | None = None
    step: float = 0.0
    """The side of a grid's cells."""
    boundary: Boundary | None = None

    @classmethod
    def at(cls, sites: Sites) -> "MapSites":
        return cls(sites, np.arange(len(sites)), sites.coordinates)

    def thinned(self, most: int) -> Integers:
        """The rows of `sites` for about `most` targets, or fewer, spread evenly."""
        every = np.arange(len(self.sites))
        if self.axes is not None:
            places = np.array(np.divmod(self.rows, len(self.axes[0])))
            kept = ((places - places[:, :1]) % math.ceil(math.sqrt(len(every) / most)) == 0).all(0)
            return np.flatnonzero(kept)
        return every[:: math.ceil(len(every) / most)]


def targets_of(request: AnalysisRequest, inputs: Inputs) -> MapSites:
    """Also refuses a map that is too large, before any of it is made."""
    file, output, source = inputs.file, request.output, request.boundary
    sites, axes, step = None, None, 0.0
    if inputs.graph:
        sites = _nodes(request, file)
    elif request.targets is not None:
        try:
            sites = _read_targets(request, file)
        except PolygonsError:  # Their means are wanted, as a boundary's are.
            if source is not None:
                raise InputError("targets= holds polygons: give those or a boundary=") from None
            source = request.targets
    boundary = None if source is None else _read_boundary(source, request, file)
    if sites is None:
        axes, step = _grid(
            boundary.corners if boundary else file.survey.sites.unwrapped, file, output
        )
        sites = file.survey.sites.locate(np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2))
    else:
        _require_room_for(len(sites), file.survey, output)
    rows = np.flatnonzero(boundary.holds(sites.coordinates) if boundary else np.ones(len(sites)))
    if not len(rows):
        way_out = "raise grid=" if axes else "are they in its coordinate system?"
        raise InputError(f"none of the map's targets lies within the boundary: {way_out}")
    if len(rows) < len(sites) and not axes:
        warn(
            f"the map is empty at {counted(len(sites) - len(rows), 'target')} outside the boundary"
        )
    inner, covered = with_rasters(
        sites if len(rows) == len(sites) else sites.take(rows), inputs.rasters
    )
    if not covered.any():
        raise InputError("the rasters have no data at any of the map's targets")
    if not covered.all():
        warn(
            f"a raster has no data at {counted(int((~covered).sum()), 'target')}, which stay empty"
        )
    if file.polygons is not None:
        covered &= _complete(inner)
    if not covered.all():
        inner, rows = inner.take(np.flatnonzero(covered)), rows[covered]
    return MapSites(inner, rows, sites.coordinates, axes, step, boundary)


def _grid(points: Floats, file: SurveyFile, output: Output) -> tuple[tuple[Floats, Floats], float]:
    extent = np.ptp(points, axis=0)
    step, middle = extent.max() / output.grid, points.min(axis=0) + extent / 2
    cells = [max(1, math.ceil(side / step - 1e-9)) for side in extent]
    _require_room_for(math.prod(cells), file.survey, output)
    x, y = (at + step * (np.arange(n) - (n - 1) / 2) for at, n in zip(middle, cells, strict=True))
    return (x, y), float(step)


def _read_boundary(source: Any, request: AnalysisRequest, file: SurveyFile) -> Boundary:
    sites = file.survey.sites
    boundary = Boundary.read(source, file.crs, sites.frame, request.reading.crs is not None)
    if len(boundary.polygons) > _MOST_POLYGONS:
        raise InputError(f"{boundary.name} has over {_MOST_POLYGONS:,} polygons: merge some")
    inside = boundary.holds(sites.coordinates[sites.places()[0]])
    if source is request.targets:
        return boundary
    if not inside.any():
        remedy = "is it the right one?" if file.crs else "give the survey's system with crs="
        raise InputError(f"the boundary has no sites in it ({boundary.name}): {remedy}")
    if outside := int((~inside).sum()):
        warn(
            f"{outside:,} of the {len(inside):,} sites lie outside the boundary. They still inform "
            "the map"
        )
    return boundary


def _nodes(request: AnalysisRequest, file: SurveyFile) -> Sites:
    """Every polygon, with a value or without; or else the rows that `edges` joins."""
    if file.polygons is None:
        return file.survey.sites
    with warnings.catch_warnings(action="ignore", category=DoubtfulResultWarning):  # Said already.
        points, columns = _places(request.data, request, file, request.table_reading)
    return file.survey.sites.locate(points, columns | {"node": np.arange(len(points))})


def _complete(sites: Sites) -> Mask:
    return np.asarray(np.all([notna(column) for column in sites.covariates.values()], axis=0))


def _read_targets(request: AnalysisRequest, file: SurveyFile) -> Sites:
    """With the covariates, and with the exposure if the file has that column."""
    data = request.targets
    data, layer = with_choice(data) if isinstance(data, str) else (as_data(data)[0], None)
    reading, surveyed = request.table_reading, file.survey.sites
    shared = ("x", "y", "covariates", "missing", "decimal", "encoding", "censored", "crs")
    alike = Reading(layer=layer, **{option: getattr(reading, option) for option in shared})
    points, columns = _places(data, request, file, alike)
    if lacking := int((~(columns.get("exposure", np.ones(0)) > 0)).sum()):
        exposure = request.output.exposure
        raise InputError(
            f"{name_of(data)}: {counted(lacking, 'row')} without a positive '{exposure}'"
        )
    sites = surveyed.locate(points, columns)
    away = np.linalg.norm(sites.positions - surveyed.positions.mean(axis=0), axis=1)
    if far := int((away > 2 * surveyed.diameter).sum()):
        question = "are their coordinates of the same kind?"
        warn(f"{far:,} of the targets lie far outside the survey: {question}")
    return sites


def _places(
    data: Any, request: AnalysisRequest, file: SurveyFile, reading: Reading
) -> tuple[Floats, dict[str, Any]]:
    """Columns hold classes where the survey's do."""
    surveyed, exposure = file.survey.covariates, request.output.exposure
    classes = tuple(name for name in reading.covariates if is_classes(surveyed.get(name)))
    reading, optional = replace(reading, classes=classes), [exposure] if exposure else []
    points, columns = load_places(data, reading, optional, file.crs, data is request.data)
    if exposure in columns:
        columns["exposure"] = columns.pop(exposure)
    return points, columns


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
