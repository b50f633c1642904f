"""The calls that join the layers, for Python and the command line alike."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import xarray as xr

from simstudy.config.plugins import plugin_scope
from simstudy.errors import DoubtfulResultWarning, InputError, warn
from simstudy.study.compose import Request, compose
from simstudy.study.execution.runner import check, require_success, run_study, warn_of_idle_settings
from simstudy.study.storage.folder import locked
from simstudy.study.storage.naming import folder_of

if TYPE_CHECKING:
    from simstudy.report.page import Page


def run(
    experiment: str | Path | None = None,
    overrides: Sequence[str] = (),
    *,
    config_dirs: Sequence[str | Path] = (),
) -> xr.Dataset:
    """Run a study, as ``simstudy run`` does, and return the results that were asked for.

    `experiment` is a shipped study's name or a YAML file; `overrides` are in Hydra's grammar, as in
    ``["replicates=100", "out=runs/first"]``. What the run's folder already holds is not computed
    again. Select a method with ``results.sel({"method": "traditional"})``: xarray reserves the
    keyword ``method=``.
    """
    with plugin_scope():
        return fulfil(compose(experiment, overrides, config_dirs))


def fulfil(request: Request) -> xr.Dataset:
    """Check, run, store and report."""
    built, folder = check(request), folder_of(request)
    warn_of_idle_settings(request, built)
    with locked(folder):
        requested, stored = run_study(request, built, folder)
        if request.execution.report:
            from simstudy.report.study.page import write_report

            write_report(stored, folder)
    require_success(requested)
    return requested


def analyze(
    path: str | Path, overrides: Sequence[str] = (), *, config_dirs: Sequence[str | Path] = ()
) -> xr.Dataset:
    """Analyse a survey file, as ``simstudy analyze`` does, and return its map.

    `overrides` are as on the command line: ``["value=count", "recipe=park2012", "out=beetles"]``.
    The Dataset has `prediction` and `standard_error`. What the report cautions against also warns.
    """
    predictions, page, _ = analyze_to_folder(path, overrides, config_dirs)
    for caution in page.cautions:
        warn(caution)
    return predictions


def analyze_to_folder(
    path: str | Path, overrides: Sequence[str], config_dirs: Sequence[str | Path]
) -> tuple[xr.Dataset, "Page", Path]:
    from simstudy.analysis.imitation.study_file import write_study
    from simstudy.analysis.recipes.choice import run_recipe
    from simstudy.analysis.request import compose_request
    from simstudy.files.maps import write_map
    from simstudy.files.outputs import Outputs

    with plugin_scope(), warnings.catch_warnings(record=True) as doubts:
        warnings.simplefilter("ignore")
        for category in (DoubtfulResultWarning, RuntimeWarning):
            warnings.simplefilter("always", category)
        request = compose_request(path, overrides, config_dirs)
        Outputs(request.folder).require_free("map.nc", "map.csv", "report.html")
        analysis = run_recipe(request)
    from simstudy.report.survey.page import write_analysis

    messages, own_study = list(dict.fromkeys(str(doubt.message) for doubt in doubts)), None
    with locked(request.folder):
        write_map(analysis.mapped.predictions, Outputs(request.folder))
        try:
            own_study = write_study(analysis.area, request.folder)
        except InputError as error:
            messages.append(f"there is no study.yaml to run: {error}")
        page = write_analysis(analysis, own_study, messages, request.folder)
    return analysis.mapped.predictions, page, request.folder
