"""Times the end of a run, which is storing and the report, on stand-ins for its scores."""

import time
import warnings
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from simstudy.errors import RunError
from simstudy.study.cells import Cell
from simstudy.study.compose import Request
from simstudy.study.definition import Engine
from simstudy.study.execution.runner import check
from simstudy.study.storage.folder import Store
from simstudy.study.storage.ledger import Ledger, Series
from simstudy.study.storage.provenance import provenance
from simstudy.study.storage.stretch import Stretch

MOST_CELLS = 100
_MOST_RESULTS = 100_000
"""Storing any more takes little time beside computing them."""

Run = Callable[[Request], object]
"""Does all that the command does."""


def time_ending(
    request: Request, cells: Sequence[Cell], total: int, count: int, scores: Ledger, run: Run
) -> float:
    """The seconds for `total` cells like these, with `count` replicates each.

    A large design is rehearsed at two smaller sizes, and the line through them is extended.
    """
    most = min(len(cells), MOST_CELLS)
    count = min(count, max(2, _MOST_RESULTS // sum(len(cell.methods) for cell in cells[:most])))
    if total <= 1.2 * most or most < 4:
        return _rehearse(request, cells[:most], count, scores, run)
    fewer, more = (_rehearse(request, cells[:n], count, scores, run) for n in (most // 4, most))
    return more + max(0.0, more - fewer) * (total - most) / (most - most // 4)


def repeated(series: Series, count: int) -> Stretch:
    """The replicates that have run, over and over until they are `count`."""
    rows = np.resize(np.flatnonzero(series.statuses), count).tolist()
    texts = {new: series.messages[old] for new, old in enumerate(rows) if old in series.messages}
    scores = {name: values[rows] for name, values in series.scores.items()}
    return Stretch(0, series.statuses[rows], scores, texts)


def _rehearse(
    request: Request, cells: Sequence[Cell], count: int, scores: Ledger, run: Run
) -> float:
    """Run the command on a temporary folder in which nothing is left to compute."""
    listed = tuple({**cell.labels, "method": cell.methods} for cell in cells)
    study = replace(request.study, cells=listed, replicates=count, precision=None)
    ran = {key: series for key, series in scores.items() if series.extent}
    of_method = {method: series for (_, method), series in ran.items()}
    with TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        with closing(Store(Path(folder))) as store:
            store.begin(study, {"provenance": provenance(study)}, [])
            for key in [(cell.key, method) for cell in cells for method in cell.methods]:
                stand_in = ran.get(key) or of_method.get(key[1]) or next(iter(ran.values()))
                store.add(key, repeated(stand_in, count))
        execution = replace(request.execution, out=folder, engine=Engine())
        request, began = replace(request, study=study, execution=execution), time.perf_counter()
        check(request)  # The caller has timed this already, so it is taken off.
        checked = time.perf_counter()
        with suppress(RunError):  # A method that failed in the pilot may not fail later.
            run(request)
        return max(0.0, (time.perf_counter() - checked) - (checked - began))
