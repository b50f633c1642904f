"""A study's methods section, under the headings of Morris, White and Crowther (2019)."""

from collections.abc import Iterator, Mapping
from typing import Any

from simstudy import registry
from simstudy.config.syntax.tree import Tree
from simstudy.errors import counted
from simstudy.report.describing import Describer, distinct, settings_in_words, value_in_words
from simstudy.report.labels import Labels
from simstudy.report.methodology import Methodology, software
from simstudy.report.prose import capital, listed
from simstudy.study.summary import Summary

_TRUTHS = {
    "clean": "the values",
    "signal": "the signal, without the nugget or the noise of counting,",
    "observed": "the values as observed, outliers included,",
}


def replicates_in_words(summary: Summary) -> str:
    counts = sorted({own.statuses.total() for own in summary.entries})
    return f"{counts[0]:,} to " * (len(counts) > 1) + counted(counts[-1], "replicate")


class StudyMethodology:
    def __init__(self, summary: Summary, labels: Labels) -> None:
        self._summary, self._labels = summary, labels
        self._describe = Describer(labels, summary.provenance.get("plugins", ()))
        self._settings = [own for every in summary.settings.values() for own in every]

    def written(self, question: str) -> Methodology:
        summary, provenance = self._summary, self._summary.provenance
        versions = provenance["versions"] | provenance.get("libraries", {})
        methods = {m: own for m, own in summary.settings.items() if own}
        sections = {
            "Aims": self._aims(question),
            "Data": [*self._world(), *self._fieldwork(), self._design()],
            "Estimands": self._estimands(),
            "Methods": [
                "In each replicate, all the methods had the same sample." * (len(methods) > 1),
                self._describe.methods(methods),
            ],
            "Performance measures": self._measures(),
            "Software": [software(versions, listed(self._each("seed"), "or"))],
        }
        return Methodology({name: " ".join(filter(None, own)) for name, own in sections.items()})

    def _each(self, key: str, settings: list[Tree] | None = None) -> list[Any]:
        """The distinct values of a key over the cells, where it is set."""
        every = self._settings if settings is None else settings
        return distinct(own[key] for own in every if own.get(key) not in (None, {}, []))

    def _heeding(self, key: str, kind: str = "source") -> list[Tree]:
        """The settings of the cells whose source, or sampling design, does not ignore the key."""

        def heeds(own: Tree) -> bool:
            name = own[kind].get("name") if isinstance(own[kind], dict) else own[kind]
            part = registry.find(kind, name) if name in registry.names(kind) else None
            if part is None or not registry.is_built_in(part):
                return kind != "source"  # A user's source makes the whole world.
            return key not in getattr(part, "ignores", ())

        return list(filter(heeds, self._settings))

    def _either(self, kind: str, settings: list[Tree] | None = None, by: str = "name") -> str:
        return listed(self._describe.parts(kind, self._each(kind, settings), by), "or")

    def _aims(self, question: str) -> Iterator[str]:
        if question.endswith("?"):
            yield f"We ran a simulation study to answer this question: {question}"
        else:
            yield f"We ran the simulation study “{question}”."
        yield "We report it as Morris et al. (2019) advise."

    def _world(self) -> Iterator[str]:
        verb = "simulated on" if self._heeding("distribution") else "taken from"
        yield f"The data were {verb} {self._either('source')}."
        if values := self._either("distribution", self._heeding("distribution")):
            yield f"The values were {values}."
        if correlation := self._either("dependence", self._heeding("dependence"), "model"):
            yield f"The field's correlation function was {correlation}."
        if covariates := self._covariates():
            yield (
                "Covariates were drawn anew in each replicate, as standard normal unless stated "
                f"and as fields where they have a range: {listed(covariates)}."
            )
        trends = [_without_zeros(own) for own in self._each("trend", self._heeding("trend"))]
        if functions := self._describe.parts("trend", [t for t in trends if "name" in t]):
            yield f"The field's mean followed {listed(functions, 'or')}."
        if any(slopes := [own for own in trends if "name" not in own]):
            zeros = {key: 0 for own in slopes for key in own}
            yield f"The field's mean had slopes ({settings_in_words([zeros | s for s in slopes])})."

    def _covariates(self) -> list[str]:
        named: dict[str, list[Tree]] = {}
        for own in self._each("covariates", self._heeding("covariates")):
            for name in own:
                named.setdefault(name, []).append((isinstance(own, dict) and own[name]) or {})
        asides = {name: settings_in_words(own) for name, own in named.items()}
        return [self._labels.name(n) + f" ({own})" * bool(own) for n, own in asides.items()]

    def _fieldwork(self) -> Iterator[str]:
        errors = self._each("contamination")
        if any(own.get("rate") for own in errors):
            outliers = [{k: v for k, v in own.items() if k != "displacement"} for own in errors]
            yield (
                "Additive outliers spoilt a share of the sites, in patches and with a size in "
                f"standard deviations ({settings_in_words(outliers)})."
            )
        if shifts := [value_in_words("", own) for own in self._each("displacement", errors) if own]:
            yield f"The recorded coordinates were off by up to {listed(shifts, 'or')}."
        yield f"Each sample was {self._either('sampling')}."

    def _design(self) -> str:
        summary, labels = self._summary, self._labels
        text = f"We ran {replicates_in_words(summary)}"
        if summary.factors:
            levels = {f: distinct(c.labels[f] for c in summary.cells) for f in summary.factors}
            factors = [
                f"{labels.name(f)} ({listed([labels.level(f, own) for own in levels[f]], 'or')})"
                for f in levels
            ]
            text += f" of each of {counted(len(summary.cells), 'scenario')}, which differed in "
            text += listed(factors)
            text += ". The scenarios shared their random numbers" * (len(self._each("seed")) == 1)
        if precision := summary.study.precision:
            text += (
                f". Replicates were added until the Monte Carlo error of the "
                f"{precision.measure.replace('_', ' ')} was at most {precision.error:g}, up to "
                f"{precision.max:,}"
            )
        return text + "."

    def _estimands(self) -> Iterator[str]:
        if "rmspe" in self._summary.scores:
            places = list(
                map(_targets, self._each("targets", self._heeding("targets", "sampling")))
            )
            if len(self._heeding("targets", "sampling")) < len(self._settings):
                places.append("the held-out sites")
            truth = listed([_TRUTHS[own] for own in self._each("truth") or ["clean"]], "or")
            yield f"The methods predicted {truth} at {listed([*filter(None, places)], 'or')}."
            sections = [*self._each("kriging"), *self._each("kriging", self._each("method"))]
            if sides := [value_in_words("", own) for own in self._each("block", sections)]:
                yield f"The mean was predicted over square blocks of side {listed(sides, 'or')}."
        every = [own for given in self._each("estimands") for own in _listed_estimands(given)]
        if phrases := distinct(self._describe.parts("estimand", [own])[0] for own in every):
            yield f"The methods estimated {listed(phrases)}."

    def _measures(self) -> Iterator[str]:
        summary = self._summary
        if scores := self._describe.parts("score", summary.asked_scores):
            yield f"We averaged these scores over the replicates: {listed(scores)}."
        if summary.scores and any(cell.rivals for cell in summary.cells):
            baselines = distinct(self._labels.method(cell.baseline) for cell in summary.cells)
            yield (
                f"We compared the methods with {listed(baselines, 'or')} by the ratio of their "
                "mean scores, and called a difference clear if a paired t test found it at 5%."
            )
        if summary.estimands or summary.errors:
            yield (
                "Estimates were judged by their bias, empirical standard error and root mean "
                "squared error (RMSE), and any intervals by their coverage."
            )
        if summary.estimands or "coverage" in summary.scores:
            levels = [f"{100 * own:.4g}%" for own in self._each("interval")]
            yield f"Intervals had a nominal level of {listed(levels, 'or')}."
        yield "Each measure is given with its Monte Carlo standard error."
        failed, fits = summary.statuses["failed"], summary.statuses.total()
        outcome = f"{failed:,} of the {fits:,} fits failed, and were left out" if failed else None
        yield f"{capital(outcome or 'no fit failed')}."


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
    fixed = {"none": "", "all": f"all unsampled sites{within}"}
    return fixed.get(size, f"up to {size} unsampled sites, chosen at random{within}")


def _listed_estimands(given: Any) -> list[Any]:
    """`estimands` lists names or sections, or maps labels to them."""
    if isinstance(given, dict) and "name" not in given:
        return [
            {"name": label, **own} if isinstance(own, dict) else own or label
            for label, own in given.items()
        ]
    return given if isinstance(given, list) else [given]
