"""The default recipe: try the methods that suit the data, and map the best."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated

from annotated_types import Ge

from simstudy.analysis.comparison import Comparison, check_splits, compare
from simstudy.analysis.description import Description, shift_for_log
from simstudy.analysis.request import AnalysisRequest
from simstudy.analysis.study_area import LARGE, Mapped, StudyArea
from simstudy.config.syntax.tree import Tree, lay
from simstudy.errors import InputError, warn
from simstudy.geostat.arrays import Count
from simstudy.geostat.splits import Split, hold_out, k_fold
from simstudy.geostat.survey import Survey
from simstudy.simulation.streams import Stage, Streams

_MOST_FOR_REML = 1000
_MOST_FOR_GLMM = 250
_FEWEST_FOR_FULL_CLASSES = 100


@dataclass(frozen=True)
class Chosen:
    area: StudyArea
    settings: dict[str, Tree]
    reasons: dict[str, str]
    """Why each method was tried."""
    scheme: str
    comparison: Comparison
    mapped: Mapped


@dataclass(frozen=True)
class Choose:
    folds: Annotated[int, Ge(2)] = 10
    repeats: Count = 3
    family: str | None = None
    """Of every method, where they are GLMMs or CARs."""
    keep_repeats: bool = False
    """Take values at one site as differing by measurement error, and do not average them."""

    def __call__(self, request: AnalysisRequest) -> Chosen:
        area = StudyArea.open(request, self.keep_repeats)
        named = [
            (label, "named in the recipe or by you", own) for label, own in request.methods.items()
        ]
        if named and request.reading.covariates:
            area.defaults = lay(
                area.defaults, {"kriging": {"trend": list(request.reading.covariates)}}
            )
        candidates = named or list(candidates_for(area.description, area.survey))
        candidates = [
            (label, why, self._with_family(own, request)) for label, why, own in candidates
        ]
        settings = {label: own for label, _, own in candidates}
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
        chosen = area.choose(
            sorted(comparison.validations, key=lambda label: label == "mean"), methods
        )
        return Chosen(
            area,
            settings,
            {label: reason for label, reason, _ in candidates},
            scheme,
            comparison,
            area.map(chosen, methods[chosen]),
        )

    def _with_family(self, settings: Tree, request: AnalysisRequest) -> Tree:
        """The recipe's family, unless the user gave the method itself another."""
        own = settings.get("family")
        if not self.family or own == self.family:
            return settings
        if own and ("method.family" in request.given or own not in ("poisson", "gaussian")):
            if "family" not in request.given:
                return settings
            warn(f"family={self.family} takes the place of a method's own family, {own}")
        return settings | {"family": self.family}

    def splits(self, area: StudyArea) -> tuple[list[Split], str]:
        """A large survey gets fewer splits than the recipe's, unless the user asked for them."""
        size, seed, given = len(area.survey), area.request.output.seed, area.request.given
        if area.is_large and "folds" not in given:
            repeats, share = self.repeats if "repeats" in given else 1, min(0.2, 2.5 * LARGE / size)
            check_splits(repeats, area.survey)
            splits = [hold_out(size, share, Streams(seed, n)(Stage.SAMPLE)) for n in range(repeats)]
            scheme = f"one hold-out of {len(splits[0].targets):,} values"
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


def _may_use_thin_classes(area: StudyArea) -> bool:
    """Whether the survey is small, and its lag classes are not the user's choice."""
    is_chosen = any("lags" in key.split(".") for key in area.request.given)
    return len(area.survey) < _FEWEST_FOR_FULL_CLASSES and not is_chosen


def candidates_for(facts: Description, survey: Survey) -> Iterator[tuple[str, str, Tree]]:
    """A label, the reason to try it, and its settings."""
    yield "mean", "ignores space; the yardstick", {"name": "mean"}
    yield "ordinary", "the usual choice", {}
    yield "spherical", "another shape of variogram", {"fit": {"model": "spherical"}}
    scale: Tree = {}
    prefix = ""
    if facts.skewed:
        yield "robust", "large values may distort the variogram", {"estimator": "cressie_hawkins"}
    if facts.skewed and facts.minimum >= 0:
        scale, prefix = (
            {"prepare": [{"name": "log", "shift": shift_for_log(survey.values)}]},
            "log_",
        )
        yield "log", "the values are skewed", scale
        yield "square_root", "a milder transform", {"prepare": [{"name": "power", "power": 0.5}]}
    if facts.size <= _MOST_FOR_REML:
        yield f"{prefix}reml", "needs no lag classes", scale | {"fit": {"by": "reml"}}
    if facts.sloping and facts.sites <= LARGE:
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
        yield f"{prefix}cokriging", "you named a second variable", {"name": "cokriging"} | scale
    if covariates := survey.covariates:
        trend = {"kriging": {"trend": list(covariates)}}
        yield f"{prefix}covariates", "you named covariates", scale | trend
