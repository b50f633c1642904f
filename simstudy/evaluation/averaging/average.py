"""The weighted average of several methods, as a method itself."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Annotated, Any

import numpy as np
from annotated_types import Ge

from simstudy.errors import InputError, warn
from simstudy.evaluation.averaging.blending import blend_fits
from simstudy.evaluation.averaging.candidates import candidates_for
from simstudy.evaluation.averaging.limits import Limited, Limits
from simstudy.evaluation.averaging.weights import shrunk
from simstudy.evaluation.batches import batch_of, each
from simstudy.evaluation.cross_validation import Folds
from simstudy.geostat.arrays import Floats
from simstudy.geostat.splits import Plan, within_classes
from simstudy.geostat.survey import Survey
from simstudy.methods.protocol import Fitted, Method, Traits
from simstudy.registry import register
from simstudy.simulation.sampling.held_out import MatchedFolds
from simstudy.simulation.streams import Stage, Streams

Settings = dict[str, Any]


@register("method", "average")
class Average:
    """An average of several methods, weighted by cross-validation.

    Each member is fitted once. Its weight comes from folds that lie as far apart as the sample's
    region lies from its sites.

    Parameters
    ----------
    members
        The names of methods, or labels with their settings. By default they are those that suit
        each sample, as in `analyze`.
    covariates
        The covariates that the default members may use.
    folds
        The number of folds from which the weights come.
    keep_extremes
        Take a lone extreme value as it is. By default it is pulled in to the edge of the rest.
    """

    def __init__(
        self,
        *,
        build_member: Callable[[Mapping[str, Any]], Method],
        members: dict[str, Any] | list[str] | None = None,
        covariates: tuple[str, ...] = (),
        folds: Annotated[int, Ge(2)] = 10,
        keep_extremes: bool = False,
        lags: Settings,
        fit: Settings,
        kriging: Settings,
    ) -> None:
        if members is not None and (covariates or not members):
            raise InputError("give some members, or else leave them out and name any covariates")
        self._build_member, self._shared = (
            build_member,
            {"lags": lags, "fit": fit, "kriging": kriging},
        )
        self._covariates, self._folds, self._keep_extremes = covariates, folds, keep_extremes
        named = dict.fromkeys(members) if isinstance(members, list) else members or {}
        self._members = {
            label: self._build(label if own is None else own, label) for label, own in named.items()
        }
        typical = self._members.values() or [self._build({"prepare": ["log"]}, "log")]
        self.traits = joint_traits([member.traits for member in typical], covariates)

    def _build(self, settings: Any, label: str) -> Method:
        try:
            return self._build_member(self._shared | {"method": settings})
        except InputError as error:
            raise InputError(f"member {label}: {error}") from None

    def fit(self, sample: Survey, streams: Streams) -> Fitted:
        from simstudy.geostat.exploration.extremes import without_extremes  # It is slow to import.

        sound = sample if self._keep_extremes else without_extremes(sample)
        members, near = self._members or self._suited_to(sound), Limits.near(sound.values)
        # The values of counts with exposures say nothing of how large a prediction may be.
        limits = [] if "exposure" in self.traits.takes & sound.covariates.keys() else [near]
        plan = MatchedFolds.for_any(self._folds, len(sound)).plan(
            sound.sites, None, streams(Stage.VALIDATION)
        )
        splits = within_classes(plan.splits, sound, self.traits.covariates)
        folds = Folds(sound, Plan(splits, True, True), streams, variance=False)
        limited = batch_of(Limited(member, limits) for member in members.values())
        outcomes = dict(zip(members, each(partial(_tried, folds), limited), strict=True))
        tried = {label: own.value for label, own in outcomes.items() if own.value}
        failures = [f"{label}: {own.failure}" for label, own in outcomes.items() if own.failure]
        if not tried:
            raise InputError(f"no member could be fitted; {failures[0]}")
        if failures and self._members:
            warn(f"the average does without a member that failed; {failures[0]}")
        shares = shrunk(np.array([squares for _, squares in tried.values()]))
        weights = {label: float(own) for label, own in zip(tried, shares, strict=True) if own}
        for label in weights:
            if outcomes[label].doubt:
                warn(f"{label}: {outcomes[label].doubt}")
        blended = blend_fits({label: own[0] for label, own in tried.items()}, weights)
        possible = Limits.possible(sound.values).around(blended)
        return Fitted(
            possible.predict,
            possible.status,
            flagged=sound.values != sample.values,
            details={"weights": weights},
        )

    def _suited_to(self, sample: Survey) -> dict[str, Method]:
        from simstudy.geostat.exploration.description import describe

        candidates = candidates_for(sample, describe(sample), self._covariates)
        return {own.label: self._build(own.settings, own.label) for own in candidates}


def _tried(folds: Folds, member: Method) -> tuple[Fitted, Floats]:
    """The member's fit, and its squared errors at the sites that are held out."""
    fit = member.fit(folds.sample, folds.streams)
    errors = folds.predict(member, fit).prediction.value - folds.survey.values[folds.rows]
    if not np.isfinite(errors).all():
        raise InputError("some held-out sites got no prediction")
    return fit, errors**2


def joint_traits(members: list[Traits], covariates: tuple[str, ...] = ()) -> Traits:
    """An average needs what any of its members needs, and answers what all of them answer."""
    used = [*covariates, *(name for own in members for name in own.covariates)]
    return Traits(
        scale=None,
        gives_variance=any(own.gives_variance for own in members),
        needs=frozenset().union(*(own.needs for own in members)),
        covariates=tuple(dict.fromkeys(used)),
        takes=frozenset().union(*(own.takes for own in members)),
        answers=frozenset.intersection(*(own.answers for own in members)),
        asks=next(filter(None, (own.asks for own in members)), None),
    )
