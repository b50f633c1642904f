"""A study's question, and its answer in two or three sentences."""

import itertools
import math
from collections.abc import Iterator, Sequence
from functools import partial

from simstudy.report.prose import Pair, capital, listed, span, to_error, with_error
from simstudy.report.study.overview import Overview
from simstudy.report.study.view import View, out_of
from simstudy.study.headline import Effect, Heat

_MOST_NAMED = 3
"""Past so many rivals, only the extremes are named."""


def question(view: View) -> str:
    """The study's title, or else one that suits its headline."""
    study, curves = view.summary.study, view.summary.curves
    if study.title or not (view.headline or curves):
        return study.title or study.name
    if not view.headline:
        return f"How well is {view.labels.estimand(next(iter(curves)))} estimated?"
    overview, compares = Overview(view, view.headline), len(view.headline.entrants) > 1
    if view.headline.of_estimates and len(view.headline.subjects) > 1:
        return f"Which is estimated best: {overview.subject.replace(' and ', ' or ')}?"
    if view.headline.of_estimates:
        own = f"Which method estimates {overview.subject} best?"
        return own if compares else f"How well is {overview.subject} estimated?"
    if view.headline.subjects == ["rmspe"]:
        return "Which method predicts best?" if compares else "How accurate are the predictions?"
    return (
        f"How do the methods differ in {overview.subject}?"
        if compares
        else f"What is the {overview.subject}?"
    )


class Answer:
    def __init__(self, overview: Overview) -> None:
        self._view, self._headline, self._overview = *overview, overview
        self._unit = "%" * self._headline.in_percent
        self._name = self._view.entrant
        few = len(self._headline.entrants) <= 1 + _MOST_NAMED
        self._names_each = few and self._headline.has_one_baseline

    def sentences(self) -> list[str]:
        headline = self._headline
        if headline.aim == "ideal":
            found = [self._values(), *self._nearness()]
        elif headline.aim != "unknown" and headline.contests():
            found = [self._leaders(), self._sizes(), *self._what_matters()]
        else:
            sizes = [self._sizes()] if headline.is_relative and self._names_each else []
            found = [self._values(), *sizes, *self._quality(), *self._levels_apart()]
        return found[:3]

    def _marks(self, heats: Sequence[Heat]) -> str:
        """In brackets, the levels that mark these cells out, if those of one or two factors do."""
        among, labels = self._headline.contests(), self._view.labels
        for size in (1, 2) if len(heats) < len(among) else ():
            for factors in itertools.combinations(self._headline.factors, size):
                own = {f: list(dict.fromkeys(heat.labels[f] for heat in heats)) for f in factors}
                inside = [h for h in among if all(h.labels[f] in own[f] for f in factors)]
                if len(inside) == len(heats) and max(map(len, own.values())) <= 3:
                    shown = {f: listed([labels.level(f, k) for k in own[f]], "or") for f in own}
                    return f" ({'; '.join(f'{labels.name(f)}: {shown[f]}' for f in own)})"
        return ""

    @property
    def _error(self) -> str:
        """The measure as the first sentence names it."""
        headline, overview = self._headline, self._overview
        if not headline.of_estimates:
            is_plain = overview.subject == "RMSPE"
            return "prediction error (RMSPE)" if is_plain else overview.subject
        alone = len(headline.subjects) == 1
        return f"error (RMSE){f' in estimating {overview.subject}' * alone}"

    def _leaders(self) -> str:
        headline = self._headline
        contests, (first, heats), *others = headline.contests(), *headline.winners()
        if all(math.isnan(headline.spread(heat).mc_error) for heat in contests):
            return "There are too few replicates to tell any difference from chance."
        if all(len(heat.leaders) == len(heat.rivals) for heat in contests):
            anywhere = f" in any of the {len(contests):,} scenarios" * (len(contests) > 1)
            anywhere = anywhere.replace("any of the 2 scenarios", "either scenario")
            return f"The methods did not differ clearly in their {self._error}{anywhere}."
        best = f"had the {'lowest' if headline.aim == 'low' else 'highest'} {self._error}"
        if len(contests) == 1:
            close = [self._name(own) for own in heats[0].leaders[1:]]
            doubt = f", though {listed(close, most=4)} came within Monte Carlo error" * bool(close)
            return f"{self._name(first)} {best}{doubt}."
        named = [(first, heats), *others[:2]]
        if any(len(heat.leaders) > 1 for _, own in named for heat in own):
            best += ", or tied for it,"
        places = [f"{self._name(first)} {best} in {out_of(len(heats), len(contests))}"]
        places += [f"{self._name(entrant)} in {len(own):,}" for entrant, own in named[1:]]
        marked = [text + self._marks(own) for text, (_, own) in zip(places, named, strict=True)]
        text = ", and ".join(filter(None, [", ".join(marked[:-1]), marked[-1]]))
        if 2 * (alone := sum(heat.leaders == [first] for heat in heats)) < len(heats):
            text += f"; it was clearly ahead of all the others in {alone or 'none'}" * (not others)
        return f"{text}."

    def _sizes(self) -> str:
        headline, overview = self._headline, self._overview
        if not headline.is_relative:
            return self._values()
        if self._names_each:
            parts = [
                f"{_change(gaps)} for {self._name(entrant)}"
                for entrant in headline.entrants
                if (gaps := headline.excesses(entrant))
            ]
            lead = f"Compared with {overview.baselines[0]}, the {overview.measure}"
            return f"{lead} was {listed(parts)}."
        spreads = sorted(headline.contests(), key=headline.spread)
        worst, widest = self._name(spreads[-1].rivals[-1]), _percent(headline.spread(spreads[-1]))
        if len(spreads) == 1:
            return f"The worst was {worst}, whose {overview.measure} was {widest} higher."
        typical = _percent(headline.spread(spreads[(len(spreads) - 1) // 2]))
        return (
            f"The worst method's {overview.measure} was typically {typical} above the best's, and "
            f"at most {widest} ({worst})."
        )

    def _gaps(self) -> list[Effect]:
        """What each factor does to the gap between the best and the worst."""
        spread = partial(self._headline.spread, of_baseline=self._names_each)
        return self._headline.effects(
            self._headline.contests() * self._headline.is_relative, spread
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
        for effect in [own for own in self._gaps() if own.is_clear][:1]:
            factor, (low, least), (high, most) = effect
            yield (
                f"The choice mattered most where the {labels.name(factor)} was "
                f"{labels.level(factor, high)} (a mean gap of {_percent(most)}), and least where "
                f"it was {labels.level(factor, low)} ({_percent(least)})."
            )

    def _values(self) -> str:
        headline = self._headline
        found = {entrant: headline.values(entrant) for entrant in headline.entrants}
        measure = f"the {self._error}" if headline.of_estimates else f"the mean {self._error}"
        if len(headline.heats) > 1:
            measure = f"across the {len(headline.heats):,} scenarios, {measure}"
        if len(found) <= _MOST_NAMED:
            parts = [f"{span(own, self._unit)} for {self._name(e)}" for e, own in found.items()]
            return f"{capital(measure)} was {listed(parts)}."
        if headline.aim == "ideal":  # The next sentences name the extremes.
            return f"{capital(measure)} was {span(itertools.chain(*found.values()), self._unit)}."
        ends = [pick((pick(own), e) for e, own in found.items()) for pick in (min, max)]
        low, high = (f"{to_error(*value, self._unit)} ({self._name(e)})" for value, e in ends)
        return f"{capital(measure)} ran from {low} to {high}."

    def _nearness(self) -> Iterator[str]:
        """To the ideal value."""
        headline, ideal = self._headline, f"{self._headline.ideal:g}{self._unit}"
        misses = [
            (headline.miss(own.value), entrant, own.value, heat)
            for heat in headline.heats
            for entrant, own in heat.results.items()
        ]
        clear = [own for own in misses if own[0].value > 3 * own[0].mc_error]
        if not clear:
            if all(math.isfinite(own[0].mc_error) for own in misses):
                yield f"None lay more than three Monte Carlo errors from the ideal, {ideal}."
            return
        _, entrant, value, heat = max(clear, key=lambda own: own[0].value)
        yield (
            f"The furthest from the ideal {ideal} was {self._name(entrant)}, at "
            f"{with_error(*value, self._unit)}{self._view.scenario(heat.labels)}."
        )
        worst = {own: max(m for m, e, *_ in misses if e == own) for own in heat.rivals}
        if (nearest := min(worst, key=worst.__getitem__)) != entrant:
            points = " points" * headline.in_percent
            yield (
                f"{self._name(nearest)} stayed nearest, and never missed by more than "
                f"{to_error(*worst[nearest], points)}."
            )

    def _quality(self) -> Iterator[str]:
        """Of a lone method's estimates."""
        headline = self._headline
        if not headline.of_estimates:
            return
        cases = [(own.source, e.subject) for h in headline.heats for e, own in h.results.items()]
        biases, covered = ([own.measure(m, of) for own, of in cases] for m in ("bias", "coverage"))
        clear = [own for own in biases if abs(own.value) > 3 * own.mc_error]
        text = "There was no clear bias"
        if clear:
            share = f" in {out_of(len(clear), len(biases))}" * (len(biases) > 1)
            text = f"There was a clear bias of {span(clear)}{share}"
        if any(math.isfinite(own.value) for own in covered):
            level = f"{100 * own:.4g}% " if (own := self._view.summary.level) else ""
            text += f", and the {level}intervals held the truth {span(covered, '%')} of the time"
        yield text + "."

    def _levels_apart(self) -> Iterator[str]:
        """Which factor moves the baseline's measure most."""
        headline, labels = self._headline, self._view.labels
        effects = headline.effects(headline.heats, lambda heat: heat.results[heat.baseline].value)
        for effect in [own for own in effects if own.is_clear][:1]:
            factor, (low, least), (high, most) = effect
            of = f" of {listed(self._overview.baselines, 'or')}" * (len(headline.entrants) > 1)
            yield (
                f"The {self._overview.measure}{of} depended most on the {labels.name(factor)}: it "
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
