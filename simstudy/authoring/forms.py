"""The forms of the keys whose signatures say less than simstudy checks.

Such a key is read by code of its own, as `targets` is, or holds the name of a registered part.
"""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

from simstudy.config.idle import INHERITED
from simstudy.evaluation.averaging.average import Average
from simstudy.geostat.arrays import Count
from simstudy.geostat.kriging.options import Kriging
from simstudy.geostat.variogram.lags import Lags
from simstudy.methods.car import Car
from simstudy.methods.kriging import KrigingMethod
from simstudy.methods.space_time import SpaceTime
from simstudy.methods.stages.modelling import Fit
from simstudy.performance.estimates import OF_ESTIMATES
from simstudy.performance.measures import OF_ONE, PAIRED
from simstudy.registry import PartOf
from simstudy.simulation.covariates import Covariate
from simstudy.simulation.data_file import DataFile
from simstudy.simulation.dependence import Term
from simstudy.simulation.region import Box
from simstudy.study.definition import Study
from simstudy.study.precision import Precision
from simstudy.study.scenario import CellSettings
from simstudy.study.world_settings import TargetSettings


@dataclass(frozen=True)
class NameOf:
    """Marks a text as the name of a registered part."""

    kind: str


@dataclass(frozen=True)
class Labelled:
    """Marks a mapping from labels to parts, in which a part's own name needs no settings."""

    kind: str


def part(kind: str) -> Any:
    return Annotated[Any, PartOf(kind)]


@dataclass(frozen=True)
class Composed:
    """The keys of a study's file that composition and the methods take."""

    method: Annotated[Any, PartOf("method")] = "traditional"
    """The study's only method; or settings that all the methods of `design` are given."""
    lags: Lags | None = None
    """The lag classes of sample variograms. Every method inherits them, and may change any key."""
    fit: Fit | None = None
    """How a covariance model is fitted. Every method inherits it, and may change any key."""
    kriging: Kriging | None = None
    """How predictions are made. Every method inherits it, and may change any key."""
    defaults: list[Any] | None = None
    """Other studies that this one extends, as in Hydra's defaults list."""


@dataclass(frozen=True)
class AnySampling:
    """The keys of every sampling design."""

    within: Box | None = None
    """The xmin, ymin, xmax and ymax of a rectangle that confines the sample."""


@dataclass(frozen=True)
class AnyTrend:
    """A covariate's name takes its slope, or a list of what each of its classes adds. A `name`
    adds a mean function of your own, whose options are further keys."""

    x: float = 0.0
    """The slope in x, about the source's centre."""
    y: float = 0.0
    """The slope in y, about the source's centre."""


OF_ANY_PART: dict[str, type] = {"sampling": AnySampling, "trend": AnyTrend}
UNDER_ANY_NAME: dict[str, Any] = {"trend": float | list[float]}
"""What a kind of part takes under keys of the user's choosing."""

_Model = Annotated[str, NameOf("model")]
_Estimand = Annotated[Any, PartOf("estimand")]
_literal: Any = Literal

FORMS: dict[type, dict[str, Any]] = {
    Study: {"labels": dict[str, Any] | None},
    Composed: INHERITED,
    CellSettings: {
        **{kind: part(kind) for kind in ("source", "distribution", "sampling", "trend")},
        "targets": Count | Literal["all", "none"] | TargetSettings,
        "scores": tuple[Annotated[str, NameOf("score")], ...],
        "covariates": dict[str, Covariate | None] | list[str] | None,
        "estimands": tuple[_Estimand, ...] | Annotated[Any, Labelled("estimand")] | None,
    },
    TargetSettings: {"points": list[tuple[float, float]] | str | DataFile | None},
    Precision: {"measure": _literal[tuple(OF_ONE | PAIRED | OF_ESTIMATES)]},
    Term: {"model": _Model},
    Fit: {"model": tuple[_Model, ...]},
    KrigingMethod: {"estimator": Annotated[str, NameOf("estimator")]},
    SpaceTime: {"time_model": _Model},
    Car: {"edges": list[tuple[int, int]] | None},
    Average: {"members": list[str] | Annotated[Any, Labelled("method")] | None, **INHERITED},
}
