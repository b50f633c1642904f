"""What every recipe starts from: the survey, its description and where to predict."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from types import SimpleNamespace
from typing import TypeVar, cast

import numpy as np

from simstudy.analysis.inputs import Inputs, read_inputs, times_to_map
from simstudy.analysis.request import AnalysisRequest
from simstudy.analysis.targets import MapSites, targets_of
from simstudy.analysis.unused import check_use
from simstudy.config.idle import Tally
from simstudy.config.methods import idle_in
from simstudy.config.syntax.tree import Tree, lay, without
from simstudy.errors import InputError, warn
from simstudy.evaluation.averaging.limits import Ends, Limited, Limits
from simstudy.files.surveys import SurveyFile
from simstudy.geostat.exploration.description import Description, describe, distinct_sites
from simstudy.geostat.preferential.cover import Cover
from simstudy.geostat.sites import Sites
from simstudy.geostat.survey import Survey, average_at, distinct_rows
from simstudy.geostat.trend import term_names
from simstudy.methods.protocol import Method, Question, Traits

LARGE = 2000
"""Past this many sites in a group, kriging is local, or approximate under a likelihood."""
NEIGHBORS = 32
VARIOGRAM_SITES = 10_000
_VECCHIA = {"neighbors": 30, "most_sites": 200_000}

Key = TypeVar("Key")


@dataclass
class StudyArea:
    request: AnalysisRequest
    inputs: Inputs
    survey: Survey
    description: Description
    targets: MapSites
    times: dict[str | float, float]
    """Other times to map, by their labels."""
    defaults: dict[str, Tree] = field(default_factory=dict)
    """Sections that suit this survey, under whatever the user set."""

    @classmethod
    def open(cls, request: AnalysisRequest, keep_repeats: bool = False) -> "StudyArea":
        file = (inputs := read_inputs(request)).file
        survey = file.survey if keep_repeats else _one_value_a_site(file.survey)
        facts, targets = describe(survey, file.value), targets_of(request, inputs)
        area = cls(request, inputs, survey, facts, targets, times_to_map(request, file))
        _check_limits(request.output.limits, survey)
        groups = dict(survey.group_rows())
        for label, rows in groups.items():
            if np.ptp(survey.values[rows]) == 0:
                group = f"{file.by} {label}"
                warn(f"every value for {group} is the same, so its standard errors mean little")
        if area.is_large:
            area.defaults["kriging"] = {"neighbors": NEIGHBORS}
            area.defaults["fit"] = {"most_sites": VARIOGRAM_SITES}
            thinned = f", and variograms a random {VARIOGRAM_SITES:,}"
            warn(
                f"with {len(survey):,} values, likelihoods use Vecchia's approximation with "
                f"{_VECCHIA['neighbors']} neighbours. Other kriging uses the {NEIGHBORS} nearest"
                + thinned
                * (len(survey) > VARIOGRAM_SITES)
            )
        if any(survey.sites.take(own).first_at_same_place is not None for own in groups.values()):
            noisy = {"measurement_error": True, "new_observation": True}
            area.defaults = lay(area.defaults, {"kriging": noisy})
        return area

    @property
    def file(self) -> SurveyFile:
        return self.inputs.file

    @cached_property
    def places(self) -> Sites:
        """Each site once."""
        return distinct_sites(self.survey)

    @cached_property
    def is_large(self) -> bool:
        return max(len(rows) for _, rows in self.survey.group_rows()) > LARGE

    def methods(self, settings: Mapping[Key, Tree]) -> dict[Key, Method]:
        """Build the methods, and check the request against them before any is fitted."""
        output, methods, tally = self.request.output, {}, Tally()
        cover = self.targets.boundary.cover if self.targets.boundary else Cover.of_hull
        for label, own in settings.items():
            method = self.request.method(own, cover, **self.defaults_for(own))
            if self.inputs.graph and "edges" in method.traits.takes:
                method = self.request.method(own | self.inputs.graph, cover, **self.defaults)
            methods[label] = self._declaring_axes(method, own)
            tally.note(str(label), self.request.sections | {"method": own}, idle_in(method), {})
        tally.warn(self.request.given)
        check_use(
            self.request,
            self.file,
            self.targets.axes is not None,
            [method.traits for method in methods.values()],
        )
        if output.draws and not any(method.traits.simulates for method in methods.values()):
            raise InputError(
                "draws= needs a kriging method that predicts at points from all the data, as it "
                f"does by default up to {LARGE:,} sites"
            )
        return methods

    def defaults_for(self, settings: Tree) -> dict[str, Tree]:
        """On a large survey, those of Vecchia's approximation, if the method can use that.

        Only a built method knows: that depends on its model, its way of fitting and its question.
        """
        if not self.is_large:
            return self.defaults
        kriging = without(self.defaults["kriging"], "neighbors")
        approximate = self.defaults | {"fit": _VECCHIA, "kriging": kriging}
        try:
            method = self.request.method(settings, Cover.of_hull, **approximate)
        except InputError:
            return self.defaults
        is_idle = {"fit", "fit.neighbors"} & idle_in(method).keys()
        cannot = is_idle or method.traits.why_not(method.traits.asks or Question())
        return self.defaults if cannot else approximate

    def _declaring_axes(self, method: Method, settings: Tree) -> Method:
        """A method cannot know that a term x or y of its trend is a covariate in this survey."""
        sections = self.defaults, self.request.sections, settings
        given = [own.get("kriging", {}).get("trend") for own in sections]
        terms = term_names(next(filter(None, reversed(given)), None))
        hidden = {*terms} & self.survey.covariates.keys() & {"x", "y"}
        if not hidden or {"kriging", "kriging.trend"} & idle_in(method).keys():
            return method
        traits = replace(method.traits, covariates=(*method.traits.covariates, *sorted(hidden)))
        return cast(Method, SimpleNamespace(traits=traits, fit=method.fit))

    def able(self, ranked: Sequence[str], methods: Mapping[str, Method]) -> list[str]:
        """Those of the methods that can make the map that was asked for."""
        output = self.request.output
        needs: dict[str, Callable[[Traits], bool]] = {
            "it cannot map other times=": lambda own: not output.times or "times" in own.needs,
            "it cannot simulate the draws=": lambda own: not output.draws or own.simulates,
            "it cannot map blocks": lambda own: not own.why_not(own.asks or Question()),
            "its map needs the covariates: give a file with targets=": self._has_covariates,
        }
        for lack, is_met in needs.items():
            able = [label for label in ranked if is_met(methods[label].traits)] or ranked
            if able[0] != ranked[0]:
                warn(f"the method {ranked[0]} predicts best, but {lack}")
            ranked = able
        if not self._has_covariates(methods[ranked[0]].traits):
            warn(
                "the covariates are known at the sites only, so only those are mapped: see targets="
            )
            self.targets = MapSites.at(self.places)
        return list(ranked)

    def _has_covariates(self, traits: Traits) -> bool:
        needed = self.survey.covariates.keys() & traits.covariates
        return needed <= self.targets.sites.covariates.keys()

    def near_the_data(self, method: Method, survey: Survey, always: bool = False) -> Limited:
        """A method that leaves the values' own scale is kept near to them, unless the user set the
        limits, or exposures make the values no guide."""
        output = self.request.output
        is_kept = (always or method.traits.scale != "raw") and not (
            output.limits or output.exposure
        )
        return Limited(method, [Limits.near(survey.values)] * is_kept)


def _check_limits(given: Ends | None, survey: Survey) -> None:
    limits = Limits.possible(survey.values, given)
    if beyond := int(((survey.values < limits.low) | (survey.values > limits.high)).sum()):
        raise InputError(
            f"limits=[lowest, highest] must hold every value, but {beyond:,} lie outside "
            f"{limits.low:g} to {limits.high:g}"
        )


def _one_value_a_site(survey: Survey) -> Survey:
    """A repeat would otherwise predict itself in cross-validation."""
    first = np.arange(len(survey))
    for _, rows in survey.group_rows():
        if (same := survey.sites.take(rows).first_at_same_place) is not None:
            first[rows] = rows[same]
    if (first == np.arange(len(survey))).all():
        return survey
    advice = "if they are from different dates, name that column with by="
    kept, means = average_at(first, survey, advice)
    return distinct_rows(survey, kept).with_values(means)
