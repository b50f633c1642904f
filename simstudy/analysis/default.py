"""The default recipe: try the methods that suit the data, and map the best."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated

from annotated_types import Ge

from simstudy.analysis.comparison import Comparison, compare
from simstudy.analysis.description import Description, distinct_sites, shift_for_log
from simstudy.analysis.mapping import Targets
from simstudy.analysis.request import Request
from simstudy.analysis.study_area import LARGE, Mapped, StudyArea
from simstudy.errors import warn
from simstudy.geostat.arrays import Count
from simstudy.geostat.splits import Split, hold_out, k_fold
from simstudy.geostat.survey import Survey
from simstudy.geostat.trend import term_names
from simstudy.methods.interface import Method
from simstudy.simulation.streams import Stage, Streams
from simstudy.study.tree import Tree, lay

_MOST_FOR_REML = 1000
_MOST_FOR_GLMM = 250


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

    def __call__(self, request: Request) -> Chosen:
        area = StudyArea.open(request, self.keep_repeats)
        named = [
            (label, "named in the recipe or by you", own) for label, own in request.methods.items()
        ]
        if named and request.reading.covariates:
            area.defaults = lay(
                area.defaults, {"kriging": {"trend": list(request.reading.covariates)}}
            )
        candidates = named or list(candidates_for(area.description, area.survey))
        if self.family:
            candidates = [
                (label, why, own | {"family": self.family}) for label, why, own in candidates
            ]
        methods = {label: area.method(own) for label, _, own in candidates}
        splits, scheme = self.splits(area)
        comparison = compare(area.survey, methods, splits, request.output.seed)
        ranked = sorted(comparison.validations, key=lambda label: label == "mean")
        chosen = next((label for label in ranked if _can_map(methods[label], area)), ranked[0])
        if chosen != ranked[0]:
            warn(
                f"{ranked[0]} predicts best, but its map needs the covariates: give a file "
                "with targets="
            )
        if not _can_map(methods[chosen], area):
            warn(
                "the covariates are known at the sites only, so only those are mapped: see targets="
            )
            area.targets = Targets(distinct_sites(area.survey), None)
        return Chosen(
            area,
            {label: own for label, _, own in candidates},
            {label: reason for label, reason, _ in candidates},
            scheme,
            comparison,
            area.map(chosen, methods[chosen]),
        )

    def splits(self, area: StudyArea) -> tuple[list[Split], str]:
        size, seed = len(area.survey), area.request.output.seed
        if area.is_large:
            split = hold_out(size, min(0.2, 2.5 * LARGE / size), Streams(seed, 0)(Stage.SAMPLE))
            return [split], f"one hold-out of {len(split.targets):,} values"
        folds, repeats = min(self.folds, size), self.repeats if self.folds < size <= 500 else 1
        rounds = [k_fold(size, folds, Streams(seed, turn)(Stage.SAMPLE)) for turn in range(repeats)]
        scheme = f"{folds}-fold cross-validation" + f", repeated {repeats} times" * (repeats > 1)
        return [split for splits in rounds for split in splits], scheme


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


def _can_map(method: Method, area: StudyArea) -> bool:
    terms = term_names(getattr(method, "trend", None))
    return all(t in area.targets.sites.covariates for t in terms if t in area.survey.covariates)
