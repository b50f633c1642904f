"""What a study found beyond its answer, and what its reader should beware of."""

import math
from collections.abc import Iterator

from simstudy.errors import counted
from simstudy.geostat.status import Status
from simstudy.report.prose import listed, number, span, to_error, with_error
from simstudy.report.study.view import View, out_of, shown_mean
from simstudy.study.headline import is_clear
from simstudy.study.summary import CellSummary, MethodSummary

_MOST = 12
"""Of the methods or estimands that the sentences name."""
_NEEDS = {
    **dict.fromkeys(("coverage", "interval_width", "crps", "brier"), "a variance"),
    **dict.fromkeys(("detection", "false_alarms"), "a step that flags outliers"),
}
_TROUBLES = {
    Status.FAILED: "failed, and are left out of the means",
    Status.DOUBTFUL: "gave a warning; their scores count",
}
_ODDITIES = {
    Status.RANGE_AT_BOUND: "ran to the bound of the range; their scores count",
    Status.NO_STRUCTURE: "found no spatial structure; their scores count",
}


def findings(view: View) -> Iterator[str]:
    yield from _against_win_rates(view)
    yield from _against_numbers(view)
    yield from _against_baselines(view)
    for score in view.summary.asked_scores:
        if score not in ("rmspe", "bias"):
            yield from _spans(view, score)
    yield from estimates(view)


def _against_baselines(view: View) -> Iterator[str]:
    groups: dict[tuple[str, str], list[CellSummary]] = {}
    if "rmspe" not in view.summary.scores:
        return
    for cell in view.summary.cells:
        for method, own in cell.rivals.items():
            if own.contest.replicates:
                groups.setdefault((cell.baseline, method), []).append(cell)
    for (baseline, method), cells in list(groups.items())[:_MOST]:
        yield _against_baseline(view, method, view.method(baseline), cells)


def _against_baseline(view: View, method: str, baseline: str, cells: list[CellSummary]) -> str:
    better = [cell for cell in cells if cell.methods[method].contest.clearly_better]
    worse = [cell for cell in cells if cell.methods[method].contest.clearly_worse]
    name, clear = view.method(method), better + worse
    if not clear:
        return f"{name} did not differ clearly from {baseline} in its RMSPE."
    text = f"{name} predicted clearly {'better' if better else 'worse'} than {baseline}"
    if len(cells) > 1:
        text += f" in {out_of(len(better or worse), len(cells))}"
        if len(cells) < len(view.summary.cells):
            text += " in which they were compared"
    if better and worse:
        text += f", and clearly worse in {len(worse):,}"
    widest = max(clear, key=lambda cell: abs(cell.methods[method].contest.excess.value))
    gap, error = widest.methods[method].contest.excess
    size = f"{with_error(abs(gap), error, '%')} {'higher' if gap > 0 else 'lower'}"
    its = "At the widest gap, its" if len(clear) > 1 else "Its"
    return f"{text}. {its} RMSPE was {size}{view.scenario(widest.labels)}."


def _entries(view: View) -> Iterator[tuple[str, list[MethodSummary]]]:
    for method in view.summary.methods[:_MOST]:
        yield (
            view.method(method),
            [c.methods[method] for c in view.summary.cells if method in c.methods],
        )


def _spans(view: View, score: str) -> Iterator[str]:
    parts, unit = [], "%" if score == "coverage" else ""
    for name, entries in _entries(view):
        means = [shown_mean(score, own) for own in entries]
        if any(math.isfinite(mean) for mean, _ in means):
            parts.append(f"{span(means, unit)} for {name}")
    if parts:
        yield f"The mean {view.labels.name(score)} was {listed(parts)}."


def estimates(view: View) -> Iterator[str]:
    summary = view.summary
    subjects = {label: [label] for label in summary.single_estimands}
    for subject, labels in list((subjects | summary.curves).items())[:_MOST]:
        parts = []
        for name, entries in _entries(view):
            if facts := _quality([(own, label) for own in entries for label in labels]):
                parts.append(f"{name} {facts}.")
        if parts:
            yield f"Estimates of {view.labels.estimand(subject)}: {' '.join(parts)}"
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
    facts = [f"an RMSE of {span(errors)}"]
    if any(math.isfinite(own.value) for own in coverages):
        facts.append(f"a coverage of {span(coverages, '%')}")
    clear = [own for own in biases if is_clear(own)]
    share = f" in {len(clear)} of {len(cases)} cases" if len(cases) > 1 else ""
    facts.append(f"a clear bias of {span(clear)}{share}" if clear else "no clear bias")
    return f"had {listed(facts)}"


def _against_numbers(view: View) -> Iterator[str]:
    paper, labels = view.summary.study.paper, view.labels
    compared = [own for own in view.summary.beside_paper if not math.isnan(own.gap)]
    if paper and compared:
        widest = max(compared, key=lambda own: abs(own.gap))
        measure, of = (labels.name(own) for own in (widest.number.measure, widest.number.of))
        yield (
            f"Of {counted(len(compared), 'number')} from {paper.citation}, "
            f"{sum(abs(own.gap) <= 3 for own in compared):,} lie within three combined Monte Carlo "
            f"errors. The largest gap is {number(abs(widest.gap), 2)} errors, in the {measure} of "
            f"{of} for {view.method(str(widest.labels['method']))}{view.scenario(widest.labels)}: "
            f"{to_error(*widest.ours)} against {number(widest.number.value)}."
        )


def _against_win_rates(view: View) -> Iterator[str]:
    paper, (gaps, average) = view.summary.study.paper, view.summary.gaps_to_paper()
    if paper and gaps:
        _, own = max(gaps, key=lambda gap: gap[0])
        yield (
            f"The {len(gaps)} win rates differ from those of {paper.citation} by {average:.1f} "
            f"points on average, and {sum(gap <= 3 * error for (gap, error), _ in gaps)} lie "
            f"within three combined standard errors. The largest gap is for "
            f"{view.method(str(own.labels['method']))}{view.scenario(own.labels)}: "
            f"{to_error(*own.contest.win_rate, '%')} against {own.published:.1f}%."
        )


def _statuses(view: View, meanings: dict[Status, str]) -> Iterator[str]:
    for status, meaning in meanings.items():
        if count := view.summary.statuses[status]:
            entries = (own for own in view.summary.entries if own.statuses[status])
            methods = dict.fromkeys(view.method(str(own.labels["method"])) for own in entries)
            text = f"{count:,} of {view.summary.statuses.total():,} fits {meaning}."
            if len(view.summary.methods) > 1:
                text += f" They were by {listed(list(methods), most=5)}."
            yield text


def remarks(view: View) -> Iterator[str]:
    """How the fits ended, where that is no cause for alarm."""
    if not any(view.summary.statuses[status] for status in _TROUBLES):
        yield "No fit failed or gave a warning."
    yield from _statuses(view, _ODDITIES)


def cautions(view: View) -> Iterator[str]:
    summary = view.summary
    if progress := summary.results.attrs.get("unfinished"):
        yield f"This run is unfinished, with {progress} done. The same command resumes."
    yield from _statuses(view, _TROUBLES)
    named = list(summary.study.headline)
    if named and not (view.headline and view.headline.subjects == named):
        known = listed([*summary.scores, *summary.single_estimands], "or") or "nothing"
        yield (
            f"The headline, {listed(named)}, is not one score or some estimands of these results, "
            f"so the report opens with its default. It may be {known}."
        )
    if missing := [own.number.of for own in summary.beside_paper if math.isnan(own.ours.value)]:
        names = ", ".join(list(dict.fromkeys(missing))[:_MOST])
        yield f"Nothing here matches {len(missing):,} of the paper's numbers: {names}."
    if idle := len(summary.published) - len({id(own.number) for own in summary.beside_paper}):
        yield f"{idle:,} of the paper's numbers name a level or a method that did not run."
    for factor in filter(summary.has_no_effect, summary.factors):
        yield f"The levels of {factor} give identical scores: it has no part in this study."
    for score in summary.study.settings["scores"] if summary.scores else ():
        if score not in summary.results and score in _NEEDS:
            yield f"No method gave what the score {score} needs: {_NEEDS[score]}."
    if (fewest := min((own.statuses.total() for own in summary.entries), default=0)) < 30:
        few = counted(fewest, "replicate")
        yield f"With only {few}, the Monte Carlo errors are rough themselves."
