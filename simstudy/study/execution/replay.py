"""One replicate of a stored study, run again with everything kept."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr

from simstudy.config.keys import Label, is_among
from simstudy.config.plugins import load_plugins
from simstudy.config.syntax.overrides import parse_override
from simstudy.config.syntax.spelling import plain, text_of
from simstudy.errors import InputError, unknown, warn
from simstudy.evaluation.batches import Outcome
from simstudy.evaluation.replicate import Scored
from simstudy.evaluation.trial import Trial
from simstudy.geostat.resources.threads import one_thread
from simstudy.performance.estimates import flattened, variable_and_label
from simstudy.study.cells import Cell
from simstudy.study.definition import Study, study_of
from simstudy.study.scenario import build_scenario
from simstudy.study.storage import compatibility
from simstudy.study.storage.lineage import changed_parts
from simstudy.study.storage.provenance import provenance


@dataclass(frozen=True)
class Replay:
    cell: Cell
    replicate: int
    trial: Trial
    outcomes: dict[str, Outcome[Scored]]

    def numbers(self, method: str) -> dict[str, dict[str, float]]:
        """By an estimand's label, its variables. The scores stand under the empty label."""
        numbers: dict[str, dict[str, float]] = {"": {}}
        scored = self.outcomes[method].value
        for name, value in scored.scores.items() if scored else ():
            variable, label = variable_and_label(name)
            numbers.setdefault(label, {})[variable] = value
        return numbers


def replay(results: xr.Dataset, overrides: Sequence[str]) -> Replay:
    """Plug-ins are loaded only from `overrides`: a results file is never trusted to name code."""
    study, chosen = study_of(results), {}
    for key, values, swept in map(parse_override, overrides):
        if key not in (known := [*study.design, "replicate", "plugins"]):
            raise unknown("key", key, known)
        if key in ("method", "plugins"):
            listed = values[0] if values and isinstance(values[0], list) else values
            chosen[key] = [text_of(value) for value in listed]
        elif swept or not values:
            raise InputError(f"{key}: a replay takes one value")
        else:
            chosen[key] = values
    load_plugins(chosen.get("plugins", []))
    _check_ingredients(study, json.loads(results.attrs["provenance"]))
    labels = {factor: _label(study, factor, chosen.get(factor)) for factor in study.factors}
    replicate = plain(chosen.get("replicate", [0])[0])
    if type(replicate) is not int or not 0 <= replicate < results.sizes["replicate"]:
        raise InputError(f"replicate must be from 0 to {results.sizes['replicate'] - 1}")
    place = {factor: list(study.design[factor]).index(label) for factor, label in labels.items()}
    stored = flattened(results.isel({**place, "replicate": replicate}))
    ran = [str(m) for m, s in zip(stored["method"].values, stored.status.values, strict=True) if s]
    if not ran:
        raise InputError(f"replicate {replicate} was not run in {Cell(labels, [])}")
    for method in chosen.get("method", []):
        if method not in ran:
            raise unknown("method in this cell:", method, ran)
    cell = Cell(labels, chosen.get("method") or ran)
    scenario = build_scenario(study, cell)
    with one_thread():
        trial, batches = scenario.trial(replicate), scenario.run([replicate], cell.methods)
    outcomes = {method: outcome for method, (outcome,) in batches.items()}
    for method, outcome in outcomes.items():
        _compare(method, outcome.value.scores if outcome.value else {}, stored)
    return Replay(cell, replicate, trial, outcomes)


def _compare(method: str, scores: Mapping[str, float], stored: xr.Dataset) -> None:
    for name in map(str, stored):
        variable, label = variable_and_label(name)
        if name == "rmspe" or (variable == "estimate" and label):
            now, then = scores.get(name, np.nan), float(stored[name].sel({"method": method}))
            if not np.isclose(now, then, rtol=1e-6, atol=0, equal_nan=True):
                warn(f"{method} now has {label or 'RMSPE'} {now:.6g}, where {then:.6g} is stored")
                return


def _label(study: Study, factor: str, given: Sequence[object] | None) -> Label:
    labels: list[Label] = list(study.design[factor])
    if given is None:
        if len(labels) > 1:
            raise InputError(
                f"choose a level, as in {factor}={labels[0]}, among: {', '.join(map(str, labels))}"
            )
        return labels[0]
    for label in labels:
        if is_among(label, given):
            return label
    raise unknown(factor, given[0], labels)


def _check_ingredients(study: Study, stored: dict[str, dict[str, str]]) -> None:
    now = provenance(study)
    if absent := sorted(stored["plugins"].keys() - now["plugins"].keys()):
        files = ",".join(Path(path).name for path in study.plugins) or "FILE.py"
        raise InputError(
            f"the study used the plug-in {absent[0]}, and code that a results file names is never "
            f"run unasked: add plugins={files}"
        )
    for difference in compatibility.input_differences(stored, now):
        raise InputError(f"{difference} since the study was run")
    for name in changed_parts(stored, now):
        warn(f"the {name} has changed since the study was run")
