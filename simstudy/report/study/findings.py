"""What a study found, in sentences."""

import math
from collections import Counter

import numpy as np

from simstudy.errors import counted
from simstudy.geostat.status import Status
from simstudy.performance import measures
from simstudy.report.imitation import CAVEAT, imitation_sentence
from simstudy.report.study.ranking import ranking_sentences
from simstudy.report.study.scores import CellScores, Scores, title_of, varying
from simstudy.report.study.tables import published
from simstudy.report.tables import number
from simstudy.study.cells import describe

_NEEDS = {
    **dict.fromkeys(("coverage", "interval_width", "crps", "brier"), "a variance"),
    **dict.fromkeys(("detection", "false_alarms"), "a step that flags outliers"),
}


def findings(scores: Scores) -> list[str]:
    if scores.imitation:
        return [*ranking_sentences(scores), imitation_sentence(scores.imitation), CAVEAT]
    found = [
        *_leaders(scores),
        *_against_baselines(scores),
        *_other_scores(scores),
        *_against_paper(scores),
    ]
    return found or ["No replicate gave a score."]


def _leaders(scores: Scores) -> list[str]:
    lowest, clear = Counter[str](), Counter[str]()
    for cell in scores.cells:
        errors = {m: s["rmspe"] for m, s in cell.series.items() if np.isfinite(s["rmspe"]).any()}
        if len(errors) > 1:
            best = min(errors, key=lambda method: measures.mean(errors[method]).value)
            lowest[best] += 1
            clear[best] += all(
                measures.clearly_above(e, errors[best]) for m, e in errors.items() if m != best
            )
    if not lowest:
        return _spans(scores, "rmspe")
    parts = [
        f"{method} in {count} (clearly in {clear[method]})"
        for method, count in lowest.most_common()
    ]
    return [
        f"The lowest mean RMSPE, over {counted(lowest.total(), 'cell')}: {'; '.join(parts)}. "
        "'Clearly' means by a paired t test at 5%: about two Monte Carlo standard errors."
    ]


def _against_baselines(scores: Scores) -> list[str]:
    groups: dict[tuple[str, str], list[CellScores]] = {}
    for cell in scores.cells:
        for method in cell.rivals:
            if len(cell.paired(method)[0]):
                groups.setdefault((cell.baseline, method), []).append(cell)
    sentences = []
    for (baseline, method), cells in list(groups.items())[:12]:
        ratios = [measures.efficiency_ratio(*cell.paired(method)).value for cell in cells]
        worse, better = (
            sum(measures.clearly_above(*cell.paired(method)[::sign]) for cell in cells)
            for sign in (1, -1)
        )
        text = f"{method} has {_span(ratios, 4)} times the RMSPE of {baseline}"
        if len(cells) == 1:
            verdict = (
                "clearly worse"
                if worse
                else "clearly better"
                if better
                else "within Monte Carlo error"
            )
            sentences.append(f"{text}: {verdict}.")
            continue
        widest = cells[int(np.argmax(np.abs(np.nan_to_num(np.array(ratios) - 1))))]
        where = describe({factor: widest.labels[factor] for factor in varying(scores.cells)})
        sentences.append(
            f"{text}: clearly worse in {worse} of {len(cells)} cells, clearly better in {better}. "
            f"The gap is widest at {where}."
        )
    return sentences


def _other_scores(scores: Scores) -> list[str]:
    return [
        text
        for score in scores.scores
        if score not in ("rmspe", "bias")
        for text in _spans(scores, score)
    ]


def _spans(scores: Scores, score: str) -> list[str]:
    parts = []
    for method in scores.methods[:12]:
        means = [
            measures.mean(c.series[method][score]).value for c in scores.cells if method in c.series
        ]
        if np.isfinite(means).any():
            parts.append(f"{method} {_span(means, 3)}")
    across = ", from cell to cell" if len(scores.cells) > 1 else ""
    return [f"Mean {title_of(score)}{across}: {'; '.join(parts)}."] if parts else []


def _span(values: list[float], digits: int) -> str:
    finite = [value for value in values if math.isfinite(value)] or [math.nan]
    return " to ".join(dict.fromkeys(number(end(finite), digits) for end in (min, max)))


def _against_paper(scores: Scores) -> list[str]:
    paper, gaps = scores.study.paper, []
    for cell in scores.cells:
        for method in cell.rivals:
            theirs, ours = published(paper, cell, method), measures.win_rate(*cell.paired(method))
            if paper and theirs is not None and math.isfinite(ours.mc_error):
                their_variance = theirs * (100 - theirs) / (paper.replicates or math.inf)
                error = math.sqrt(ours.mc_error**2 + their_variance)
                place = (
                    f"{method} at {describe(cell.labels)} ({ours.value:.1f} against {theirs:.1f})"
                )
                gaps.append((abs(ours.value - theirs), error, place))
    if not paper or not gaps:
        return []
    return [
        f"The {len(gaps)} win rates differ from those of {paper.citation} by "
        f"{np.mean([gap for gap, _, _ in gaps]):.1f} points on average, and "
        f"{sum(gap <= 3 * error for gap, error, _ in gaps)} lie within three combined standard "
        f"errors. The largest gap is {max(gaps)[2]}."
    ]


def cautions(scores: Scores) -> list[str]:
    def total(status: str | None) -> int:
        return sum(cell.count(method, status) for cell in scores.cells for method in cell.series)

    meanings = {
        Status.FAILED: "failed, and are left out of the means",
        Status.DOUBTFUL: "gave a warning; their scores count",
        Status.RANGE_AT_BOUND: "ran to the bound of the range; their scores count",
        Status.NO_STRUCTURE: "found no spatial structure; their scores count",
    }
    notes = [
        f"{total(s):,} of {total(None):,} fits {text}." for s, text in meanings.items() if total(s)
    ]
    if progress := scores.results.attrs.get("unfinished"):
        notes.insert(0, f"This run is unfinished, with {progress} done. The same command resumes.")
    errors = scores.results.rmspe
    for factor in varying(scores.cells):
        if (errors.count(factor) > 1).any() and (
            errors.max(factor) - errors.min(factor)
        ).max() == 0:
            notes.append(
                f"The levels of {factor} give identical scores: it has no part in this study."
            )
    for score in scores.study.settings["scores"]:
        if score not in scores.results and score in _NEEDS:
            notes.append(f"No method gave what the score {score} needs: {_NEEDS[score]}.")
    fewest = min((cell.count(method) for cell in scores.cells for method in cell.series), default=0)
    if fewest < 30:
        notes.append(
            f"With only {counted(fewest, 'replicate')}, the Monte Carlo errors are rough "
            "themselves."
        )
    return notes
