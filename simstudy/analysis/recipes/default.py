"""The default recipe: try the methods that suit the data, and map an average of the good ones.

Of methods that the user or a recipe names, it maps the best.
"""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Annotated, Any

from annotated_types import Ge

from simstudy.analysis.claim import Claim, Distances, claim_for
from simstudy.analysis.classes import ClassEffects, class_effects, classes_used
from simstudy.analysis.comparison import Comparison, Validation, attempted, compare
from simstudy.analysis.mapped import Analysis, Fits, map_from
from simstudy.analysis.request import AnalysisRequest
from simstudy.analysis.study_area import StudyArea
from simstudy.analysis.validation import MOST_TARGETS, Scheme, scheme_for
from simstudy.config.defaults import shipped_option
from simstudy.config.syntax.tree import Tree, lay
from simstudy.errors import InputError, counted, warn
from simstudy.evaluation.averaging.average import joint_traits
from simstudy.evaluation.averaging.blending import blend_fits
from simstudy.evaluation.averaging.candidates import Candidate, candidates_for
from simstudy.evaluation.averaging.limits import Limits
from simstudy.evaluation.averaging.weights import shrunk, winner
from simstudy.geostat.arrays import Count
from simstudy.geostat.exploration.counts import are_whole
from simstudy.geostat.exploration.description import describe
from simstudy.geostat.exploration.extremes import without_extremes
from simstudy.geostat.likelihood.fit import MixedFit
from simstudy.geostat.likelihood.mixed_model import LikelihoodFit
from simstudy.geostat.multivariate.space_time_variogram import space_time_variogram
from simstudy.geostat.survey import Survey
from simstudy.geostat.variogram.lags import Lags
from simstudy.methods.groups import fit_by_group
from simstudy.methods.protocol import Fitted, Method
from simstudy.simulation.streams import Streams

AVERAGE = "average"
_FEW = 100


@dataclass(frozen=True)
class Chosen(Analysis):
    settings: dict[str, Tree]
    reasons: dict[str, str]
    """Why each method was tried."""
    scheme: str
    comparison: Comparison
    fits: dict[str, Fitted]
    """Each method, as fitted to the first group."""
    weights: dict[str, float]
    """Of those that are mapped, from the largest down."""
    record: Validation
    """Of the map's way of weighing the methods, or of picking one."""
    claim: Claim
    effects: ClassEffects | None

    @property
    def leader(self) -> str:
        """The mapped method with the most weight, other than the plain mean."""
        return min(self.weights, key=lambda label: not self.fits[label].details)

    @property
    def fit(self) -> Fitted:
        return self.fits[self.leader]

    @cached_property
    def _likelihood(self) -> LikelihoodFit | None:
        modelled = self.fit.details.get("modelled")
        return LikelihoodFit._of(modelled.likelihood) if modelled and modelled.likelihood else None

    @property
    def mixed_model(self) -> MixedFit | None:
        """The leader's coefficients and likelihood, if it has them."""
        return self._likelihood or self.fit.details.get("mixed_model")

    def intervals(self) -> dict[str, dict[str, float]]:
        """The profile-likelihood interval of each covariance parameter that has one."""
        fit = self._likelihood
        is_affordable = fit and not self.area.is_large and len(self.weights) == 1
        return dict(fit.intervals().to_pandas().T.to_dict()) if fit and is_affordable else {}

    def variograms_in_time(self) -> dict[float, dict[str, Any]]:
        """Under a space-time model, the sample variogram at each time lag."""
        table, _ = self.fit.details["space_time"]
        classes = space_time_variogram(table, Lags(cutoff="half_diameter", classes=8), 3)
        return {float(own["time_lag"].mean()): own for own in classes if len(own["pairs"])}


@dataclass(frozen=True)
class Recipe:
    """Compare methods by cross-validation, and map the best of them or their average."""

    folds: Annotated[int, Ge(2)] = 10
    """The number of folds of the cross-validation."""
    repeats: Count = 3
    """How many times the cross-validation is repeated."""
    validation: Tree | None = None
    """A kind of cross-validation, in place of folds that are matched to the map."""
    family: str | None = None
    """The distribution of the values, which every method is given."""
    counts: bool | None = None
    """Whether whole numbers were counted. By default their name and their pattern decide."""
    keep_extremes: bool = False
    """Take a lone extreme value as it is. By default it is pulled in to the edge of the rest."""
    keep_repeats: bool = False
    """Take values at one site as differing by measurement error, and do not average them."""

    def __call__(self, request: AnalysisRequest) -> Chosen:
        area, averages = StudyArea.open(request, self.keep_repeats), not request.methods
        survey, candidates = self._suited(area) if averages else self._named(area)
        reasons = {own.label: own.reason for own in candidates}
        settings = {own.label: self._with_family(own, request) for own in candidates}
        settings, methods, scheme, comparison = self._compared(area, survey, settings)
        ranked = sorted(comparison.validations, key=lambda own: own == "mean")
        fits, doubts = _fitted(area, survey, {own: methods[own] for own in ranked}, comparison)
        able = area.able(list(fits), methods)
        if not averages:  # A map of the plain mean shows nothing.
            able = [label for label in able if label != "mean"] or able
        possible = Limits.possible(survey.values, request.output.limits)
        weights, record = comparison.combined(able, shrunk if averages else winner, possible)
        for label in weights:
            if doubts.get(label) not in (None, "", comparison.validations[label].doubt):
                warn(doubts[label])
        blended = {
            group: blend_fits({label: fits[label][group] for label in weights}, weights)
            for group, _ in survey.group_rows()
        }
        name = AVERAGE if len(weights) > 1 else next(iter(weights))
        traits = joint_traits([methods[label].traits for label in weights])
        mapped = map_from(area, name, traits, blended, survey)
        targets = area.targets.sites.take(area.targets.thinned(MOST_TARGETS))
        distances = Distances.of(survey, comparison.folds.plan.splits, targets)
        claim = claim_for(mapped, record, comparison.parts, distances)
        mapped.predictions.attrs["expected_rmse"] = claim.rmse
        mapped.predictions.attrs["expected_rmse_lower"] = claim.lower
        mapped.predictions.attrs["expected_rmse_upper"] = claim.upper
        first = {label: next(iter(fits[label].values())) for label in (*weights, *fits)}
        facts = settings, reasons, scheme.text, comparison, first, weights, record, claim
        return Chosen(area, mapped, *facts, _effects(area, methods, first))

    def _suited(self, area: StudyArea) -> tuple[Survey, list[Candidate]]:
        """The survey as it is modelled, and the methods that suit it."""
        survey = area.survey if self.keep_extremes else without_extremes(area.survey)
        if len(extreme := area.survey.values[survey.values != area.survey.values]):
            listed = ", ".join(f"{value:g}" for value in extreme[:5]) + ", …" * (len(extreme) > 5)
            warn(
                f"the map and its expected error leave out the excess of "
                f"{counted(len(extreme), 'lone value')} far beyond all the others ({listed}). "
                "Check for a mistake; keep_extremes=true takes such values as they are"
            )
        if self.counts and not are_whole(survey):
            raise InputError("counts=true needs whole numbers from 0 up")
        if self.counts is not None:
            area.description = replace(area.description, counts=self.counts)
        facts = area.description if survey is area.survey else describe(survey, area.file.value)
        facts = facts if self.counts is None else replace(facts, counts=self.counts)
        output, kriging = area.request.output, area.request.sections["kriging"]
        whole = bool(output.draws or output.exceed is not None or kriging.get("block"))
        names = area.request.covariates
        return survey, list(candidates_for(survey, facts, names, whole and not area.is_large))

    def _named(self, area: StudyArea) -> tuple[Survey, list[Candidate]]:
        for key in sorted(area.request.given & {"counts", "keep_extremes"}):
            warn(f"{key}= has no effect on methods that are named, by you or by the recipe")
        if covariates := area.request.covariates:
            area.defaults = lay(area.defaults, {"kriging": {"trend": covariates}})
        reason, named = "named in the recipe or by you", area.request.methods
        return area.survey, [Candidate(label, reason, own) for label, own in named.items()]

    def _compared(
        self, area: StudyArea, survey: Survey, settings: dict[str, Tree]
    ) -> tuple[dict[str, Tree], dict[str, Method], Scheme, Comparison]:
        """Where a survey is too small for any method, what the user left open is eased."""
        given, seed, always = area.request.given, area.request.output.seed, not area.request.methods
        validation, eased = self.validation, list[str]()
        while True:
            built = area.methods(settings).items()
            methods: dict[str, Method] = {
                label: area.near_the_data(own, survey, always) for label, own in built
            }
            scheme = scheme_for(area, validation, self.folds, self.repeats)
            try:
                comparison = compare(survey, methods, scheme.plan, seed)
                break
            except InputError as error:
                if len(survey) >= _FEW:
                    raise
                is_chosen = any("lags" in key.split(".") for key in given)
                if " lag " in str(error) and not (is_chosen or eased):
                    thin = {"lags": {"min_pairs": 1}}
                    settings = {label: lay(own, thin) for label, own in settings.items()}
                    eased.append("the lag classes are short of pairs, so lags.min_pairs=1 was used")
                elif validation is None:
                    validation = {"name": "k_fold"}
                    eased.append("folds that match the map leave too few, so they are random")
                else:
                    raise
        for way in eased:
            warn(f"with so few sites, {way}")
        return settings, methods, scheme, comparison

    def _with_family(self, candidate: Candidate, request: AnalysisRequest) -> Tree:
        """The recipe's family, unless the user gave the method itself another."""
        settings, own = candidate.settings, candidate.settings.get("family")
        shipped = shipped_option("method", candidate.label).get("method", {}).get("family")
        if not self.family or own == self.family:
            return settings
        if own and ("method.family" in request.given or own != shipped):
            if "family" not in request.given:
                return settings
            warn(f"family={self.family} takes the place of a method's own family, {own}")
        return settings | {"family": self.family}


def _fitted(
    area: StudyArea, survey: Survey, methods: dict[str, Method], comparison: Comparison
) -> tuple[dict[str, Fits], dict[str, str]]:
    """Each method's fits to the whole survey, and its first warning."""
    fit = partial(fit_by_group, survey=survey, streams=Streams(area.request.output.seed, 0))
    fits: dict[str, Fits] = {}
    doubts, failures = {}, []
    for label, method in methods.items():
        if label in comparison.fits:
            fits[label] = {None: comparison.fits[label]}
        elif (outcome := attempted(fit, method)).value:
            fits[label], doubts[label] = outcome.value, outcome.doubt
        else:
            failures.append(f"{label} could not be fitted to the whole survey: {outcome.failure}")
    if not fits:
        raise InputError(failures[0])
    for failure in failures:
        warn(failure)
    return fits, doubts


def _effects(
    area: StudyArea, methods: dict[str, Method], fits: dict[str, Fitted]
) -> ClassEffects | None:
    """By the first method that uses classes, even if the map had to do without them."""
    for label, fit in fits.items():
        if (names := classes_used(area.survey, [methods[label].traits])) and not area.is_large:
            sample = area.survey.sites.take(next(area.survey.group_rows())[1])
            return class_effects(label, fit, sample, names)
    return None
