"""The survey that a request names, with its exposures, other variables, rasters and edges."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from pandas import notna

from simstudy.analysis.request import AnalysisRequest
from simstudy.config.syntax.tree import Tree
from simstudy.dates import as_label, read_times
from simstudy.errors import DoubtfulResultWarning, InputError, counted, warn
from simstudy.files.gis.covariates import RasterCovariate
from simstudy.files.gis.shapes import shared_borders
from simstudy.files.reading import Reading
from simstudy.files.surveys import SurveyFile, load_edges, load_survey
from simstudy.geostat.arrays import Mask
from simstudy.geostat.classes import Covariate, is_classes
from simstudy.geostat.sites import Sites
from simstudy.geostat.survey import Survey, survey_at


class Inputs(NamedTuple):
    file: SurveyFile
    rasters: dict[str, RasterCovariate]
    graph: Tree
    """The options that put a CAR on the file's edges, or on its polygons. Otherwise it is empty."""


def read_inputs(request: AnalysisRequest) -> Inputs:
    """The survey has the rasters among its covariates, and lacks the sites where they have none."""
    file, reading, rasters = _read_file(request), request.reading, {}
    survey, graph = file.survey, _graph(request, file)
    for name, text in request.rasters.items():
        is_named = name in reading.classes if name in reading.covariates else None
        rasters[name] = RasterCovariate.open(text, file.crs, survey.coordinates, is_named)
    if not rasters:
        return Inputs(file, rasters, graph)
    sites, covered = with_rasters(survey.sites, rasters)
    others = dict(survey.companions)
    for name, own in others.items() if request.methods else ():
        places, has_data = with_rasters(own.sites, rasters)
        others[name] = _with(own, places.covariates).take(has_data)
    whole = _with(survey, sites.covariates, others)
    if lacking := int((~covered).sum()):
        warn(f"dropped {counted(lacking, 'row')} at whose site a raster has no data")
    whole = whole.take(covered)
    whole.dropped = survey.dropped + lacking
    return Inputs(file._replace(survey=whole), rasters, graph)


def with_rasters(sites: Sites, rasters: Mapping[str, RasterCovariate]) -> tuple[Sites, Mask]:
    """The sites with those covariates too, and which of them have data in all."""
    with warnings.catch_warnings(action="ignore", category=DoubtfulResultWarning):  # Said already.
        columns = {name: raster.at(sites.coordinates) for name, raster in rasters.items()}
    covered = np.all([np.ones(len(sites), bool), *map(notna, columns.values())], axis=0)
    return replace(sites, covariates={**sites.covariates, **columns}), covered


def _read_file(request: AnalysisRequest) -> SurveyFile:
    """Methods find an exposure, and a row's node in a graph, among the covariates."""
    reading, output = request.table_reading, request.output
    reserved = {"exposure", "node", "time"}.intersection(request.covariates)
    for name in reserved | request.rasters.keys() & {"linear", "quadratic", "constant"}:
        raise InputError(f"a covariate may not be named '{name}', which methods reserve: rename it")
    file = _with_exposure(request, reading, takes_polygons=True)
    survey, columns = file.survey, dict(file.survey.covariates)
    if output.edges:
        if survey.dropped or reading.where or survey.groups is not None:
            raise InputError(
                "edges= numbers the file's rows, so every row must be complete and used"
            )
        columns["node"] = np.arange(len(survey), dtype=np.float64)
    elif file.rows is not None:
        if survey.groups is not None:
            raise InputError("polygons take one date: pick it with where")
        columns["node"] = file.rows.astype(np.float64)
    if output.secondary and survey.groups is not None:
        raise InputError("secondary= takes one date: pick it with where")
    with warnings.catch_warnings():  # Another variable need not be known at every site.
        warnings.filterwarnings("ignore", "dropped", DoubtfulResultWarning)
        # Only a method that the user or a recipe names can have a trend in the other variables.
        own = reading if request.methods else replace(reading, covariates=(), classes=())
        readings = {name: replace(own, value=name) for name in output.secondary}
        companions = {name: _with_exposure(request, own).survey for name, own in readings.items()}
    return file._replace(survey=_with(survey, columns, companions))


def _with_exposure(
    request: AnalysisRequest, reading: Reading, takes_polygons: bool = False
) -> SurveyFile:
    if not (name := request.output.exposure):
        return load_survey(request.data, reading, takes_polygons=takes_polygons)
    reading = replace(reading, covariates=(*reading.covariates, name))
    file = load_survey(request.data, reading, takes_polygons=takes_polygons)
    columns = dict(file.survey.covariates)
    columns["exposure"] = columns.pop(name)
    if is_classes(columns["exposure"]):
        raise InputError(f"exposure= needs numbers, but column '{name}' has classes")
    return file._replace(survey=_with(file.survey, columns))


def _with(
    survey: Survey, columns: Mapping[str, Covariate], companions: Mapping[str, Survey] | None = None
) -> Survey:
    sites = replace(survey.sites, covariates=columns)
    whole = survey_at(sites, survey.values, survey.groups, None, companions)
    whole.dropped = survey.dropped
    return whole


def times_to_map(request: AnalysisRequest, file: SurveyFile) -> dict[str | float, float]:
    """Each of `times=`, by its label. They are read in the file's order of day and month."""
    if not request.output.times:
        return {}
    if file.survey.groups is None:
        raise InputError("times= needs the survey's own times: name their column with by=")
    own = read_times(file.survey.groups, file.date_order)
    asked = read_times(list(dict.fromkeys(request.output.times)), like=own)
    times = asked.values.tolist()
    return dict(zip(map(as_label, asked.dates) if asked.dates else times, times, strict=True))


def _graph(request: AnalysisRequest, file: SurveyFile) -> Tree:
    if request.output.edges:
        edges, size = load_edges(Path(request.output.edges)), len(file.survey)
        if edges.min() < 1 or edges.max() > size:
            raise InputError(f"{request.output.edges} must join row numbers from 1 to {size}")
        return {"edges": edges - 1, "nodes": size}
    if file.polygons is None:
        return {}
    borders = shared_borders(file.polygons)
    if not len(borders):
        raise InputError("no two of the polygons share a border: give their neighbours with edges=")
    if alone := len(file.polygons) - len(np.unique(borders)):
        warn(f"{counted(alone, 'polygon')} without a shared border, and so without a neighbour")
    return {"edges": borders, "nodes": len(file.polygons)}
