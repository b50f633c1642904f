"""The calls that join the layers, for Python and the command line alike."""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import xarray as xr

from simstudy.config.defaults import shipped_settings
from simstudy.config.levels import option
from simstudy.config.library import Library
from simstudy.config.methods import build_method
from simstudy.config.plugins import plugin_scope
from simstudy.config.schema import build_part
from simstudy.config.syntax.tree import Tree, as_tree
from simstudy.errors import DoubtfulResultWarning, InputError, recorded_warnings, unknown, warn
from simstudy.evaluation.contracts import CONTRACTS
from simstudy.evaluation.standalone import StandaloneMethod
from simstudy.simulation.dependence import Dependence
from simstudy.simulation.distributions import Distribution
from simstudy.simulation.process import Process
from simstudy.study.compose import Request, compose
from simstudy.study.execution.engines import worker_count
from simstudy.study.execution.runner import check, require_success, review, run_study
from simstudy.study.storage.folder import locked
from simstudy.study.storage.naming import folder_of

if TYPE_CHECKING:
    from pandas import DataFrame

    from simstudy.geostat.survey import Survey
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
    review(request, built)
    with locked(folder):
        requested, stored = run_study(request, built, folder)
        if request.execution.report:
            from simstudy.report.study.page import write_report

            write_report(stored, folder, worker_count(request.execution))
    require_success(requested)
    return requested


def method(settings: str | Mapping[str, Any] = "traditional") -> StandaloneMethod:
    """The very method that a study would run: by its name, or by the mapping that a study holds.

    >>> from simstudy import Survey
    >>> survey = Survey([[0, 0], [1, 0], [0, 1]], [4, 7, 4])
    >>> method("mean").fit(survey).predict([[2, 2]]).prediction.item()
    5.0
    """
    return StandaloneMethod(build_method(_defaults_with("method", settings)))


def check_part(kind: str, settings: str | Mapping[str, Any], *, units: bool = True) -> None:
    """Check a "method", "source" or "sampling" design, and raise an InputError if it breaks a rule.

    docs/guides/extending.md lists the rules. `settings` is its name, or a study's mapping.
    Set `units` to false for a part whose settings are distances or values.
    """
    if kind not in CONTRACTS:
        raise unknown("kind of part to check", kind, CONTRACTS)
    config = _defaults_with(kind, settings)
    process = Process(Distribution(), Dependence())
    if kind == "method":
        part = build_method(config, process)
    else:
        part = build_part(
            kind, config[kind], kind, process=process, extra_sites=None, target_sites=None
        )
    with warnings.catch_warnings(action="ignore", category=DoubtfulResultWarning):
        if broken := list(CONTRACTS[kind](part, units)):
            raise InputError(f"the {kind} breaks its contract: {'; '.join(broken)}")


def _defaults_with(group: str, settings: str | Mapping[str, Any]) -> Tree:
    """The shipped defaults, with a level of `group` given by its name or by its settings."""
    if not isinstance(settings, str | Mapping):
        raise InputError(f"give a {group}'s name or a mapping, not {type(settings).__name__}")
    own = option(Library(), group, settings, Path(), {}) if isinstance(settings, str) else settings
    return shipped_settings({}) | {group: as_tree(own)}


def analyze(
    path: "str | Path | DataFrame | Survey",
    overrides: Sequence[str] = (),
    *,
    config_dirs: Sequence[str | Path] = (),
    targets: "str | Path | DataFrame | Survey | None" = None,
    boundary: "str | Path | DataFrame | None" = None,
) -> xr.Dataset:
    """Analyse a survey, as ``simstudy analyze`` does, and return its map.

    `path` is a file, a DataFrame, a GeoDataFrame or a `Survey`; so are `targets` and `boundary`.
    `overrides` are as on the command line: ``["value=count", "recipe=park2012", "out=beetles"]``.
    The Dataset has `prediction`, `standard_error`, `lower`, `upper` and `extrapolated`, and the
    attribute `expected_rmse`. What the report cautions against also warns.
    """
    predictions, page, _ = analyze_to_folder(
        path, overrides, config_dirs, targets=targets, boundary=boundary
    )
    for caution in page.cautions:
        warn(caution)
    return predictions


def analyze_to_folder(
    path: Any, overrides: Sequence[str], config_dirs: Sequence[str | Path], **frames: Any
) -> tuple[xr.Dataset, "Page", list[Path]]:
    """The map, the report, and the files of the map."""
    from simstudy.analysis.imitation.study_file import write_study
    from simstudy.analysis.recipes import run_recipe
    from simstudy.analysis.request import compose_request
    from simstudy.files.writing.outputs import Outputs

    with plugin_scope(), recorded_warnings(DoubtfulResultWarning) as doubts:
        request = compose_request(path, overrides, config_dirs, **frames)
        Outputs(request.folder).require_free("map.nc", "map.csv", "report.html")
        analysis = run_recipe(request)
    from simstudy.report.survey.layers import write_maps
    from simstudy.report.survey.page import write_analysis

    messages, own_study = list(dict.fromkeys(str(doubt.message) for doubt in doubts)), None
    with locked(request.folder):
        maps = write_maps(analysis, request.folder)
        try:
            own_study = write_study(analysis.area, request.folder)
        except InputError as error:
            messages.append(f"there is no study.yaml to run: {error}")
        page = write_analysis(analysis, own_study, messages, request.folder)
    return analysis.mapped.predictions, page, maps
