"""Runs what a study's folder still lacks."""

from collections.abc import Mapping
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import NamedTuple

import xarray as xr

from simstudy.config.idle import Tally
from simstudy.config.methods import idle_in
from simstudy.errors import InputError, RunError, counted, unknown, warn
from simstudy.evaluation.replicate import CANNOT_ANSWER, Scenario
from simstudy.geostat.status import Status
from simstudy.performance.estimates import variable_and_label
from simstudy.study.cells import Cell, cells_of, settings_of
from simstudy.study.compose import Request
from simstudy.study.definition import Study
from simstudy.study.envelope import envelopes
from simstudy.study.examples import example_samples
from simstudy.study.execution.admission import admit
from simstudy.study.execution.dispatch import Dispatcher
from simstudy.study.execution.engines import open_pool
from simstudy.study.execution.progress import Progress
from simstudy.study.published import numbers_of
from simstudy.study.scenario import build_scenario
from simstudy.study.storage.folder import Store
from simstudy.study.storage.ledger import Ledger, SeriesKey
from simstudy.study.storage.naming import identity
from simstudy.study.storage.provenance import provenance


class Finished(NamedTuple):
    requested: xr.Dataset
    stored: xr.Dataset
    """All that the folder holds, which may be more."""


def check(request: Request) -> list[tuple[Cell, Scenario]]:
    """Build every cell, so that bad input is refused before any work."""
    numbers_of(request.study)
    return [(cell, build_scenario(request.study, cell)) for cell in cells_of(request.study)]


def review(request: Request, built: list[tuple[Cell, Scenario]]) -> None:
    """Say which settings have no effect, and which methods the question is beyond."""
    study, tally, unable, able = request.study, Tally(), {}, False
    filtering: dict[str, None] = {}
    for cell, scenario in built:
        for label, method in scenario.methods.items():
            settings = settings_of(study, cell.labels, label)
            used = {section for own in scenario.estimands.values() for section in own.uses}
            idle = {key: cause for key, cause in idle_in(method).items() if key not in used}
            tally.note(label, settings, idle, scenario.idle)
            if (method.traits.asks or scenario.question).signal > scenario.question.signal:
                filtering[label] = None
            if reason := method.traits.why_not(scenario.question):
                unable[label] = reason
            else:
                able = True
    for label, reason in unable.items():
        if not able:
            raise InputError(f"no method can answer the study's question; {label}: {reason}")
        warn(f"{label} {CANNOT_ANSWER}, so its scores are NaN: {reason}")
    _review_estimands(built)
    tally.warn(request.typed)
    if filtering:
        warn(
            f"kriging.measurement_error would have {', '.join(filtering)} predict the signal, but "
            "the truth includes the nugget, so the observations are predicted. truth=signal asks "
            "every method for the signal"
        )
    if study.precision and "replicates" in request.typed:
        warn("replicates has no effect, given precision: set precision.max instead")
    if request.execution.workers and request.execution.engine.address:
        warn("workers has no effect, given engine.address")


def _review_estimands(built: list[tuple[Cell, Scenario]]) -> None:
    reasons: dict[str, dict[str, str | None]] = {}
    for _, scenario in built:
        for name, estimand in scenario.estimands.items():
            for label, method in scenario.methods.items():
                if reasons.setdefault(name, {}).get(label, "not yet asked"):
                    reasons[name][label] = estimand.why_not(method.traits)
    for name, by_method in reasons.items():
        unable: dict[str, list[str]] = {}
        for label, reason in by_method.items():
            if reason:
                unable.setdefault(reason, []).append(label)
        why = "; ".join(f"{', '.join(labels)} ({reason})" for reason, labels in unable.items())
        if all(by_method.values()):
            raise InputError(f"no method can estimate {name}: {why}")
        if unable:
            warn(f"the estimates of {name} are NaN for {why}")


def run_study(request: Request, built: list[tuple[Cell, Scenario]], folder: Path) -> Finished:
    """Bring the locked `folder` up to the request."""
    with closing(Store(folder)) as store, open_pool(request.execution) as pool:
        named = {"identity": identity(request)}
        if store.held.study and request.sweeping(store.held.study.factors) != request:
            request = request.sweeping(store.held.study.factors)
            built = check(request)
        study, scenarios = request.study, {cell.key: scenario for cell, scenario in built}
        simulators = {str(cell): s.source.algorithm for cell, s in built if s.source.algorithm}
        facts = {
            "provenance": provenance(study) | {"simulators": simulators} | named,
            "examples": example_samples(study, built),
            "imitation": envelopes(study.imitates.path, built[0][1]) if study.imitates else {},
            "published": numbers_of(study),
        }
        with closing(Progress("checking stored results", show_failures=False)) as progress:
            dispatcher_for = partial(Dispatcher, pool, progress=progress)
            replaced = admit(store, study, facts, request.execution.recompute, dispatcher_for)
        with closing(Progress(study.name)) as progress:
            _fill(store, Dispatcher(pool, replaced.scenarios, progress), replaced.extents)
            counts = _complete(study, built, store, Dispatcher(pool, scenarios, progress))
        stored = store.finish()
        return Finished(store.part(study, counts), stored)


def require_success(results: xr.Dataset) -> None:
    """A method that never gave a score is a broken study, not a finding."""
    for method in results.method.values:
        own = results.sel({"method": method})
        statuses = own.status.values[own.status.values != ""]
        messages = (text for text in own.message.values.flat if text)
        message = next((text for text in messages if not text.startswith(CANNOT_ANSWER)), None)
        if message and (statuses == Status.FAILED).all():
            raise RunError(f"{method} failed in all {len(statuses):,} of its replicates: {message}")


def _complete(
    study: Study, cells: list[tuple[Cell, Scenario]], store: Store, dispatcher: Dispatcher
) -> dict[SeriesKey, int]:
    """Run every cell to its end, and return the number of replicates in each series."""
    counts: dict[SeriesKey, int] = {}
    for count in study.precision.counts() if study.precision else [study.replicates]:
        wanted = {(cell.key, method): count for cell, _ in cells for method in cell.methods}
        _fill(store, dispatcher, wanted)
        counts |= wanted
        cells = [own for own in cells if not is_precise(study, *own, store.ledger, count)]
        if not cells:
            return counts
    warn(f"{counted(len(cells), 'cell')} reached precision.max short of the precision target")
    return counts


def _fill(store: Store, dispatcher: Dispatcher, counts: Mapping[SeriesKey, int]) -> None:
    missing = {key: store.ledger[key].missing(count) for key, count in counts.items()}
    for key, stretch in dispatcher.compute(missing):
        store.add(key, stretch)


def is_precise(study: Study, cell: Cell, scenario: Scenario, ledger: Ledger, count: int) -> bool:
    """Whether the cell's first `count` replicates meet the precision target, if there is one."""
    precision, series = study.precision, {m: ledger[cell.key, m] for m in cell.methods}
    known = {name for own in series.values() for name in own.scores}
    if precision is None or not known:
        return True
    labels = precision.labels(scenario.labels, known)
    if not labels and precision.score not in known:
        names = {variable_and_label(name)[1] or name for name in known}
        raise unknown("precision.score", precision.score, sorted(names))
    columns = {m: {name: own.column(name, count) for name in known} for m, own in series.items()}
    return precision.is_met(columns, labels, study.baseline)
