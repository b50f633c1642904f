"""The survey that a request names, with its exposures, other variables and edges."""

import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

from simstudy.analysis.request import AnalysisRequest
from simstudy.config.syntax.tree import Tree
from simstudy.dates import as_label, read_times
from simstudy.errors import DoubtfulResultWarning, InputError
from simstudy.files.surveys import SurveyFile, load_edges, load_survey
from simstudy.geostat.classes import is_classes
from simstudy.geostat.survey import survey_at


def read_file(request: AnalysisRequest) -> SurveyFile:
    """Methods find an exposure, and a row's node in a graph, among the covariates."""
    reading, output = request.reading, request.output
    for name in {"exposure", "node", "time"}.intersection(reading.covariates):
        raise InputError(f"a covariate may not be named '{name}', which methods reserve: rename it")
    if output.exposure:
        reading = replace(reading, covariates=(*reading.covariates, output.exposure))
    file = load_survey(request.path, reading)
    survey, columns = file.survey, dict(file.survey.covariates)
    if output.exposure:
        columns["exposure"] = columns.pop(output.exposure)
        if is_classes(columns["exposure"]):
            raise InputError(f"exposure= needs numbers, but column '{output.exposure}' has classes")
    if output.edges:
        if survey.dropped or reading.where or survey.groups is not None:
            raise InputError(
                "edges= numbers the file's rows, so every row must be complete and used"
            )
        columns["node"] = np.arange(len(survey), dtype=np.float64)
    if output.secondary and survey.groups is not None:
        raise InputError("cokriging takes one date: pick it with where")
    with warnings.catch_warnings():  # Another variable need not be known at every site.
        warnings.filterwarnings("ignore", "dropped", DoubtfulResultWarning)
        bare = replace(reading, covariates=(), classes=())
        readings = {name: replace(bare, value=name) for name in output.secondary}
        companions = {name: load_survey(request.path, own).survey for name, own in readings.items()}
    sites = replace(survey.sites, covariates=columns)
    whole = survey_at(sites, survey.values, survey.groups, None, companions)
    whole.dropped = survey.dropped
    return file._replace(survey=whole)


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


def read_edges(request: AnalysisRequest, file: SurveyFile) -> Tree:
    """The options that put a CAR on the file's graph."""
    edges, size = load_edges(Path(str(request.output.edges))), len(file.survey)
    if edges.min() < 1 or edges.max() > size:
        raise InputError(f"{request.output.edges} must join row numbers from 1 to {size}")
    return {"edges": edges - 1, "nodes": size}
