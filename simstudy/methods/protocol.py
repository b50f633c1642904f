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
    """What a method declares about itself: what it needs, and what it can give.

    Set it as the attribute `traits` of your method's function or class. A study that cannot work is
    then refused at once. Most methods need only `scale`, `gives_variance`, `needs`, `covariates`,
    `answers` and `estimands`.

    Parameters
    ----------
    scale : {"raw", "log", "link"} or None, optional
        The scale of its parameters, with None for any other. They are compared with the true ones
        on that scale alone.
    families : tuple of models, optional
        The covariance families that its parameters belong to.
    gives_variance : bool, optional
        Whether it gives a variance with each prediction.
    needs : frozenset of str, optional
        What its sample must be or have: "counts", "lattice", "secondary", "times".
    covariates : tuple of str, optional
        The covariates that it needs, in the sample and at the targets.
    takes : frozenset of str, optional
        What else it uses if it is there: "exposure", "edges", "secondary", "covariates".
    simulates : bool, optional
        Whether it can draw conditional simulations.
    pools_groups : bool, optional
        Whether it fits one model to a sample with several groups.
    answers : frozenset of str, optional
        Which of "block" and "signal" it can predict. Your method then gets keyword arguments of
        those names with its targets.
    estimands : frozenset of str, optional
        The shipped estimands that it gives, such as "coefficients" and "population_mean".
    asks : Question, optional
        The block or signal that a shipped method's own settings ask for.
    idle : mapping of str to str, optional
        Its settings that have no effect, each with the key that is the cause.

    See Also
    --------
    register : Give a method its name.
    check_part : Check that a method does what its traits say.

    Examples
    --------
    >>> import simstudy as ss
    >>> @ss.register("method", "from_wetness")
    ... def from_wetness(sample, targets):
    ...     return 2 * targets.covariates["wetness"]
    >>> from_wetness.traits = ss.Traits(covariates=("wetness",), gives_variance=False)
    >>> ss.method("from_wetness").traits.covariates
    ('wetness',)
    """

    scale: str | None = "raw"
    families: tuple[Structure, ...] | None = None
    gives_variance: bool = True
    needs: frozenset[str] = frozenset()
    covariates: tuple[str, ...] = ()
    takes: frozenset[str] = frozenset()
    simulates: bool = False
    pools_groups: bool = False
    answers: frozenset[str] = frozenset()
    estimands: frozenset[str] = frozenset()
    asks: Question | None = None
    idle: Mapping[str, str] = field(default_factory=dict)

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
