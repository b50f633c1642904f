"""The calls that join the layers, for Python and the command line alike."""

from collections.abc import Sequence
from pathlib import Path

import xarray as xr

from simstudy.study.compose import Request, compose
from simstudy.study.plugins import plugin_scope
from simstudy.study.runner import check, folder_of, require_success, run_study
from simstudy.study.store import locked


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
    with locked(folder):
        requested, stored = run_study(request, built, folder)
        if request.execution.report:
            from simstudy.report.study import write_report

            write_report(stored, folder)
    require_success(requested)
    return requested
