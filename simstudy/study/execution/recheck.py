"""Whether the present code and parts still give the scores that a folder holds.

New code is judged by its behaviour, on a few stored replicates of each cell and method. A user's
part that has changed must give every one of its stored replicates again.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from simstudy.config.plugins import plugin_digest
from simstudy.errors import counted, warn
from simstudy.geostat.arrays import Floats, Mask
from simstudy.study.cells import describe, settings_of
from simstudy.study.definition import Study
from simstudy.study.execution.dispatch import Dispatcher, Wanted
from simstudy.study.storage.compatibility import Provenance
from simstudy.study.storage.ledger import Ledger, Series, SeriesKey, series_key
from simstudy.study.storage.lineage import changed_parts, code_has_changed
from simstudy.study.storage.provenance import part_name, parts_named_in

TOLERANCE = 1e-6
PARAMETER_TOLERANCE = 1e-3
"""Along a flat optimum, rounding moves the fitted parameters far more than it moves the scores."""


@dataclass(frozen=True)
class Suspicion:
    """Why a series has to be checked."""

    cause: str
    thorough: bool = False
    """Whether all of its replicates are checked, and not just a few."""


class Gap(NamedTuple):
    """The largest difference in one variable of a series, as a share of the variable's size."""

    share: float
    variable: str
    replicate: int
    stored: float
    now: float

    def __str__(self) -> str:
        size = f" (a relative gap of {self.share:.2g})" if np.isfinite(self.share) else ""
        return (
            f"{self.variable} in replicate {self.replicate} is {self.now:.8g} now, and "
            f"{self.stored:.8g} there{size}"
        )


def suspects(
    study: Study, ledger: Ledger, stored: Provenance, now: Provenance
) -> dict[SeriesKey, Suspicion]:
    """The stored series that the present code or parts may no longer give."""
    found: dict[SeriesKey, Suspicion] = {}
    if code_has_changed(stored, now):
        found = dict.fromkeys(ledger, Suspicion(_upgrade(stored, now)))
    changed = changed_parts(stored, now)
    for cell, method in ledger if now["plugins"] else ():
        for key, part in parts_named_in(settings_of(study, dict(cell), method)).items():
            if part_name(*key) in changed:
                cause = f"the plug-in code of the {part_name(*key)} has changed"
                found[cell, method] = Suspicion(cause, thorough=True)
                break
            if not plugin_digest(part):  # A notebook can change a part in ways that no hash sees.
                cause = f"something that the {part_name(*key)} uses has changed"
                found.setdefault((cell, method), Suspicion(cause))
    for key in stored.get("unchecked", []):
        found[series_key(key, study)] = Suspicion("the code has changed", thorough=True)
    return {key: suspicion for key, suspicion in found.items() if key in ledger}


def _upgrade(stored: Provenance, now: Provenance) -> str:
    before, after = (own.get("libraries", {}) | own["versions"] for own in (stored, now))
    upgrades = [f"{k} {before[k]} to {v}" for k, v in after.items() if before.get(k, v) != v]
    return "the code has changed" + (f" ({', '.join(upgrades[:4])})" if upgrades else "")


def recheck(
    suspicions: Mapping[SeriesKey, Suspicion], ledger: Ledger, dispatcher: Dispatcher
) -> dict[SeriesKey, Gap]:
    """The series that now come out differently."""

    def again(wanted: Wanted) -> Ledger:
        fresh = Ledger()
        for key, stretch in dispatcher.compute(wanted):
            fresh[key].add(stretch)
        return fresh

    def gaps_of(fresh: Ledger, reference: Ledger) -> dict[SeriesKey, list[Gap]]:
        found = {}
        for key, own in fresh.items():
            scores = list(dispatcher.scenarios[key[0]].scorer.names)
            if suspicions[key].thorough:  # All that a user's part returns counts as its score.
                scores += [*own.scores, *reference[key].scores]
            found[key] = list(_gaps(reference[key], own, scores))
        return {key: gaps for key, gaps in found.items() if gaps}

    few = {key: _a_few(ledger[key]) for key in suspicions}
    fresh = again(few)
    gaps = gaps_of(fresh, ledger)
    # Scores that do not even repeat from one minute to the next say nothing about the code.
    doubted = {key: few[key] for key in gaps if not suspicions[key].thorough}
    erratic = gaps_of(again(doubted), fresh)
    for key, own in erratic.items():
        gaps[key] = [gap for gap in gaps[key] if gap.variable not in {g.variable for g in own}]
    if erratic:
        methods = ", ".join(dict.fromkeys(method for _, method in erratic))
        warn(
            f"some scores of {methods} differ from run to run, so the stored ones cannot be "
            "checked: a part should draw its random numbers from rng"
        )
    rest = {
        key: (ledger[key].statuses > 0) & ~few[key]
        for key, suspicion in suspicions.items()
        if suspicion.thorough and key not in gaps
    }
    gaps |= gaps_of(again(rest), ledger)
    return {key: own[0] for key, own in gaps.items() if own}


def _a_few(series: Series) -> Mask:
    """The first, middle and last replicates, and the first that ended in each way."""
    done = np.flatnonzero(series.statuses)
    _, firsts = np.unique(series.statuses[done], return_index=True)
    return np.isin(np.arange(len(series.statuses)), done[[*firsts, len(done) // 2, -1]])


def _gaps(stored: Series, fresh: Series, scores: Sequence[str]) -> Iterator[Gap]:
    """For each variable that differs, scores first. One that was not stored is no difference."""
    rows, count = np.flatnonzero(fresh.statuses), max(len(stored.statuses), len(fresh.statuses))
    for name in dict.fromkeys([*scores, *stored.scores]):
        before, after = stored.column(name, count), fresh.column(name, count)
        shares = _shares(before[rows], after[rows], before)
        worst = int(rows[shares.argmax()])
        is_score = name in scores and name != "relative_nugget"
        if shares.max() > (TOLERANCE if is_score else PARAMETER_TOLERANCE):
            yield Gap(float(shares.max()), name, worst, before[worst], after[worst])


def _shares(before: Floats, after: Floats, series: Floats) -> Floats:
    """Differences over the size of the values. For a value near 0, that of the series counts."""
    sizes = np.abs(series[np.isfinite(series)])
    typical = float(np.quantile(sizes, 0.75, method="lower")) if len(sizes) else 0.0
    with np.errstate(invalid="ignore", divide="ignore"):
        shares = np.abs(after - before) / np.maximum(np.abs(before), typical)
    same = (before == after) | (np.isnan(before) & np.isnan(after))
    return np.where(same, 0.0, np.where(np.isnan(shares), np.inf, shares))


def explanation(gaps: Mapping[SeriesKey, Gap], suspicions: Mapping[SeriesKey, Suspicion]) -> str:
    """The cause, and for each method its largest gap."""
    by_method: dict[str, list[SeriesKey]] = {}
    for key in sorted(gaps, key=gaps.__getitem__, reverse=True):
        by_method.setdefault(key[1], []).append(key)
    causes = "; ".join(dict.fromkeys(suspicions[key].cause for key in gaps))
    details = [
        f"The method {method} differs in {counted(len(keys), 'cell')}: at "
        f"{describe(dict(keys[0][0]))}, {gaps[keys[0]]}"
        for method, keys in by_method.items()
    ]
    more = [f"So do {', '.join(list(by_method)[4:])}"] if len(details) > 4 else []
    return ". ".join([causes, *details[:4], *more])
