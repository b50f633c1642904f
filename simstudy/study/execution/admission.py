"""Lets a study into a folder, so that results which really differ are never mixed."""

import json
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from simstudy.config.syntax.tree import leaves
from simstudy.errors import InputError, counted, warn
from simstudy.evaluation.replicate import Scenario
from simstudy.study.cells import Cell, CellKey, cells_of, settings_of
from simstudy.study.definition import Study
from simstudy.study.execution.dispatch import Dispatcher
from simstudy.study.execution.recheck import explanation, recheck, suspects
from simstudy.study.scenario import block_of, build_scenario
from simstudy.study.storage.folder import Store
from simstudy.study.storage.ledger import SeriesKey
from simstudy.study.storage.lineage import continued
from simstudy.study.storage.provenance import parts_of


class Replaced(NamedTuple):
    """The stored series that were given up, with how many replicates they had, and their cells."""

    extents: dict[SeriesKey, int]
    scenarios: dict[CellKey, Scenario]


def admit(
    store: Store,
    study: Study,
    facts: dict[str, Any],
    recompute: bool,
    dispatcher_for: Callable[[Mapping[CellKey, Scenario]], Dispatcher],
) -> Replaced:
    """Begin a run of `study`, or refuse it and leave the folder as it is.

    `facts` are stored with the results, and hold the provenance of this run.
    """
    whole = store.joined_with(study, facts["provenance"])
    if store.held.study is None:
        store.begin(whole, facts, [])
        return Replaced({}, {})
    if any(key.endswith("block") for key, _ in leaves(whole.design["method"])):
        for cell in cells_of(whole):  # Methods that were run apart must share a truth as well.
            block_of({method: settings_of(whole, cell.labels, method) for method in cell.methods})
    # Cells outside this request may use parts that it does not, and those are checked too.
    stored, now, ledger = store.held.provenance, facts["provenance"] | parts_of(whole), store.ledger
    suspicions = suspects(whole, ledger, stored, now)
    scenarios = _scenarios(whole, suspicions)
    checked = {
        (cell, method): suspicion
        for (cell, method), suspicion in suspicions.items()
        if cell in scenarios and method in scenarios[cell].methods
    }
    gaps = recheck(checked, ledger, dispatcher_for(scenarios))
    if gaps and not recompute:
        raise InputError(
            f"{store.folder} holds results that would now come out differently: "
            f"{explanation(gaps, checked)}. Add recompute=true to replace the results that "
            "changed and keep the others, or choose another out="
        )
    # Where a few replicates show that a method has changed, those of its other cells prove little.
    doubted = {method for cell, method in gaps if not checked[cell, method].thorough}
    replaced = [key for key in checked if key in gaps or key[1] in doubted]
    if unchecked := [key for key in suspicions if key not in checked]:
        methods = ", ".join(dict.fromkeys(method for _, method in unchecked))
        warn(
            f"the stored results of {methods} in {counted(len(dict(unchecked)), 'cell')} cannot be "
            "computed here, so they are kept without a check against the present code"
        )
    extents = {key: ledger[key].extent for key in replaced}
    now = continued(stored, now, whole, ledger, set(replaced)) | {"unchecked": unchecked}
    examples = facts["examples"] | json.loads(store.held.attributes.get("examples", "{}"))
    store.begin(whole, facts | {"provenance": now, "examples": examples}, replaced)
    return Replaced(extents, scenarios)


def _scenarios(study: Study, keys: Iterable[SeriesKey]) -> dict[CellKey, Scenario]:
    """The cells of the series, each with those of its methods that can still be built."""
    methods: dict[CellKey, list[str]] = {}
    for cell, method in keys:
        methods.setdefault(cell, []).append(method)

    def built(cell: CellKey, own: list[str]) -> Scenario | None:
        with suppress(InputError):  # Its plug-in or its data file may be gone.
            return build_scenario(study, Cell(dict(cell), own))
        return None

    scenarios = {}
    for cell, own in methods.items():
        scenario = built(cell, own)
        if scenario is None and (working := [method for method in own if built(cell, [method])]):
            scenario = built(cell, working)
        if scenario:
            scenarios[cell] = scenario
    return scenarios
