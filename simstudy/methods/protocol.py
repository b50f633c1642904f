"""What every method offers: it declares its traits, is fitted to a sample, and predicts."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from simstudy.geostat.arrays import Floats, Mask, as_floats
from simstudy.geostat.kriging.options import Kriging
from simstudy.geostat.models import Structure
from simstudy.geostat.sites import Sites
from simstudy.geostat.status import Status
from simstudy.geostat.survey import Survey
from simstudy.methods.stages.estimates import Estimates
from simstudy.methods.stages.prediction import Prediction
from simstudy.simulation.streams import Streams


class Question(NamedTuple):
    """What is to be predicted at a target. By default it is a new observation at that point."""

    block: float | None = None
    """The side of a square about the target, whose average is wanted."""
    signal: bool = False
    """Whether the value is wanted without its nugget."""

    @classmethod
    def of(cls, kriging: Kriging) -> "Question":
        return cls(kriging.block, kriging.of_signal)


@dataclass(slots=True)
class Targets:
    sites: Sites
    question: Question = Question()  # noqa: RUF009
    variance: bool = True
    """Whether a variance is wanted. It can cost far more than the prediction."""
    groups: NDArray[Any] | None = None
    """Each target's group, where the sample has groups."""


@dataclass(frozen=True)
class Traits:
    """What a method declares about itself, so that nothing has to ask what class it is."""

    scale: str | None = "raw"
    """The scale of its parameters: "raw", "log" or "link". None is any other."""
    families: tuple[Structure, ...] | None = None
    """The covariance families that its parameters belong to, if it says."""
    gives_variance: bool = True
    needs: frozenset[str] = frozenset()
    """What its sample must be or have: "counts", "lattice", "secondary", "times"."""
    covariates: tuple[str, ...] = ()
    """The covariates that it needs, in the sample and at the targets."""
    takes: frozenset[str] = frozenset()
    """What else it uses if it is there: "exposure", "edges", "secondary", any "covariates"."""
    simulates: bool = False
    """Whether it can draw conditional simulations."""
    pools_groups: bool = False
    """Whether it fits one model to a sample with several groups."""
    answers: frozenset[str] = frozenset()
    """The fields of a `Question` that it can honour: "block", "signal"."""
    estimands: frozenset[str] = frozenset()
    """What it has estimators for: "coefficients", "covariance", "population_mean" and so on."""
    asks: Question | None = None
    """The question that its own settings put, if it has such settings."""
    idle: Mapping[str, str] = field(default_factory=dict)
    """Its settings that have no effect, each with the key that is the cause."""

    def why_not(self, question: Question) -> str | None:
        """Why the method cannot answer the question, unless it can."""
        if question.block and "block" not in self.answers:
            return "it predicts at points, and the average over a block is wanted"
        if question.signal and "signal" not in self.answers:
            return "it predicts observations, and the signal without the nugget is wanted"
        return None


@dataclass(slots=True)
class Fitted:
    """A method that has seen a sample. Only `predict` is required."""

    predict: Callable[[Targets], Prediction]
    status: Status = Status.CONVERGED
    parameters: Mapping[str, float] = field(default_factory=dict)
    flagged: Mask | None = None
    """The rows of the sample that it took for outliers, if it looks for any."""
    details: Mapping[str, Any] = field(default_factory=dict)
    """What a report can show, by subject: "modelled", "prepared", "mixed_model" and so on."""
    with_sample: Callable[[Survey], "Fitted"] | None = None
    """Applies the same model to another sample, without fitting it again."""
    leave_one_out: Callable[[Targets], Prediction | None] | None = None
    """Predicts every site of the sample from the others at once, or declines with None."""
    simulate: Callable[[Sites, int], Floats] | None = None
    """Draws so many conditional simulations, one a row."""
    estimators: Any = None
    """Has a function named for each estimand of its traits, as that estimand's file describes."""
    estimates: Callable[[], Estimates] = dict
    """Finished estimates with any labels, which take the place of an estimand's own."""
    local_parameters: Callable[[Sites], Mapping[str, Floats]] | None = None
    """Those that change from place to place, which a map then holds too."""


class Method(Protocol):
    """Register a class like this, and the keyword arguments of its constructor are config keys."""

    @property
    def traits(self) -> Traits: ...

    def fit(self, sample: Survey, streams: Streams) -> Fitted: ...


def exposure_at(sites: Sites) -> Floats:
    """The covariate named exposure, or 1."""
    return as_floats(sites.covariates.get("exposure", np.ones(len(sites))), "the exposure")
