"""A study's question, and its answer in two or three sentences."""

import itertools
import math
from collections.abc import Iterator, Sequence

from simstudy.report.prose import Pair, capital, either, listed, span, to_error, with_error
from simstudy.report.study.overview import Overview
from simstudy.report.study.view import View, out_of
from simstudy.study.headline import Effect, Entrant, Heat, is_clear

_MOST_NAMED = 3
"""Past so many rivals, only the extremes are named."""
_MANY_FAILURES = 0.05
"""A method that fails in this share of its fits is named in the answer."""


def question(view: View) -> str:
    """The study's title, or else one that suits its headline."""
    study, curves, headline = view.summary.study, view.summary.curves, view.headline
    if study.title or not (headline or curves):
        return study.title or study.name
    if not headline:
        return f"How well is {view.labels.estimand(next(iter(curves)))} estimated?"
    subject, compares = Overview(view, headline).subject, len(headline.entrants) > 1
    if headline.of_estimates and len(headline.subjects) > 1:
        return f"Which is estimated best: {either(map(view.labels.estimand, headline.subjects))}?"
    if headline.of_estimates and compares:
        return f"Which method estimates {subject} best?"
    if headline.of_estimates:
        return f"How well is {subject} estimated?"
    if headline.subjects == ["rmspe"]:
        return "Which method predicts best?" if compares else "How accurate are the predictions?"
    return f"How do the methods differ in {subject}?" if compares else f"What is the {subject}?"


class Answer:
    def __init__(self, overview: Overview) -> None:
        self._overview, self._view, self._headline = overview, overview.view, overview.headline
        self._unit = "%" if self._headline.in_percent else ""
        self._name = self._view.entrant
        few = len(self._headline.entrants) <= 1 + _MOST_NAMED
        self._names_each = few and self._headline.has_one_baseline

    def sentences(self) -> list[str]:
        """The first three are the answer, and any others are findings."""
        headline = self._headline
        if headline.aim == "ideal":
            found = [self._values(), *self._nearness()]
        elif headline.aim != "unknown" and headline.contests():
            found = [self._leaders(), self._sizes(), *self._what_matters()]
        else:
            sizes = [self._sizes()] if headline.is_relative and self._names_each else []
            found = [self._values(), *sizes, *self._quality(), *self._levels_apart()]
        return [*found[:2], *self._limits(), *found[2:]]

    def _limits(self) -> Iterator[str]:
        """Where the entrants did not all face the same data, the answer must say so."""
        headline, summary, clauses = self._headline, self._view.summary, []
        told = self._unbeaten_in_part()  # The first sentence says where that one ran.
        counts = {self._name(e): len(headline.values(e)) for e in headline.entrants if e != told}
        partial = [name for name, count in counts.items() if count < len(headline.heats)]
        if len(partial) == 1:
            cells = out_of(counts[partial[0]], len(summary.cells))
            clauses.append(f"{partial[0]} has results for only {cells}")
        elif partial:
            clauses.append(f"{listed(partial, most=4)} have results for only some scenarios")
        if failing := [
            f"{100 * share:.0f}% of those by {self._view.method(method)}"
            for method, share in summary.shares_failed.items()
            if share >= _MANY_FAILURES
        ]:
            lead = "fits that failed" if clauses else "Fits that failed"
            clauses.append(f"{lead} are left out: {listed(failing, most=4)}")
        if clauses:
            yield f"{'; '.join(clauses)}."

    def _marks(self, heats: Sequence[Heat]) -> str:
        """In brackets, the levels that mark these cells out, if those of one or two factors do."""
        among, labels = self._headline.contests(), self._view.labels
        if len(heats) == len(among):
            return ""
        for size in (1, 2):
            for factors in itertools.combinations(self._headline.factors, size):
                own = {f: list(dict.fromkeys(heat.labels[f] for heat in heats)) for f in factors}
                inside = [h for h in among if all(h.labels[f] in own[f] for f in factors)]
                if len(inside) == len(heats) and max(map(len, own.values())) <= 3:
                    shown = {f: either(labels.level(f, level) for level in own[f]) for f in own}
                    return f" ({'; '.join(f'{labels.name(f)}: {shown[f]}' for f in own)})"
        return ""

    @property
    def _error(self) -> str:
        """The measure as the first sentence names it."""
        headline, subject = self._headline, self._overview.subject
        if not headline.of_estimates:
            return "prediction error (RMSPE)" if subject == "RMSPE" else subject
        if len(headline.subjects) > 1:
            return "error (RMSE)"
        return f"error (RMSE) in estimating {subject}"

    @property
    def _noun(self) -> str:
        """What an entrant is."""
        return "estimate" if len(self._headline.subjects) > 1 else "method"

    def _apart(self, heats: Sequence[Heat]) -> str:
        """The start of a sentence that ranks these cells' entrants, and leaves out a yardstick."""
        others = [own for heat in heats for own in heat.results if own not in heat.rivals]
        names = list(dict.fromkeys(self._view.method(own.method) for own in others))
        return f"Apart from {listed(names)}, " if names else ""

    def _leaders(self) -> str:
        headline = self._headline
        contests, (first, heats), *others = headline.contests(), *headline.winners()
        apart = self._apart(contests)
        if all(math.isnan(h.results[h.rivals[0]].value.mc_error) for h in contests):
            return "There are too few replicates to tell any difference from chance."
        if headline.all_are_tied:
            where = self._in(len(contests)).replace(" in both scenarios", " in either scenario")
            return (
                f"{apart}{'the' if apart else 'The'} {self._noun}s did not differ clearly in their "
                f"{self._error}{where.replace(' in all ', ' in any of the ', 1)}."
            )
        best = f"had the {'lowest' if headline.aim == 'low' else 'highest'} {self._error}"
        if len(contests) == 1:
            text = f"{apart}{self._name(first)} {best}{self._in(1)}"
            if close := [self._name(own) for own in heats[0].leaders[1:]]:
                text += f", though {listed(close, most=4)} came within Monte Carlo error"
            return f"{text}."
        if any(len(heat.leaders) > 1 for _, own in [(first, heats), *others[:2]] for heat in own):
            best += ", or tied for it,"
        where = self._in(len(heats))
        if first == self._unbeaten_in_part():
            where = f" in {out_of(len(heats), len(heats))} that it has results for"
        places = [f"{apart}{self._name(first)} {best}{where}{self._marks(heats)}"]
        places += [f"{self._name(e)} in {len(own):,}{self._marks(own)}" for e, own in others[:2]]
        if others:
            return f"{', '.join(places[:-1])}, and {places[-1]}."
        alone = sum(heat.leaders == [first] for heat in heats)
        if 2 * alone < len(heats):
            return f"{places[0]}; it was clearly ahead of all the others in {alone or 'none'}."
        return f"{places[0]}."

    def _unbeaten_in_part(self) -> Entrant | None:
        """The first winner, if it missed some contests and led wherever it has results."""
        headline = self._headline
        if headline.aim in ("low", "high") and headline.contests() and not headline.all_are_tied:
            first, heats = next(headline.winners())
            if 1 < len(heats) == len(headline.values(first)) < len(headline.contests()):
                return first
        return None

    def _in(self, count: int) -> str:
        """In so many of the cells that had a contest, which may be fewer than the study has."""
        contests = self._headline.contests()
        if len(contests) == 1:
            return self._view.scenario(contests[0].labels)
        text = f" in {out_of(count, len(contests))}"
        return (
            text if len(contests) == len(self._view.summary.cells) else f"{text} with a comparison"
        )

    def _sizes(self) -> str:
        headline, overview = self._headline, self._overview
        if not headline.is_relative:
            return self._values()
        if self._names_each:
            parts = [
                f"{_change(gaps)} for {self._name(entrant)}"
                for entrant in headline.entrants
                if (gaps := [own for own in headline.excesses(entrant) if math.isfinite(own.value)])
            ]
            lead = f"Compared with {overview.baselines[0]}, the {overview.measure}"
            return f"{lead} was {listed(parts)}." if parts else self._values()
        if not all(math.isfinite(headline.spread(heat).value) for heat in headline.contests()):
            return self._values()  # The best scored 0, and no percentage is above that.
        spreads = sorted(headline.contests(), key=headline.spread)
        worst, widest = self._name(spreads[-1].rivals[-1]), _percent(headline.spread(spreads[-1]))
        if len(spreads) == 1:
            return f"The worst was {worst}, whose {overview.measure} was {widest} higher."
        typical = _percent(headline.spread(spreads[(len(spreads) - 1) // 2]))
        return (
            f"The worst {self._noun}'s {overview.measure} was typically {typical} above the "
            f"best's, and at most {widest} ({worst})."
        )

    def _gaps(self) -> list[Effect]:
        """What each factor does to the gap between the best and the worst."""
        headline = self._headline
        if not headline.is_relative:
            return []
        return headline.effects(
            headline.contests(), lambda heat: headline.spread(heat, of_baseline=self._names_each)
        )

    def other_factors(self) -> Iterator[str]:
        """For the findings."""
        parts = [
            f"from {_percent(own.least[1], '')} to {_percent(own.greatest[1])} with the "
            + self._view.labels.name(own.factor)
            for own in self._gaps()
        ]
        if len(parts) > 1:
            yield f"The mean gap between the best and the worst varied {listed(parts)}."

    def _what_matters(self) -> Iterator[str]:
        labels = self._view.labels
        effect = next((own for own in self._gaps() if own.is_clear), None)
        if effect and not self._headline.all_are_tied:
            factor, (low, least), (high, most) = effect
            yield (
                f"The choice mattered most where the {labels.name(factor)} was "
                f"{labels.level(factor, high)} (a mean gap of {_percent(most)}), and least where "
                f"it was {labels.level(factor, low)} ({_percent(least)})."
            )

    def _values(self) -> str:
        headline, count = self._headline, len(self._headline.heats)
        found = {entrant: headline.values(entrant) for entrant in headline.entrants}
        measure = f"the {self._error}" if headline.of_estimates else f"the mean {self._error}"
        if count < len(self._view.summary.cells):
            measure = f"in {out_of(count, len(self._view.summary.cells))}, {measure}"
        elif count > 1:
            measure = f"across the {count:,} scenarios, {measure}"
        if len(found) <= _MOST_NAMED:
            parts = [f"{span(own, self._unit)} for {self._name(e)}" for e, own in found.items()]
            return f"{capital(measure)} was {listed(parts)}."
        if headline.aim == "ideal":  # The next sentences name the extremes.
            return f"{capital(measure)} was {span(itertools.chain(*found.values()), self._unit)}."
        every = sorted((value, entrant) for entrant, own in found.items() for value in own)
        low, high = (
            f"{to_error(*value, self._unit)} ({self._name(e)})"
            for value, e in (every[0], every[-1])
        )
        return f"{capital(measure)} ran from {low} to {high}."

    def _nearness(self) -> Iterator[str]:
        """To the ideal value."""
        headline, ideal = self._headline, f"{self._headline.ideal:g}{self._unit}"
        misses = headline.misses()
        clear = [own for own in misses if is_clear(own.size)]
        if not clear:
            if all(math.isfinite(own.size.mc_error) for own in misses):
                yield f"None lay more than three Monte Carlo errors from the ideal, {ideal}."
            return
        size, entrant, heat = max(clear, key=lambda own: own.size.value)
        lead = "The furthest"
        if any(own.size.value > size.value for own in misses):
            lead = "Of those that clearly missed, the furthest"
        value = with_error(*heat.results[entrant].value, self._unit)
        yield (
            f"{lead} from the ideal {ideal} was {self._name(entrant)}, at "
            f"{value}{self._view.scenario(heat.labels)}."
        )
        rivals = dict.fromkeys(own for heat in headline.heats for own in heat.rivals)
        worst = {e: max(own.size for own in misses if own.entrant == e) for e in rivals}
        nearest = min(worst, key=worst.__getitem__)
        if nearest != entrant and len(rivals) > 1:
            most = to_error(*worst[nearest], " points" if headline.in_percent else "")
            yield (
                f"{self._apart(headline.heats)}{self._name(nearest)} stayed nearest, and never "
                f"missed by more than {most}."
            )

    def _quality(self) -> Iterator[str]:
        """Of estimates that had no rival."""
        headline = self._headline
        if not headline.of_estimates:
            return
        cases = [(own.source, e.subject) for h in headline.heats for e, own in h.results.items()]
        biases, covered = ([own.measure(m, of) for own, of in cases] for m in ("bias", "coverage"))
        text = "There was no clear bias"
        if clear := [own for own in biases if is_clear(own)]:
            text = f"There was a clear bias of {span(clear)}"
            if len(cases) > len(headline.heats):
                text += f" in {len(clear):,} of the {len(cases):,} cases"
            elif len(cases) > 1:
                text += f" in {out_of(len(clear), len(cases))}"
        if any(math.isfinite(own.value) for own in covered):
            level = self._view.summary.level
            intervals = f"{100 * level:.4g}% intervals" if level else "intervals"
            text += f", and the {intervals} held the truth {span(covered, '%')} of the time"
        yield f"{text}."

    def _levels_apart(self) -> Iterator[str]:
        """The factor with which the baseline's measure moves most."""
        headline, labels = self._headline, self._view.labels
        effects = headline.effects(headline.heats, lambda heat: heat.results[heat.baseline].value)
        if headline.has_one_baseline and effects and effects[0].is_clear:
            factor, (low, least), (high, most) = effects[0]
            of = f" of {self._overview.baselines[0]}" if len(headline.entrants) > 1 else ""
            yield (
                f"The {self._overview.measure}{of} varied most with the {labels.name(factor)}: it "
                f"averaged {to_error(*least, self._unit)} for {labels.level(factor, low)} and "
                f"{to_error(*most, self._unit)} for {labels.level(factor, high)}."
            )


def _percent(gap: Pair, unit: str = "%") -> str:
    """Its size, to two digits at most."""
    return to_error(abs(gap[0]), max(0.1, abs(gap[0]) / 10.5, gap[1]), unit)


def _change(gaps: Sequence[Pair]) -> str:
    """Percentages as words.

    >>> _change([(-0.36, 0.04), (16.9, 0.3)]), _change([(-2.04, 0.3)])
    ('0.4% lower to 17% higher', '2.0 ± 0.3% lower')
    """
    least, most = min(gaps), max(gaps)
    if least[0] < 0 < most[0]:
        return f"{_percent(least)} lower to {_percent(most)} higher"
    if least[0] == most[0] == 0:
        return "the same"
    ends = sorted([least, most], key=lambda gap: abs(gap[0]))
    sizes = " to ".join(dict.fromkeys(_percent(gap, "") for gap in ends))
    if len(gaps) == 1:
        sizes = with_error(abs(least[0]), least[1])
    return f"{sizes}% {'lower' if least[0] < 0 else 'higher'}"
