"""A study's results, with what its report calls them."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property

from simstudy.config.defaults import shipped_option
from simstudy.config.keys import Label
from simstudy.config.syntax.tree import Tree, leaves
from simstudy.errors import counted
from simstudy.report.labels import Labels, candidate_labels, has_shipped_settings
from simstudy.report.prose import Pair, either
from simstudy.report.study.layouts import Cells, Numbers
from simstudy.study.headline import Entrant, Headline
from simstudy.study.summary import CellSummary, MethodSummary, Summary


class View:
    def __init__(self, summary: Summary, labels: Mapping[str, str]) -> None:
        self.summary = summary
        given = {**summary.study.labels, **labels}
        unnamed = [method for method in summary.methods if method not in given]
        given = candidate_labels(unnamed if summary.imitation else ()) | given
        shipped = Labels.of(summary.study.design, given, summary.users_parts).shipped
        altered = {("method", m) for m, own in summary.settings.items() if _is_altered(m, own)}
        self.labels = Labels(given, {key: shipped[key] for key in shipped.keys() - altered})

    @cached_property
    def headline(self) -> Headline | None:
        return Headline.of(self.summary)

    def method(self, method: str) -> str:
        return self.labels.method(method)

    def entrant(self, entrant: Entrant) -> str:
        """Its method's label, or its estimand's where several of those are compared."""
        assert self.headline is not None
        if len(self.headline.subjects) == 1:
            return self.method(entrant.method)
        if len({own.method for own in self.headline.entrants}) == 1:
            return self.labels.name(entrant.subject)
        return f"{self.labels.name(entrant.subject)} by {self.method(entrant.method)}"

    def scenario(self, levels: Mapping[str, Label]) -> str:
        """Its levels in brackets, after a space; or nothing, where the study has one cell."""
        factors = self.summary.factors
        return f" ({self.labels.cell(levels, factors)})" if factors else ""

    def baselines(self, cells: Sequence[CellSummary]) -> str:
        return either(self.method(cell.baseline) for cell in cells)

    def cells(self, cells: Sequence[CellSummary], methods: set[str] | None = None) -> Cells:
        """For a figure of these methods, or else of all that ran there."""
        ran = methods or {method for cell in cells for method in cell.methods}
        series = {self.method(m): index for index, m in enumerate(self.summary.methods) if m in ran}
        return Cells([cell.labels for cell in cells], series, self.labels)

    def numbers(
        self,
        cells: Sequence[CellSummary],
        name: str,
        measure: Callable[[MethodSummary], Pair],
        ideal: float | None = None,
    ) -> Numbers:
        by_cell = [{self.method(m): measure(own) for m, own in c.methods.items()} for c in cells]
        return Numbers(name, by_cell, ideal)


def _is_altered(method: str, in_cells: Sequence[Tree]) -> bool:
    """Whether other keys of the study make a shipped method's label untrue in some cell.

    Under `fit.by=reml`, for one, the traditional variogram is never computed.
    """
    shipped = shipped_option("method", method).get("method", {})
    for settings in in_cells:
        if not has_shipped_settings("method", method, settings["method"]):
            return True
        by = dict(leaves(settings["method"])).get("fit.by", settings["fit"].get("by"))
        if "estimator" in shipped and by in ("ml", "reml"):
            return True
    return False


def shown_mean(score: str, own: MethodSummary) -> Pair:
    """A score's mean and its error, with a coverage in percent."""
    scale, (value, error) = 100 if score == "coverage" else 1, own.mean(score)
    return scale * value, scale * error


def out_of(count: int, total: int) -> str:
    """So many of the scenarios.

    >>> out_of(2, 2), out_of(12, 12), out_of(1, 12)
    ('both scenarios', 'all 12 scenarios', '1 of the 12 scenarios')
    """
    if count < total:
        return f"{count:,} of the {counted(total, 'scenario')}"
    return {1: "the one scenario", 2: "both scenarios"}.get(total, f"all {total:,} scenarios")
