"""What --dry-run shows."""

import io
import time
from collections.abc import Iterator
from contextlib import redirect_stdout

from simstudy.errors import counted
from simstudy.study.compose import Request
from simstudy.study.execution.dry_run import Cost, estimate_cost
from simstudy.study.execution.rehearsal import Run
from simstudy.study.execution.runner import check, review
from simstudy.study.storage.naming import folder_of

_MOST_CELLS_SHOWN = 60


def show_plan(request: Request, launched: float, run: Run) -> None:
    """The command was `launched` at that time of `time.perf_counter`, and would do `run`."""

    def quietly(rehearsed: Request) -> None:
        with redirect_stdout(io.StringIO()):
            run(rehearsed)

    study, built = request.study, check(request)
    elapsed = time.perf_counter() - launched
    review(request, built)
    for cell, _ in built[:_MOST_CELLS_SHOWN]:
        print(f"{cell}: {', '.join(cell.methods)}")
    if len(built) > _MOST_CELLS_SHOWN:
        print(f"... and {len(built) - _MOST_CELLS_SHOWN:,} more")
    fits = study.most_replicates * sum(len(cell.methods) for cell, _ in built)
    each = counted(study.most_replicates, "replicate")
    if study.precision:
        each = f"up to {each}"
    print(f"\n{counted(len(built), 'cell')} x {each}: {counted(fits, 'fit')}", flush=True)
    cost = estimate_cost(request, built, elapsed, quietly)
    if cost.held:
        print(f"The folder holds {cost.held:,} of them already")
    print(*_times(request, cost), sep="\n  ")
    worker, results = cost.worker_bytes / 1e6, cost.results_bytes / 1e6
    print(f"Memory: about {worker:,.0f} MB a worker, and {results:,.1f} MB of results")
    print(f"Folder: {folder_of(request)}")


def _times(request: Request, cost: Cost) -> Iterator[str]:
    yield f"Time: about {_duration(cost.seconds)} on {counted(cost.workers, 'worker')}"
    yield f"{_duration(cost.starting)} to start"
    if cost.fits:
        about = "about " if request.study.precision else ""
        text = f"{_duration(cost.computing)} for {about}{counted(cost.fits, 'fit')}"
        if request.execution.engine.address:
            text += ", which the cluster's workers will share"
        yield text
    if cost.ending:
        what = "store and report" if request.execution.report else "store"
        yield f"{_duration(cost.ending)} to {what}"
    if cost.further:
        yield f"{_duration(cost.further)} more if every cell runs to precision.max"


def _duration(seconds: float) -> str:
    units = ((86400, "days"), (3600, "hours"), (60, "minutes"))
    long = (f"{seconds / unit:.1f} {name}" for unit, name in units if seconds > 2 * unit)
    return next(long, f"{seconds:.0f} s" if seconds > 10 else f"{seconds:.1f} s")
