"""For a study that imitates a survey: the methods in order, and the worth of more sites."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from simstudy.geostat.arrays import Floats
from simstudy.performance import measures
from simstudy.report.study.scores import CellScores, Scores
from simstudy.report.tables import Rows, Table

_MORE = "sampling.more"


def _pooled(cells: list[CellScores], method: str) -> Floats:
    """By replicate, the RMSPE averaged over cells, which share their random numbers."""
    return np.asarray(np.mean([cell.series[method]["rmspe"] for cell in cells], axis=0))


def _by_effort(scores: Scores) -> dict[int, dict[str, Floats]]:
    """For each number of further sites, the methods from best to worst."""
    found = {}
    for more in sorted({int(cell.labels.get(_MORE, 0)) for cell in scores.cells}):
        cells = [cell for cell in scores.cells if cell.labels.get(_MORE, 0) == more]
        pooled = {
            m: _pooled(cells, m) for m in scores.methods if all(m in cell.series for cell in cells)
        }
        working = [method for method, values in pooled.items() if np.isfinite(values).any()]
        found[more] = {
            m: pooled[m] for m in sorted(working, key=lambda m: measures.mean(pooled[m]).value)
        }
    return found


def ranking_sentences(scores: Scores) -> Iterator[str]:
    (fewest, ranked), *larger = _by_effort(scores).items()
    if not ranked:
        return
    (best, errors), *others = ranked.items()
    yield f"For data like the survey's, the methods from best to worst: {', '.join(ranked)}."
    for words, clear in (("by more than", True), ("by no more than", False)):
        if names := [
            method for method, own in others if measures.clearly_above(own, errors) == clear
        ]:
            yield (
                f"Behind {best} {words} Monte Carlo error explains (a paired t test at 5%): "
                f"{', '.join(names)}."
            )
    percent, falls = 100 / measures.mean(errors).value, []
    for more, own in larger:
        if best in own:
            fall, error = measures.difference(percent * errors, percent * own[best])
            falls.append(f"by {fall:.1f} ± {error:.1f}% with {more - fewest} more sites")
    if falls:
        yield f"The RMSPE of {best} would fall {', and '.join(falls)} (± is Monte Carlo error)."


def ranking_table(scores: Scores) -> Iterator[Table]:
    rows = Rows()
    for more, ranked in _by_effort(scores).items():
        ahead = {later: earlier for earlier, later in pairwise(ranked)}
        for method, own in ranked.items():
            rows.start({"further sites": more, "method": method})
            rows.add("rmspe", measures.mean(own), "RMSPE")
            if method in ahead:
                rows.add(
                    "behind_best",
                    measures.difference(own, next(iter(ranked.values()))),
                    "behind the best",
                )
                rows.add(
                    "clearly_behind_previous",
                    "yes" if measures.clearly_above(own, ranked[ahead[method]]) else "no",
                    "clearly behind the one above",
                )
    note = (
        "Averaged over the covariances that the survey allows, ± one Monte Carlo standard "
        "error. Differences are paired. Simulated skewed fields can vary far more than the survey "
        "does, so the order of the RMSPEs says more than their size."
    )
    yield from rows.table("ranking", "The methods in order", note)
