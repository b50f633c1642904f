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
    """Run a simulation study, as ``simstudy run`` does, and return its results.

    In every cell of the design, each replicate draws a world, samples it, fits every method to the
    same sample, and scores the methods against the truth. The results and the report are written
    to the study's folder. What that folder already holds is not computed again.

    Parameters
    ----------
    experiment : str or Path, optional
        A study's YAML file, or the name of a shipped study. The default is ``"curriero2002"``.
    overrides : list of str, optional
        Changes to the study, as on the command line: ``["replicates=100", "out=runs/first"]``.
        Without ``out``, the folder is made under ``results/``.
    config_dirs : list of str or Path, optional
        Folders of your own studies and options, which are searched before the shipped ones.

    Returns
    -------
    xarray.Dataset
        The cells and replicates that were asked for. The dimensions are the factors, `method` and
        `replicate`. The variables are the scores, the fitted parameters, `status` and `message`.
        A study with estimands also has `estimate`, `standard_error` and `true_value`. Select a
        method with ``results.sel({"method": "traditional"})``, as xarray reserves ``method=``.

    Raises
    ------
    InputError
        If the study or an override is wrong.
    RunError
        If the run cannot finish, or a method fails in all of its replicates.

    See Also
    --------
    load_results : Read the results back from the folder.
    performance : Summarise them, with Monte Carlo errors.

    References
    ----------
    Morris, T. P., White, I. R. and Crowther, M. J. (2019). Using simulation studies to evaluate
    statistical methods. *Statistics in Medicine* 38, 2074–2102.

    Examples
    --------
    In a world of pure noise with variance 4, the sample mean misses by about 2.

    >>> import simstudy as ss
    >>> from pathlib import Path
    >>> study = "{distribution: {partial_sill: 0, nugget: 4}, method: mean}"
    >>> _ = Path("noise.yaml").write_text(study)
    >>> results = ss.run("noise.yaml", ["replicates=50", "out=noise", "report=false"])
    >>> results.rmspe.dims
    ('method', 'replicate')
    >>> results.rmspe.mean().round(1).item()
    2.0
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
            from simstudy.report.study.page import study_page

            study_page(stored).write(folder, worker_count(request.execution))
    require_success(requested)
    return requested


def method(settings: str | Mapping[str, Any] = "traditional") -> StandaloneMethod:
    """Build the very method that a study would run, to fit it to a survey of your own.

    Parameters
    ----------
    settings : str or mapping, optional
        A method's name, such as ``"reml"``, or the mapping that a study's file would hold, such as
        ``{"fit": {"by": "reml"}, "kriging": {"trend": "x"}}``. Keys that are left out take a
        study's defaults. The default, ``"traditional"``, is ordinary kriging under an exponential
        model that is fitted to Matheron's sample variogram.

    Returns
    -------
    StandaloneMethod
        Its ``fit(survey)`` gives a fit with `status`, `parameters`, ``predict(targets)`` and
        ``estimate(estimand)``.

    Raises
    ------
    InputError
        If the name or a setting is unknown or wrong.

    See Also
    --------
    cross_validate : Try the method on sites that are held out.
    register : Add a method of your own.

    Examples
    --------
    >>> import simstudy as ss
    >>> survey = ss.Survey([[0, 0], [1, 0], [0, 1], [1, 1]], [1, 4, 3, 8])
    >>> ss.method("mean").fit(survey).predict([[2, 2]]).prediction.item()
    4.0

    The mean is 2 where x is 0, and 6 where x is 1, so the least-squares line is 2 + 4x.

    >>> line = ss.method({"name": "ols", "kriging": {"trend": "x"}}).fit(survey)
    >>> line.estimate("coefficients").estimate.round(6).to_series().to_dict()
    {'intercept': 2.0, 'x': 4.0}
    """
    return StandaloneMethod(build_method(_defaults_with("method", settings)))


def check_part(kind: str, settings: str | Mapping[str, Any], *, units: bool = True) -> None:
    """Check on simulated data that a method, source or sampling design keeps to the rules.

    - A method must leave its sample unchanged, use nothing but the sample, and do what its traits
      say. It must give the same answer for the same stream, in any order of rows and any units.
    - A source must draw the same finite world from the same stream.
    - A sampling design must leave the world unchanged, keep targets out of the sample, and pick
      the same sample from the same stream, in any units.

    Parameters
    ----------
    kind : {"method", "source", "sampling"}
        The kind of part.
    settings : str or mapping
        The part's name, or the mapping that a study's file would hold.
    units : bool, optional
        Whether to check that units do not matter. Set it to False for a part whose settings are
        distances or values.

    Raises
    ------
    InputError
        If the part breaks a rule. The message lists the broken rules.

    See Also
    --------
    register : Give a part its name.
    Traits : What a method declares about itself.

    Examples
    --------
    A part that passes returns nothing. One that predicts from the first row does not pass.

    >>> import simstudy as ss
    >>> ss.check_part("method", "mean")
    >>> @ss.register("method", "first_row")
    ... def first_row(sample, targets):
    ...     return [sample.values[0]] * len(targets)
    >>> try:
    ...     ss.check_part("method", "first_row")
    ... except ss.InputError as error:
    ...     print(error)
    the method breaks its contract: its answer depends on the order of the sample's rows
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

    The default recipe describes the data, cross-validates the methods that suit them, and maps an
    average of the good ones. The map, the report and a study that imitates the survey are written
    to a folder.

    Parameters
    ----------
    path : str, Path, DataFrame, GeoDataFrame or Survey
        The survey, of at least 12 sites. ``"example"`` names a simulated one that is shipped.
    overrides : list of str, optional
        Options, as on the command line: ``["value=count", "recipe=park2012", "out=beetles"]``.
        Without ``out``, the folder is made under ``results/``.
    config_dirs : list of str or Path, optional
        Folders of your own recipes and methods, which are searched before the shipped ones.
    targets : str, Path, DataFrame, GeoDataFrame or Survey, optional
        The places to predict at. By default the map is a grid over the sites.
    boundary : str, Path or GeoDataFrame, optional
        The polygons that the map covers.

    Returns
    -------
    xarray.Dataset
        The map, by `y` and `x` or by `target`. It has `prediction` and its `standard_error`; the
        prediction interval, `lower` and `upper`, at 90% unless ``interval=`` is set; and
        `extrapolated`, which is 1 where the survey gives little support. The attribute
        `expected_rmse` is the estimated error of this map at its own targets.

    Warns
    -----
    DoubtfulResultWarning
        For everything that the report cautions against.

    See Also
    --------
    read_survey : The formats of files, and the options for reading them.
    method : Fit one method, and write nothing.

    Examples
    --------
    These simulated values are x / 10 and a little noise, so the truth at the targets is 3 and 7.

    >>> import simstudy as ss
    >>> import numpy as np
    >>> import pandas as pd
    >>> rng = np.random.default_rng(1)
    >>> plots = pd.DataFrame(rng.uniform(0, 100, (40, 2)), columns=["x", "y"])
    >>> plots["height"] = plots.x / 10 + rng.normal(0, 0.1, 40)
    >>> targets = pd.DataFrame({"x": [30, 70], "y": [50, 50]})
    >>> options = ["value=height", "method=universal", "out=heights"]
    >>> ss.analyze(plots, options, targets=targets).prediction.values.round(1)
    array([3., 7.])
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
    from simstudy.report.survey.page import survey_page

    messages, own_study = list(dict.fromkeys(str(doubt.message) for doubt in doubts)), None
    with locked(request.folder):
        maps = write_maps(analysis, request.folder)
        try:
            own_study = write_study(analysis.area, request.folder)
        except InputError as error:
            messages.append(f"there is no study.yaml to run: {error}")
        page = survey_page(analysis, own_study, messages)
        page.write(request.folder)
    return analysis.mapped.predictions, page, maps
