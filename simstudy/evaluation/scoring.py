"""Calls the scores that a study asked for. A score names what it needs by its parameters."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

from simstudy.errors import InputError, unknown
from simstudy.evaluation.cross_validation import Attempt
from simstudy.evaluation.trial import Trial
from simstudy.geostat.arrays import Floats, Mask
from simstudy.geostat.models import PARAMETERS
from simstudy.methods.protocol import Fitted
from simstudy.methods.stages.prediction import cut_for
from simstudy.registry import find

_OF_THE_VARIANCE = ("variance", "lower", "upper", "quantile", "exceedance")
_OFFERED = (
    *("truth", "prediction", *_OF_THE_VARIANCE, "exceed", "level"),
    *("parameters", "true_parameters", "flagged", "outliers"),
)


class Evidence:
    """What a score can ask for. Where one of these is None, the score is NaN."""

    def __init__(
        self,
        attempt: Attempt,
        fitted: Fitted,
        trial: Trial,
        scorer: "Scorer",
        true_parameters: Mapping[str, float] | None,
    ) -> None:
        self._whole, self._trial, self.level = attempt.prediction, trial, scorer.interval
        self.truth = trial.truth if len(trial.truth) else None
        self.prediction = None if self.truth is None else self._whole.value
        self.variance, self.exceed = self._whole.variance, scorer.exceed
        self.flagged = fitted.flagged
        self.quantile = None if self.variance is None else self._whole.quantile
        self.parameters, self.true_parameters = attempt.parameters, true_parameters

    @property
    def outliers(self) -> Mask:
        return self._trial.outliers

    @property
    def exceedance(self) -> Floats | None:
        if self.exceed is None or self.variance is None:
            return None
        return self._whole.exceedance(cut_for(self.exceed, self._trial.truth))

    @cached_property
    def _interval(self) -> tuple[Floats, Floats] | tuple[None, None]:
        return self._whole.interval(self.level) or (None, None)

    @property
    def lower(self) -> Floats | None:
        return self._interval[0]

    @property
    def upper(self) -> Floats | None:
        return self._interval[1]


class Scorer:
    """The scores so named, with intervals at the level `interval` and the threshold `exceed`."""

    def __init__(self, names: Sequence[str], interval: float, exceed: float | None) -> None:
        self.names, self.interval, self.exceed = names, interval, exceed
        self._scores: list[tuple[str, Callable[..., Any], list[str]]] = []
        for name in names:
            function = find("score", name)
            check_name(name, PARAMETERS)
            parameters = inspect.signature(function).parameters.values()
            needs = [p.name for p in parameters if p.default is p.empty]
            for need in set(needs).difference(_OFFERED):
                raise unknown(f"parameter of the score '{name}':", need, _OFFERED)
            if exceed is None and name == "brier":
                raise InputError(f"the score {name} needs a threshold: set exceed")
            self._scores.append((name, function, needs))
        needed = {need for _, _, needs in self._scores for need in needs}
        self.needs_variance = not needed.isdisjoint(_OF_THE_VARIANCE)
        users = {"interval": ("lower", "upper", "level"), "exceed": ("exceed", "exceedance")}
        self.idle = {key: "scores" for key, needs in users.items() if needed.isdisjoint(needs)}

    def __call__(self, evidence: Evidence) -> dict[str, float]:
        scores: dict[str, float] = {}
        for name, function, needs in self._scores:
            arguments = {
                need: value for need in needs if (value := getattr(evidence, need)) is not None
            }
            if len(arguments) == len(needs):
                score = function(**arguments)
                if isinstance(score, dict):
                    scores |= {check_name(key, PARAMETERS): float(v) for key, v in score.items()}
                else:
                    scores[name] = float(score)
        return scores


def check_name(name: object, taken: Sequence[str] = ()) -> str:
    """A score or parameter becomes a variable of the results."""
    reserved = (*taken, "status", "message", "method", "replicate")
    if not (isinstance(name, str) and name.isidentifier()) or name in reserved:
        raise InputError(
            f"{name!r} cannot name a score or parameter: use letters, digits and _, and a new name"
        )
    return name
