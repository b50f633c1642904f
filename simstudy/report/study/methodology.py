"""A study's methods section, under the headings of Morris, White and Crowther (2019)."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from simstudy.config.syntax.tree import Tree
from simstudy.errors import counted
from simstudy.geostat.status import Status
from simstudy.report.describing import (
    Describer,
    aside,
    distinct,
    filled,
    value_in_words,
)
from simstudy.report.labels import Labels
from simstudy.report.method_phrases import methods_in_words
from simstudy.report.methodology import Methodology, software
from simstudy.report.prose import capital, either, listed
from simstudy.study.acting import acting_contamination, acting_dependence
from simstudy.study.scenario import block_of, estimand_sections
from simstudy.study.summary import Summary

_TRUTHS = {
    "clean": "the values",
    "signal": "the signal (without the nugget or the noise of counting)",
    "observed": "the values as observed (outliers included)",
}
_SIGNS = {"positive": "positive", "both": "positive or negative"}
_OF_INTERVALS = {"coverage", "interval_width", "interval_score"}


def replicates_in_words(summary: Summary) -> str:
    counts = sorted({own.statuses.total() for own in summary.entries})
    most = counted(counts[-1], "replicate")
    return f"{counts[0]:,} to {most}" if len(counts) > 1 else most


class StudyMethodology:
    """Each method here yields the sentences on one subject."""

    def __init__(self, summary: Summary, labels: Labels) -> None:
        self._summary, self._labels = summary, labels
        self._describe = Describer(summary.users_parts)
        self._settings = [own for every in summary.settings.values() for own in every]
        """Those of every method in every cell."""

    def written(self, question: str) -> Methodology:
        sections = {
            "Aims": self._aims(question),
            "Data": [*self._world(), *self._errors(), *self._design()],
            "Estimands": [*self._predicted(), *self._estimated()],
            "Methods": self._methods(),
            "Performance measures": [*self._measures(), *self._outcome()],
            "Software": self._software(),
        }
        paragraphs = {name: " ".join(sentences) for name, sentences in sections.items()}
        return Methodology({name: text for name, text in paragraphs.items() if text})

    def _each(self, key: str, settings: list[Tree] | None = None) -> list[Any]:
        """The distinct values of a key over the cells, where it is set."""
        every = self._settings if settings is None else settings
        return distinct(own[key] for own in every if own.get(key) not in (None, {}, []))

    def _where(self, holds: Callable[[Tree], Any], among: list[Tree] | None = None) -> list[Tree]:
        return list(filter(holds, self._settings if among is None else among))

    def _sentence(self, text: str, where: list[Tree]) -> str:
        """`text` holds for these settings, which may not be those of all the cells."""
        if len(where) < len(self._settings):
            return f"In some scenarios, {text}."
        return f"{capital(text)}."

    def _heeding(self, key: str, kind: str = "source") -> list[Tree]:
        """The settings of the cells whose source, or sampling design, does not ignore the key."""

        def heeds(own: Tree) -> bool:
            name = own[kind].get("name") if isinstance(own[kind], dict) else own[kind]
            if part := self._describe.shipped(kind, name):
                return key not in getattr(part, "ignores", ())
            return kind != "source"  # A user's source makes the whole world.

        return self._where(lambda own: heeds(own) and own.get(key))

    def _parts(self, kind: str, settings: list[Tree] | None = None) -> str:
        return either(self._describe.parts(kind, self._each(kind, settings)))

    def _aims(self, question: str) -> Iterator[str]:
        if question.endswith("?"):
            yield f"We ran a simulation study to answer this question: {question}"
        else:
            yield f"We ran the simulation study “{question}”."
        yield "We report it as Morris et al. (2019) advise."

    def _world(self) -> Iterator[str]:
        simulated = self._heeding("distribution")
        verb = "simulated on" if simulated else "taken from"
        yield f"The data were {verb} {self._parts('source')}."
        if simulated:
            values = self._parts("distribution", simulated)
            yield self._sentence(f"the values were {values}", simulated)
        if cells := self._heeding("dependence"):
            variants = map(acting_dependence, self._each("dependence", cells))
            functions = either(self._describe.parts("dependence", variants, by="model"))
            yield self._sentence(f"the field's correlation function was {functions}", cells)
        if cells := self._heeding("covariates"):
            yield self._sentence(
                "covariates were drawn anew in each replicate, as standard normal unless stated "
                f"and as fields where they have a range: {listed(self._covariates(cells))}",
                cells,
            )
        yield from self._trend()

    def _covariates(self, cells: list[Tree]) -> list[str]:
        named: dict[str, list[Tree]] = {}
        for given in self._each("covariates", cells):
            for name, own in (given if isinstance(given, dict) else dict.fromkeys(given)).items():
                named.setdefault(name, []).append(own or {})
        return [self._labels.name(name) + aside(own) for name, own in named.items()]

    def _trend(self) -> Iterator[str]:
        trends = [_without_zeros(own["trend"]) for own in self._heeding("trend")]
        if named := [own for own in trends if "name" in own]:
            functions = either(self._describe.parts("trend", named))
            yield self._sentence(f"the field's mean followed {functions}", named)
        if any(slopes := [own for own in trends if "name" not in own]):
            zeros = {key: 0 for own in slopes for key in own}
            values = aside(distinct(zeros | own for own in slopes))
            yield self._sentence(f"the field's mean had slopes{values}", slopes)

    def _errors(self) -> Iterator[str]:
        """Those of observation."""
        every = [acting_contamination(own.get("contamination", {})) for own in self._settings]
        if spoilt := [own for own in every if own["rate"]]:
            phrase = "a share of {rate} of the sites"
            if any(own["patch"] > 1 for own in spoilt):
                phrase += ", in patches of {patch},"
            phrase += " had {sign} errors added, of 0.5 to 1.5 times {size} standard deviations"
            variants = distinct(own | {"sign": _SIGNS[own["sign"]]} for own in spoilt)
            yield self._sentence(filled(phrase, variants), spoilt)
        if moved := [own for own in every if own["displacement"]]:
            phrase = "the recorded coordinates were off by up to {displacement}"
            yield self._sentence(filled(phrase, distinct(moved)), moved)

    def _design(self) -> Iterator[str]:
        summary, labels = self._summary, self._labels
        yield f"Each sample was {self._parts('sampling')}."
        levels = {f: distinct(cell.labels[f] for cell in summary.cells) for f in summary.factors}
        factors = [
            f"{labels.name(factor)} ({either(labels.level(factor, level) for level in own)})"
            for factor, own in levels.items()
        ]
        text = f"We ran {replicates_in_words(summary)}"
        if factors:
            scenarios = counted(len(summary.cells), "scenario")
            text += f" of each of {scenarios}, which differed in {listed(factors)}"
        if len(summary.cells) < math.prod(map(len, levels.values())):
            text += ", though not in every combination"
        yield f"{text}."
        if factors and len(self._each("seed")) == 1:
            yield "The scenarios shared their random numbers."
        if precision := summary.study.precision:
            of = labels.name(precision.subject)
            if precision.subject == "rmspe" and "rmspe" not in summary.scores:
                of = "estimates"
            yield (
                "Replicates were added until the Monte Carlo error of the "
                f"{labels.name(precision.measure).replace('_', ' ')} ({of}) was at most "
                f"{precision.error:g}, or until there were {precision.max:,}."
            )
        if progress := summary.results.attrs.get("unfinished"):
            yield f"The run was unfinished, with {progress} done."

    def _predicted(self) -> Iterator[str]:
        chosen = self._heeding("targets", "sampling")
        places = [_targets(own) for own in self._each("targets", chosen) if own != "none"]
        if len(chosen) < len(self._settings):
            places.append("the held-out sites")
        if not places:
            return
        idle = {id(own) for own in chosen if own["targets"] == "none"}
        predicting = self._where(lambda own: id(own) not in idle)
        truth = either(_TRUTHS[own.get("truth", "clean")] for own in predicting)
        yield self._sentence(f"the methods predicted {truth} at {either(places)}", predicting)
        spoilt = self._where(lambda own: own.get("contamination", {}).get("rate"), predicting)
        if spoilt and "observed" not in self._each("truth", spoilt):
            yield "Predictions were scored against values that had no errors added."
        if blocks := self._where(_block):
            sides = either(value_in_words("block", _block(own)) for own in blocks)
            yield self._sentence(
                f"the mean was predicted over square blocks of side {sides}", blocks
            )

    def _estimated(self) -> Iterator[str]:
        every = [own for given in self._each("estimands") for _, own in estimand_sections(given)]
        if phrases := distinct(self._describe.parts("estimand", [own])[0] for own in every):
            cells = self._where(lambda own: own.get("estimands"))
            yield self._sentence(f"the methods estimated {listed(phrases)}", cells)

    def _methods(self) -> Iterator[str]:
        ran = {method: own for method, own in self._summary.settings.items() if own}
        if len(ran) > 1:
            yield "In each replicate, all the methods had the same sample."
        yield methods_in_words(ran, self._labels, self._describe)
        total = len(self._summary.cells)
        if some := [
            f"{self._labels.method(m)} in {len(own):,}"
            for m, own in ran.items()
            if len(own) < total
        ]:
            yield f"Of the {total:,} scenarios, we ran {listed(some)}."

    def _measures(self) -> Iterator[str]:
        summary, asked = self._summary, self._summary.asked_scores
        if scores := self._describe.parts("score", asked):
            yield f"We averaged these scores over the replicates: {listed(scores, most=30)}."
        if "brier" in asked:
            thresholds = either(value_in_words("exceed", own) for own in self._each("exceed"))
            yield f"The Brier score was that of the chance of a value above {thresholds}."
        if summary.estimands or summary.errors:
            yield (
                "Estimates were judged by their bias, empirical standard error and root mean "
                "squared error (RMSE), and any intervals by their coverage. We called a bias clear "
                "if it passed three Monte Carlo standard errors."
            )
        if summary.estimands or _OF_INTERVALS.intersection(asked):
            levels = either(f"{100 * own:.4g}%" for own in self._each("interval"))
            yield f"Intervals had a nominal level of {levels}."
        yield from self._comparison()
        yield "Each measure is given with its Monte Carlo standard error."

    def _comparison(self) -> Iterator[str]:
        summary = self._summary
        ratios = [
            text
            for text, holds in (("mean scores", summary.scores), ("RMSEs", summary.estimands))
            if holds
        ]
        baselines = [self._labels.method(cell.baseline) for cell in summary.cells if cell.rivals]
        if ratios and baselines:
            yield (
                f"We compared the methods with {either(baselines)} by the ratio of their "
                f"{either(ratios)}, and called a difference clear if a two-sided paired t test "
                "found it at 5%, with no allowance for the number of tests."
            )

    def _outcome(self) -> Iterator[str]:
        statuses = self._summary.statuses
        if failed := statuses[Status.FAILED]:
            yield f"Of the {counted(statuses.total(), 'fit')}, we left out {failed:,} that failed."
        else:
            yield "No fit failed."
        if doubtful := statuses[Status.DOUBTFUL]:
            yield f"We kept {counted(doubtful, 'fit')} that gave a warning."

    def _software(self) -> Iterator[str]:
        provenance = self._summary.provenance
        versions = provenance["versions"] | provenance.get("libraries", {})
        yield software(versions, listed(self._each("seed"), "or"))
        earlier = {own["versions"]["simstudy"] for own in provenance.get("made_earlier", ())}
        if others := sorted(earlier - {versions["simstudy"]}):
            yield f"Replicates that simstudy {listed(others)} had computed were kept."


def _block(settings: Tree) -> float | None:
    return block_of({"": settings})


def _without_zeros(trend: Any) -> Tree:
    own = trend if isinstance(trend, dict) else {"name": trend}
    return {key: value for key, value in own.items() if value or key not in ("x", "y")}


def _targets(targets: Any) -> str:
    own = targets if isinstance(targets, Mapping) else {"size": targets}
    within = f" within {value_in_words('within', own['within'])}" if own.get("within") else ""
    if points := own.get("points"):
        is_listed = isinstance(points, list)
        return counted(len(points), "fixed point") if is_listed else "fixed points from a file"
    if own.get("grid"):
        return f"a grid of {value_in_words('grid', own['grid'])} points{within}"
    size = own.get("size", "all")
    if size == "all":
        return f"all unsampled sites{within}"
    return f"{counted(size, 'unsampled site')}, chosen at random{within}"
