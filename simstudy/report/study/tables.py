"""The tables of a study."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from simstudy.config.keys import matches
from simstudy.geostat.status import Status
from simstudy.performance import measures
from simstudy.report.study.ranking import ranking_table
from simstudy.report.study.scores import CellScores, Scores, title_of
from simstudy.report.tables import Rows, Table, plain_table
from simstudy.study.definition import Exhibit, Paper

_ERRORS = "± one Monte Carlo standard error."


def published(paper: Paper | None, cell: CellScores, method: str) -> float | None:
    """The paper's win rate for this comparison, if it has one."""
    for value in paper.values if paper else ():
        if value.baseline == cell.baseline and matches(value.cell, cell.labels):
            return value.win_rate.get(method)
    return None


def _add_wins(rows: Rows, cell: CellScores, method: str, paper: Paper | None) -> None:
    own, baseline = cell.paired(method)
    rows.add("win_rate", measures.win_rate(own, baseline), "baseline wins, %", decimals=1)
    if paper and paper.values:
        rows.add("paper", published(paper, cell, method), decimals=1)
    rows.add("ties", int(measures.ties(own, baseline).sum()))
    rows.add("failed", min(cell.count(method), cell.count(cell.baseline)) - len(own))
    rows.add("replicates", len(own))


def own_tables(scores: Scores) -> Iterator[Table]:
    """Those that the study is about: a paper's, or the ranking for a survey."""
    if scores.imitation:
        yield from ranking_table(scores)
    paper = scores.study.paper
    for name, exhibit in paper.tables.items() if paper else ():
        assert paper is not None
        yield from _paper_table(name, exhibit, paper, scores.where(exhibit.where))


def _paper_table(
    name: str, exhibit: Exhibit, paper: Paper, cells: list[CellScores]
) -> Iterator[Table]:
    rows, baselines = Rows(), " or ".join(dict.fromkeys(cell.baseline for cell in cells))
    for cell in cells:
        labels = {
            f: v
            for f, v in cell.labels.items()
            if f not in exhibit.where or isinstance(exhibit.where[f], list)
        }
        for method in cell.rivals:
            rows.start({**labels, "method": method})
            _add_wins(rows, cell, method, paper)
    note = (
        f"The percentage of replicates in which the baseline, {baselines}, has a smaller RMSPE "
        f"than the method, {_ERRORS} A tie is not a win; a replicate in which either fit failed "
        f"is left out. Paper: {paper.citation}."
    )
    yield from rows.table(name, exhibit.title, note)


def comparison(scores: Scores) -> Iterator[Table]:
    rows = Rows()
    for cell in scores.cells:
        for method in cell.rivals:
            rows.start({**cell.labels, "method": method, "baseline": cell.baseline})
            rows.add("efficiency_ratio", measures.efficiency_ratio(*cell.paired(method)))
            rows.add("difference", measures.difference(*cell.paired(method)))
            _add_wins(rows, cell, method, None)
    note = (
        "Each method's RMSPE against the baseline's on the same samples: the mean ratio (above 1 "
        "favours the baseline), the mean difference, and how often the baseline is smaller, "
        f"{_ERRORS}"
    )
    yield from rows.table("comparison", "Methods against the baseline", note)


def means(scores: Scores) -> Iterator[Table]:
    rows = Rows()
    for cell in scores.cells:
        for method, series in cell.series.items():
            rows.start({**cell.labels, "method": method})
            for score in scores.scores:
                rows.add(score, measures.mean(series[score]), title_of(score))
            rows.add("failed", cell.count(method, Status.FAILED))
            rows.add("replicates", cell.count(method))
    yield from rows.table(
        "scores", "Scores", f"Means over the replicates that did not fail, {_ERRORS}"
    )


def parameter_errors(scores: Scores) -> Iterator[Table]:
    rows = Rows()
    for cell in scores.cells:
        for method, series in cell.series.items():
            for name in (name for name in scores.errors if np.isfinite(series[name]).any()):
                rows.start(
                    {**cell.labels, "method": method, "parameter": name.removesuffix("_error")}
                )
                rows.add("bias", measures.mean(series[name]))
                rows.add("median_error", measures.median(series[name]))
                rows.add("empirical_se", measures.empirical_se(series[name]), "empirical SE")
                rows.add("mse", measures.mse(series[name]), "MSE")
                rows.add("rmse", measures.rmse(series[name]), "RMSE")
                if method != cell.baseline:
                    gain = measures.relative_precision(*cell.paired(method, name))
                    rows.add("relative_precision", gain, "precision gain, %")
    note = (
        f"Estimates less the true values, {_ERRORS} The gain in precision is over the baseline. "
        "Fits that run to the range's bound can dominate a mean: compare it with the median."
    )
    yield from rows.table("parameter_errors", "Errors of the fitted parameters", note)


def fits(scores: Scores) -> Iterator[Table]:
    records = [
        {**cell.labels, "method": method}
        | {name: measures.median(series[name]).value for name in scores.parameters}
        | {status.value: cell.count(method, status) for status in Status}
        for cell in scores.cells
        for method, series in cell.series.items()
    ]
    note = (
        "Median parameters, on the scale that each method models, and how many fits ended in each "
        "way. Only failed replicates lack scores."
    )
    yield plain_table("fits", "Fitted models", note, records, len(scores.study.design))


def messages(scores: Scores) -> Iterator[Table]:
    counts: Counter[tuple[str, str, str]] = Counter()
    first: dict[tuple[str, str, str], str] = {}
    for cell in scores.cells:
        for method, series in cell.series.items():
            for replicate in np.flatnonzero(series["message"] != ""):
                key = (method, series["status"][replicate], series["message"][replicate])
                counts[key] += 1
                first.setdefault(
                    key,
                    " ".join(
                        f"{k}={v}" for k, v in {**cell.labels, "replicate": replicate}.items()
                    ),
                )
    records = [
        {
            "method": key[0],
            "status": key[1],
            "message": key[2],
            "first_in": first[key],
            "replicates": count,
        }
        for key, count in counts.most_common()
    ]
    if records:
        note = "To look into one, give its cell and replicate to simstudy replay."
        yield plain_table("messages", "Failures and warnings", note, records, 4)


def headline_tables(scores: Scores) -> list[Table]:
    """What the terminal shows."""
    return list(own_tables(scores)) or [*means(scores), *comparison(scores)]


def all_tables(scores: Scores) -> list[Table]:
    makers = (comparison, means, parameter_errors, fits, messages)
    return [table for make in makers for table in make(scores)]
