"""What every recipe starts from: the survey, its description and where to predict."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from simstudy.analysis.description import Description, describe, distinct_sites
from simstudy.analysis.inputs import read_edges, read_file, times_to_map
from simstudy.analysis.mapping import MapSites, make_map, targets_of
from simstudy.analysis.request import AnalysisRequest
from simstudy.analysis.unused import check_use
from simstudy.config.idle import Tally
from simstudy.config.methods import idle_in
from simstudy.config.syntax.tree import Tree, lay
from simstudy.errors import InputError, counted, warn
from simstudy.files.surveys import SurveyFile
from simstudy.geostat.arrays import Floats
from simstudy.geostat.kriging.simulation import share_above
from simstudy.geostat.sites import Sites
from simstudy.geostat.survey import Survey, survey_at
from simstudy.methods.groups import at_time, fit_by_group
from simstudy.methods.protocol import Fitted, Method, Question, Traits
from simstudy.methods.stages.prediction import cut_for
from simstudy.simulation.streams import Streams

LARGE = 2000
"""Past this many sites in a group, kriging is local."""
NEIGHBORS = 32
VARIOGRAM_SITES = 10_000

Key = TypeVar("Key")


@dataclass(frozen=True)
class Mapped:
    method: str
    fits: dict[Any, Fitted]
    predictions: xr.Dataset
    shares_above: dict[Any, Floats]
    """By group: in each conditional simulation, the share of the map above the threshold."""


@dataclass
class StudyArea:
    request: AnalysisRequest
    file: SurveyFile
    survey: Survey
    description: Description
    targets: MapSites
    times: dict[str | float, float]
    """Other times to map, by their labels."""
    defaults: dict[str, Tree] = field(default_factory=dict)
    """Sections that suit this survey, under whatever the user set."""

    @classmethod
    def open(cls, request: AnalysisRequest, keep_repeats: bool = False) -> "StudyArea":
        file = read_file(request)
        survey = file.survey if keep_repeats else _one_value_a_site(file.survey)
        area = cls(
            request,
            file,
            survey,
            describe(survey),
            targets_of(request, file),
            times_to_map(request, file),
        )
        for label, rows in survey.group_rows():
            if np.ptp(survey.values[rows]) == 0:
                warn(
                    f"every value for {file.by} {label} is the same, so its standard errors "
                    "mean little"
                )
        if area.is_large:
            area.defaults = {
                "kriging": {"neighbors": NEIGHBORS},
                "fit": {"most_sites": VARIOGRAM_SITES},
            }
            thinned = f", and variograms a random {VARIOGRAM_SITES:,}" * (
                len(survey) > VARIOGRAM_SITES
            )
            warn(f"with {len(survey):,} values, kriging uses the {NEIGHBORS} nearest{thinned}")
        if any(
            survey.sites.take(rows).first_at_same_place is not None
            for _, rows in survey.group_rows()
        ):
            noisy = {"measurement_error": True, "new_observation": True}
            area.defaults = lay(area.defaults, {"kriging": noisy})
        return area

    @property
    def is_large(self) -> bool:
        return max(len(rows) for _, rows in self.survey.group_rows()) > LARGE

    def methods(self, settings: Mapping[Key, Tree]) -> dict[Key, Method]:
        """Build the methods, and check the request against them before any is fitted."""
        output, methods = self.request.output, {}
        for label, own in settings.items():
            if own.get("name") == "car" and output.edges:
                own = own | read_edges(self.request, self.file)
            methods[label] = self.request.method(own, **self.defaults)
        tally = Tally()
        for label, own in settings.items():
            sections = self.request.sections | {"method": own}
            tally.note(str(label), sections, idle_in(methods[label]), {})
        tally.warn(self.request.given)
        check_use(self.request, [method.traits for method in methods.values()])
        if output.draws and not any(method.traits.simulates for method in methods.values()):
            raise InputError(
                "draws= needs a kriging method that predicts at points from all the data, as it "
                f"does by default up to {LARGE:,} sites"
            )
        return methods

    def choose(self, ranked: Sequence[str], methods: Mapping[str, Method]) -> str:
        """The first method that can make the map that was asked for."""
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
                warn(f"{ranked[0]} predicts best, but {lack}")
            ranked = able
        if not self._has_covariates(methods[ranked[0]].traits):
            warn(
                "the covariates are known at the sites only, so only those are mapped: see targets="
            )
            self.targets = MapSites(distinct_sites(self.survey), None)
        return ranked[0]

    def _has_covariates(self, traits: Traits) -> bool:
        needed = self.survey.covariates.keys() & traits.covariates
        return needed <= self.targets.sites.covariates.keys()

    def map(self, label: str, method: Method, survey: Survey | None = None) -> Mapped:
        output, traits = self.request.output, method.traits
        question = traits.asks or Question()
        if reason := traits.why_not(question):
            raise InputError(f"{label} cannot make this map: {reason}")
        fits = fit_by_group(method, survey or self.survey, Streams(output.seed, 0))
        if output.times:
            if "times" not in traits.needs:
                raise InputError("times= needs the space-time model: set recipe=space_time")
            first = next(iter(fits.values()))
            fits = {name: at_time(first, time) for name, time in self.times.items()}
        predictions = make_map(fits, question, self.targets, self.file, output)
        predictions = predictions.assign_attrs(method=label)
        if output.draws:
            fields = np.array(
                [_simulate(fit, self.targets.sites, output.draws) for fit in fits.values()]
            )
            layer = predictions.prediction
            fields = fields.swapaxes(0, 1).reshape(output.draws, *layer.shape)
            predictions["simulation"] = (
                ("draw", *layer.dims),
                fields,
                {"long_name": "conditional simulation"},
            )
        shares = {}
        if output.exceed is not None and not self.is_large:
            coarse = self.targets.sites.take(self.targets.thinned(2000))
            values = self.survey.values
            for group, fit in fits.items():
                with suppress(InputError):  # Not every method can simulate; the map stands without.
                    fields = _simulate(fit, coarse, 500)
                    shares[group] = share_above(fields, cut_for(output.exceed, values), values, 1)
        return Mapped(label, fits, predictions, shares)


def _simulate(fit: Fitted, sites: Sites, draws: int) -> Floats:
    if not fit.simulate:
        raise InputError("draws= needs a kriging method")
    return fit.simulate(sites, draws)


def _one_value_a_site(survey: Survey) -> Survey:
    """A repeat would otherwise predict itself in cross-validation."""
    first = np.arange(len(survey))
    for _, rows in survey.group_rows():
        if (same := survey.sites.take(rows).first_at_same_place) is not None:
            first[rows] = rows[same]
    kept, place, size = np.unique(first, return_inverse=True, return_counts=True)
    if len(kept) == len(survey):
        return survey
    warn(
        f"averaged the values at {counted(int((size > 1).sum()), 'repeated site')}; if they are "
        "from different dates, name that column with by="
    )
    groups = None if survey.groups is None else survey.groups[kept]
    return survey_at(
        survey.sites.take(kept),
        np.bincount(place, survey.values) / size,
        groups,
        None,
        survey.companions,
    )
