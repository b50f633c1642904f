"""What a study found, in sentences."""

import math
from collections import Counter
from collections.abc import Iterator

from simstudy.errors import counted
from simstudy.geostat.status import Status
from simstudy.report.imitation import imitation_sentence
from simstudy.report.study.advice import CAVEAT, advice_sentences
from simstudy.report.study.tables import title_of
from simstudy.report.tables import number
from simstudy.study.advice import Advice
from simstudy.study.cells import describe
from simstudy.study.summary import CellSummary, MethodSummary, Summary, varying

_MOST = 12
"""Of the methods or estimands that the sentences name."""
_NEEDS = {
    **dict.fromkeys(("coverage", "interval_width", "crps", "brier"), "a variance"),
    **dict.fromkeys(("detection", "false_alarms"), "a step that flags outliers"),
}
_STATUSES = {
    Status.FAILED: "failed, and are left out of the means",
    Status.DOUBTFUL: "gave a warning; their scores count",
    Status.RANGE_AT_BOUND: "ran to the bound of the range; their scores count",
    Status.NO_STRUCTURE: "found no spatial structure; their scores count",
}


def findings(summary: Summary) -> list[str]:
    if summary.imitation:
        return [*advice_sentences(Advice(summary)), imitation_sentence(summary.imitation), CAVEAT]
    found = [*_leaders(summary), *_against_baselines(summary)]
    for score in summary.scores:
        if score not in ("rmspe", "bias"):
            found += _spans(summary, score)
    found += _estimands(summary)
    return [*found, *_against_paper(summary), *_against_numbers(summary)] or [
        "No replicate gave a score."
    ]


def _leaders(summary: Summary) -> list[str]:
    lowest, clear = Counter[str](), Counter[str]()
    for cell in summary.cells:
        if len(ranking := cell.ranking) > 1:
            lowest[best := next(iter(ranking))] += 1
            contests = filter(None, (own.behind_best for own in ranking.values()))
            clear[best] += all(contest.clearly_worse for contest in contests)
    if not lowest:
        return _spans(summary, "rmspe")
    parts = [f"{method} in {n} (clearly in {clear[method]})" for method, n in lowest.most_common()]
    return [
        f"The lowest mean RMSPE, over {counted(lowest.total(), 'cell')}: {'; '.join(parts)}. "
        "'Clearly' means by a paired t test at 5%: about two Monte Carlo standard errors."
    ]


def _against_baselines(summary: Summary) -> Iterator[str]:
    groups: dict[tuple[str, str], list[CellSummary]] = {}
    for cell in summary.cells:
        for method, own in cell.rivals.items():
            if own.contest.replicates:
                groups.setdefault((cell.baseline, method), []).append(cell)
    for (baseline, method), cells in list(groups.items())[:_MOST]:
        contests = [cell.methods[method].contest for cell in cells]
        ratios = [contest.efficiency_ratio.value for contest in contests]
        worse = sum(contest.clearly_worse for contest in contests)
        better = sum(contest.clearly_better for contest in contests)
        text = f"{method} has {_span(ratios, 4)} times the RMSPE of {baseline}"
        if len(cells) == 1:
            verdict = "clearly worse" if worse else "clearly better"
            yield f"{text}: {verdict if worse or better else 'within Monte Carlo error'}."
            continue
        gaps = [0 if math.isnan(ratio) else abs(ratio - 1) for ratio in ratios]
        widest = cells[gaps.index(max(gaps))]
        where = describe({factor: widest.labels[factor] for factor in varying(summary.cells)})
        yield (
            f"{text}: clearly worse in {worse} of {len(cells)} cells, clearly better in {better}. "
            f"The gap is widest at {where}."
        )


def _spans(summary: Summary, score: str) -> list[str]:
    parts = []
    for method in summary.methods[:_MOST]:
        means = [own.mean(score).value for own in summary.entries if own.labels["method"] == method]
        if any(map(math.isfinite, means)):
            parts.append(f"{method} {_span(means, 3)}")
    across = ", from cell to cell" if len(summary.cells) > 1 else ""
    return [f"Mean {title_of(score)}{across}: {'; '.join(parts)}."] if parts else []


def _span(values: list[float], digits: int) -> str:
    finite = [value for value in values if math.isfinite(value)] or [math.nan]
    return " to ".join(dict.fromkeys(number(end(finite), digits) for end in (min, max)))


def _estimands(summary: Summary) -> Iterator[str]:
    subjects = {label: [label] for label in summary.single_estimands}
    for name, labels in list((subjects | summary.curves).items())[:_MOST]:
        parts = []
        for method in summary.methods[:_MOST]:
            entries = [own for own in summary.entries if own.labels["method"] == method]
            if facts := _quality([(own, label) for own in entries for label in labels]):
                parts.append(f"{method} {facts}")
        yield f"Estimates of {name}: {'; '.join(parts)}."
    if summary.estimands:
        yield "A bias is called clear when it passes three Monte Carlo standard errors."


def _quality(cases: list[tuple[MethodSummary, str]]) -> str:
    """Of one method's estimates, each by its label."""
    cases = [(own, label) for own, label in cases if own.estimated(label).replicates]
    if not cases:
        return ""
    biases, errors, coverages = (
        [own.measure(name, label) for own, label in cases] for name in ("bias", "rmse", "coverage")
    )
    clear = [bias for bias, error in biases if abs(bias) > 3 * error]
    text = f"has RMSE {_span([own.value for own in errors], 3)}"
    if any(math.isfinite(own.value) for own in coverages):
        text += f", coverage {_span([own.value for own in coverages], 3)}%"
    share = f" in {len(clear)} of {len(cases)} cases" if len(cases) > 1 else ""
    return f"{text} and " + (
        f"a clear bias of {_span(clear, 2)}{share}" if clear else "no clear bias"
    )


def _against_numbers(summary: Summary) -> Iterator[str]:
    compared = [own for own in summary.beside_paper if not math.isnan(own.gap)]
    if summary.study.paper and compared:
        widest = max(compared, key=lambda own: abs(own.gap))
        yield (
            f"Of {counted(len(compared), 'number')} from {summary.study.paper.citation}, "
            f"{sum(abs(own.gap) <= 3 for own in compared):,} lie within three combined Monte Carlo "
            f"errors. The largest gap is {number(abs(widest.gap), 2)} errors, for the "
            f"{widest.number.measure} of {widest.number.of} at {describe(widest.labels)} "
            f"({number(widest.ours.value)} against {number(widest.number.value)})."
        )


def _against_paper(summary: Summary) -> Iterator[str]:
    gaps, average = summary.gaps_to_paper()
    if summary.study.paper and gaps:
        _, own = max(gaps, key=lambda gap: gap[0])
        where = describe({factor: own.labels[factor] for factor in summary.study.factors})
        yield (
            f"The {len(gaps)} win rates differ from those of {summary.study.paper.citation} by "
            f"{average:.1f} points on average, and "
            f"{sum(gap <= 3 * error for (gap, error), _ in gaps)} lie within three combined "
            f"standard errors. The largest gap is {own.labels['method']} at {where} "
            f"({own.contest.win_rate.value:.1f} against {own.published:.1f})."
        )


def cautions(summary: Summary) -> Iterator[str]:
    if progress := summary.results.attrs.get("unfinished"):
        yield f"This run is unfinished, with {progress} done. The same command resumes."
    statuses = sum((own.statuses for own in summary.entries), Counter[str]())
    for status, meaning in _STATUSES.items():
        if statuses[status]:
            yield f"{statuses[status]:,} of {statuses.total():,} fits {meaning}."
    if missing := [own.number.of for own in summary.beside_paper if math.isnan(own.ours.value)]:
        names = ", ".join(list(dict.fromkeys(missing))[:_MOST])
        yield f"Nothing here matches {len(missing):,} of the paper's numbers: {names}."
    if idle := len(summary.published) - len({id(own.number) for own in summary.beside_paper}):
        yield f"{idle:,} of the paper's numbers name a level or a method that did not run."
    for factor in filter(summary.has_no_effect, varying(summary.cells)):
        yield f"The levels of {factor} give identical scores: it has no part in this study."
    for score in summary.study.settings["scores"] if summary.scores else ():
        if score not in summary.results and score in _NEEDS:
            yield f"No method gave what the score {score} needs: {_NEEDS[score]}."
    if (fewest := min((own.statuses.total() for own in summary.entries), default=0)) < 30:
        few = counted(fewest, "replicate")
        yield f"With only {few}, the Monte Carlo errors are rough themselves."
