"""The default recipe: try the methods that suit the data, and map the best."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any

from annotated_types import Ge

from simstudy.analysis.classes import ClassEffects, class_effects, classes_used
from simstudy.analysis.comparison import Comparison, check_splits, compare
from simstudy.analysis.description import Description, shift_for_log
from simstudy.analysis.request import AnalysisRequest
from simstudy.analysis.study_area import Analysis, Mapped, StudyArea
from simstudy.analysis.validation import chosen_splits, large_splits
from simstudy.config.syntax.tree import Tree, lay
from simstudy.errors import InputError, warn
from simstudy.geostat.arrays import Count
from simstudy.geostat.likelihood.fit import MixedFit
from simstudy.geostat.likelihood.mixed_model import LikelihoodFit
from simstudy.geostat.multivariate.space_time_variogram import space_time_variogram
from simstudy.geostat.splits import Split, k_fold
from simstudy.geostat.survey import Survey
from simstudy.geostat.variogram.lags import Lags
from simstudy.methods.groups import fit_by_group
from simstudy.methods.protocol import Fitted, Method
from simstudy.simulation.streams import Stage, Streams

_MOST_FOR_REML = 1000
_MOST_FOR_GLMM = 250
_FEWEST_FOR_FULL_CLASSES = 100
_UNCHOSEN_FAMILIES = ("poisson", "gaussian")
"""Those that the shipped methods have until the user chooses one."""


@dataclass(frozen=True)
class Chosen(Analysis):
    settings: dict[str, Tree]
    reasons: dict[str, str]
    """Why each method was tried."""
    scheme: str
    comparison: Comparison
    effects: ClassEffects | None

    @property
    def fit(self) -> Fitted:
        """The mapped method, as fitted to the first group."""
        return next(iter(self.mapped.fits.values()))

    @cached_property
    def _likelihood(self) -> LikelihoodFit | None:
        modelled = self.fit.details.get("modelled")
        return LikelihoodFit._of(modelled.likelihood) if modelled and modelled.likelihood else None

    @property
    def mixed_model(self) -> MixedFit | None:
        """The fit's coefficients and likelihood, if it has them."""
        return self._likelihood or self.fit.details.get("mixed_model")

    def intervals(self) -> dict[str, dict[str, float]]:
        """The profile-likelihood interval of each covariance parameter that has one."""
        fit = self._likelihood
        is_affordable = fit and not self.area.is_large
        return dict(fit.intervals().to_pandas().T.to_dict()) if fit and is_affordable else {}

    def variograms_in_time(self) -> dict[float, dict[str, Any]]:
        """Under a space-time model, the sample variogram at each time lag."""
        table, _ = self.fit.details["space_time"]
        classes = space_time_variogram(table, Lags(cutoff="half_diameter", classes=8), 3)
        return {float(own["time_lag"].mean()): own for own in classes if len(own["pairs"])}


@dataclass(frozen=True)
class Recipe:
    folds: Annotated[int, Ge(2)] = 10
    repeats: Count = 3
    validation: Tree | None = None
    """A kind of cross-validation, in place of random folds."""
    family: str | None = None
    """The distribution of the values, which every method is given."""
    keep_repeats: bool = False
    """Take values at one site as differing by measurement error, and do not average them."""

    def __call__(self, request: AnalysisRequest) -> Chosen:
        area = StudyArea.open(request, self.keep_repeats)
        reasons = dict.fromkeys(request.methods, "named in the recipe or by you")
        settings = dict(request.methods)
        if not settings:
            for label, reason, own in candidates_for(area.description, area.survey, area.is_large):
                reasons[label], settings[label] = reason, own
        elif covariates := list(request.reading.covariates):
            area.defaults = lay(area.defaults, {"kriging": {"trend": covariates}})
        settings = {label: self._with_family(own, request) for label, own in settings.items()}
        methods, (splits, scheme) = area.methods(settings), self.splits(area)
        try:
            comparison = compare(area.survey, methods, splits, request.output.seed)
        except InputError as error:
            if not ("enough pairs" in str(error) and _may_use_thin_classes(area)):
                raise
            thin = {"lags": {"min_pairs": 1}}
            settings = {label: lay(own, thin) for label, own in settings.items()}
            methods = area.methods(settings)
            comparison = compare(area.survey, methods, splits, request.output.seed)
            warn("so few sites leave every lag class short of pairs, so lags.min_pairs=1 was used")
        best = area.choose(sorted(comparison.validations, key=lambda own: own == "mean"), methods)
        mapped = area.map(best, methods[best])
        effects = _effects(
            area, mapped, {own: methods[own] for own in (best, *comparison.validations)}
        )
        return Chosen(area, mapped, settings, reasons, scheme, comparison, effects)

    def _with_family(self, settings: Tree, request: AnalysisRequest) -> Tree:
        """The recipe's family, unless the user gave the method itself another."""
        own = settings.get("family")
        if not self.family or own == self.family:
            return settings
        if own and ("method.family" in request.given or own not in _UNCHOSEN_FAMILIES):
            if "family" not in request.given:
                return settings
            warn(f"family={self.family} takes the place of a method's own family, {own}")
        return settings | {"family": self.family}

    def splits(self, area: StudyArea) -> tuple[list[Split], str]:
        """A large survey gets fewer splits than the recipe's, unless the user asked for them."""
        if self.validation is not None:
            return chosen_splits(area, self.validation, self.folds, self.repeats)
        size, seed, given = len(area.survey), area.request.output.seed, area.request.given
        if area.is_large and "folds" not in given:
            repeats = self.repeats if "repeats" in given else 1
            splits, scheme = large_splits(area, repeats)
        else:
            folds = min(self.folds, size)
            repeats = self.repeats if size <= 500 or "repeats" in given else 1
            check_splits(folds * repeats, area.survey)
            if folds < self.folds:
                warn(f"folds={self.folds} is more than the {size} values, so each is its own fold")
            if folds == size:
                if repeats > 1 and "repeats" in given:
                    warn("repeats= has no effect where each value is its own fold")
                repeats = 1
            rounds = (k_fold(size, folds, Streams(seed, n)(Stage.SAMPLE)) for n in range(repeats))
            splits = [split for folded in rounds for split in folded]
            scheme = f"{folds}-fold cross-validation"
        return splits, scheme + f", repeated {repeats} times" * (repeats > 1)


def _effects(area: StudyArea, mapped: Mapped, ranked: dict[str, Method]) -> ClassEffects | None:
    """By the first method that uses classes, even if the map had to do without them."""
    for label, method in ranked.items():
        if (names := classes_used(area.survey, [method.traits])) and not area.is_large:
            fits = mapped.fits
            if label != mapped.method:
                fits = fit_by_group(method, area.survey, Streams(area.request.output.seed, 0))
            sample = area.survey.sites.take(next(area.survey.group_rows())[1])
            return class_effects(label, next(iter(fits.values())), sample, names)
    return None


def _may_use_thin_classes(area: StudyArea) -> bool:
    """Whether the survey is small, and its lag classes are not the user's choice."""
    is_chosen = any("lags" in key.split(".") for key in area.request.given)
    return len(area.survey) < _FEWEST_FOR_FULL_CLASSES and not is_chosen


def candidates_for(
    facts: Description, survey: Survey, is_large: bool = False
) -> Iterator[tuple[str, str, Tree]]:
    """A label, the reason to try it, and its settings."""
    yield "mean", "ignores space; the yardstick", {"name": "mean"}
    yield "ordinary", "the usual choice", {}
    yield "spherical", "another shape of variogram", {"fit": {"model": "spherical"}}
    scale: Tree = {}
    prefix = ""
    if facts.skewed:
        yield "robust", "large values may distort the variogram", {"estimator": "cressie_hawkins"}
    if facts.skewed and facts.minimum >= 0:
        log = {"name": "log", "shift": shift_for_log(survey.values)}
        scale, prefix = {"prepare": [log]}, "log_"
        yield "log", "the values are skewed", scale
        yield "square_root", "a milder transform", {"prepare": [{"name": "power", "power": 0.5}]}
    if facts.size <= _MOST_FOR_REML or is_large:
        yield f"{prefix}reml", "needs no lag classes", scale | {"fit": {"by": "reml"}}
    if is_large:  # Near pairs rule a likelihood, so gaps need a second range, and a trend a fit.
        scale = scale | {"fit": {"by": "reml", "model": ["exponential", "exponential"]}}
        yield f"{prefix}two_ranges", "so many sites can show two scales", scale
        turned = lay(scale, {"fit": {"anisotropy": True}})
        yield f"{prefix}anisotropic", "and directions", turned
    if facts.sloping:
        yield f"{prefix}linear_trend", "there is a trend", scale | {"kriging": {"trend": "linear"}}
    if facts.sloping and facts.lattice:
        polish = {"prepare": ["median_polish"], "estimator": "cressie_hawkins"}
        yield "median_polish", "there is a trend, on a lattice", polish
    if facts.clustered:
        steps = [*scale.get("prepare", []), "decluster"]
        yield f"{prefix}declustered", "the sites are clustered", {"prepare": steps}
    if facts.counts and facts.size <= _MOST_FOR_GLMM:
        yield "glmm", "the values look like counts", {"name": "glmm", "nugget": True}
    if survey.companions:
        alone = {key: own for key, own in scale.items() if key == "prepare"}
        yield f"{prefix}cokriging", "you named a second variable", {"name": "cokriging"} | alone
    if covariates := survey.covariates:
        trend = {"kriging": {"trend": list(covariates)}}
        yield f"{prefix}covariates", "you named covariates", scale | trend
