"""The tables of a study."""

import itertools
import math
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from simstudy.geostat.status import Status
from simstudy.report.study.view import View
from simstudy.report.tables import Entry, Record, Table
from simstudy.study.definition import Paper
from simstudy.study.summary import CellSummary, MethodSummary, Summary

ERRORS = "± one Monte Carlo standard error."
MEASURES = {
    "bias": "Bias", "empirical_se": "Empirical SE", "model_se": "Model SE", "rmse": "RMSE",
    "model_se_error": "Error of the model SE, %", "coverage": "Coverage, %", "power": "Power, %",
    "relative_precision": "Precision gain, %",
}  # fmt: skip
_WINS = {"win_rate": "Baseline wins, %", "excess": "Relative to the baseline, %"}, {"paper": 1}
"""The headings and decimals of a table of wins."""


def _beside(levels: Record, **subjects: str) -> Record:
    """A row's labels. A factor that has the name of one of the subjects gives way to it."""
    return {f"{k}_level" if k in subjects else k: own for k, own in levels.items()} | subjects


def _wins(cell: CellSummary, own: MethodSummary, with_paper: bool = False) -> Record:
    ran = min(own.statuses.total(), cell.methods[cell.baseline].statuses.total())
    contest, paper = own.contest, {"paper": own.published} if with_paper else {}
    counts = {"failed": ran - contest.replicates, "replicates": contest.replicates}
    return {"win_rate": contest.win_rate, **paper, "ties": contest.ties, **counts}


def _paper_tables(view: View, paper: Paper) -> Iterator[Table]:
    for name, exhibit in paper.tables.items():
        cells, rows = view.summary.where(exhibit.where), []
        fixed = [factor for factor, level in exhibit.where.items() if not isinstance(level, list)]
        for cell in cells:
            for own in cell.rivals.values():
                labels = {factor: v for factor, v in own.labels.items() if factor not in fixed}
                rows.append((labels, _wins(cell, own, bool(paper.values))))
        baselines = view.baselines(cells)
        note = (
            f"The percentage of replicates in which the baseline, {baselines}, has a smaller RMSPE "
            f"than the method, {ERRORS} A tie is not a win; a replicate in which either fit "
            f"failed is left out. Paper: {paper.citation}."
        )
        yield Table(name, exhibit.title, note, rows, *_WINS)


def _comparison(summary: Summary) -> Table:
    rows = []
    for cell in summary.cells if "rmspe" in summary.scores else ():
        for own in cell.rivals.values():
            gaps = {name: getattr(own.contest, name) for name in ("efficiency_ratio", "difference")}
            values = {**gaps, **_wins(cell, own), "excess": own.contest.excess}
            rows.append((own.labels | {"baseline": cell.baseline}, values))
    note = (
        "Each method's RMSPE against the baseline's on the same samples: the mean of the ratios "
        "(above 1 favours the baseline), the mean difference, how often the baseline is smaller, "
        f"and by how many percent the mean passes the baseline's, {ERRORS} Where a replicate has "
        "very few targets, the mean of the ratios misleads: read the last column."
    )
    return Table("comparison", "Methods against the baseline", note, rows, *_WINS)


def _means(summary: Summary) -> Table:
    rows: list[Entry] = []
    for own in summary.entries if summary.scores or not summary.estimands else ():
        counts = {"failed": own.statuses[Status.FAILED], "replicates": own.statuses.total()}
        rows.append((own.labels, {**{name: own.mean(name) for name in summary.scores}, **counts}))
    note = f"Means over the replicates that did not fail, {ERRORS}"
    return Table("scores", "Scores", note, rows)


def _parameter_errors(summary: Summary) -> Table:
    rows = [
        (_beside(own.labels, parameter=name.removesuffix("_error")), accuracy)
        for own in summary.entries
        for name in summary.errors
        if (accuracy := own.accuracy(name))
    ]
    note = (
        f"Estimates less the true values, {ERRORS} The gain in precision is over the baseline. "
        "Fits that run to the range's bound can dominate a mean: compare it with the median."
    )
    return Table("parameter_errors", "Errors of the fitted parameters", note, rows, MEASURES)


def _estimates(summary: Summary, name: str, title: str, measures: Sequence[str]) -> Table:
    rows: list[Entry] = []
    for label, own in itertools.product(summary.estimands, summary.entries):
        found = {measure: own.measure(measure, label) for measure in measures}
        if known := {key: value for key, value in found.items() if math.isfinite(value.value)}:
            count = {"replicates": own.estimated(label).replicates}
            rows.append(({"estimand": label, **own.labels}, {**known, **count}))
    used = [key for key in (*measures, "replicates") if any(key in row for _, row in rows)]
    rows = [(labels, {key: values.get(key) for key in used}) for labels, values in rows]
    level = f"{100 * summary.level:.4g}%" if summary.level else "each scenario's own level"
    note = (
        f"Over the replicates that gave an estimate, {ERRORS} The empirical SE is the standard "
        "deviation of estimate − truth, and the model SE is the root mean square of the method's "
        f"own standard errors. Intervals are at {level}; power is how often they exclude 0."
    )
    return Table(name, title, note, rows, MEASURES)


def _estimands(summary: Summary) -> Table:
    measures = ("true_value", "bias", "empirical_se", "model_se", "rmse", "coverage", "power")
    return _estimates(summary, "estimands", "Estimates", measures)


def _intervals(summary: Summary) -> Table:
    measures = ("model_se_error", "interval_width")
    return _estimates(summary, "intervals", "Standard errors and intervals", measures)


def _published(summary: Summary, paper: Paper) -> Table:
    rows: list[Entry] = []
    for own in summary.beside_paper:
        _, of, measure, value, error = own.number
        values = {"simstudy": own.ours, "paper": value if error is None else (value, error)}
        rows.append((_beside(own.labels, of=of, measure=measure), {**values, "gap": own.gap}))
    note = (
        f"Both {ERRORS} The gap is simstudy less the paper, in units of their combined error. "
        f"Paper: {paper.citation}."
    )
    title = "Beside the published numbers"
    return Table("published", title, note, rows, {"simstudy": "This study"}, {"gap": 1})


def _fits(summary: Summary) -> Table:
    rows = []
    for own in summary.entries:
        medians = {name: own.median(name) for name in summary.parameters}
        rows.append((own.labels, medians | {end.value: own.statuses[end] for end in Status}))
    note = (
        "Median parameters, on the scale that each method models, and how many fits ended in each "
        "way. Only failed replicates lack scores."
    )
    return Table("fits", "Fitted models", note, rows)


def _messages(summary: Summary) -> Table:
    counts, labels = Counter[tuple[str, ...]](), dict[tuple[str, ...], Record]()
    for cell in summary.cells:
        for method, own in cell.methods.items():
            for replicate in np.flatnonzero(own.series["message"] != ""):
                said = {name: own.series[name][replicate] for name in ("status", "message")}
                place = [f"{k}={v}" for k, v in {**cell.labels, "replicate": replicate}.items()]
                counts[key := (method, *said.values())] += 1
                labels.setdefault(key, {"method": method, **said, "first_in": " ".join(place)})
    rows = [(labels[key], {"replicates": count}) for key, count in counts.most_common()]
    note = "To look into one, give what follows it to simstudy replay."
    return Table("messages", "Failures and warnings", note, rows)


def paper_tables(view: View) -> Iterator[Table]:
    if paper := view.summary.study.paper:
        yield from _paper_tables(view, paper)
        yield _published(view.summary, paper)


def result_tables(summary: Summary) -> list[Table]:
    return [
        make(summary) for make in (_means, _comparison, _estimands, _intervals, _parameter_errors)
    ]


def diagnostic_tables(summary: Summary) -> list[Table]:
    return [_messages(summary), _fits(summary)]
