"""Which further terms a survey supports, by the likelihood."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass

from simstudy.errors import DoubtfulResultWarning, InputError
from simstudy.geostat.exploration.parts import largest_group
from simstudy.geostat.likelihood.estimation import Criterion, ModelEstimate, estimate_model
from simstudy.geostat.models import Anisotropy, Exponential
from simstudy.geostat.survey import Survey

MOST_SITES = 20_000
"""A larger survey is thinned to so many for these tests."""
_MOST_EXACTLY = 300
_CLEAR_GAIN = 3.0
"""Half the 95% point of χ² with 2 degrees of freedom."""


def supports_two_ranges(survey: Survey) -> bool:
    """Whether a second exponential term is significant at 5%."""
    part = largest_group(survey, MOST_SITES)
    try:
        one, two = (_Fits(part, "reml", ranges)().log_likelihood for ranges in (1, 2))
    except InputError:
        return False
    return two - one > _CLEAR_GAIN


def supported_anisotropy(survey: Survey, ranges: int = 1) -> Anisotropy | None:
    """That of so many exponential terms, if it is significant at 5%.

    Few sites overstate an anisotropy, so its ratio is drawn towards 1 as its evidence is weaker.
    """
    try:
        with warnings.catch_warnings(action="error", category=DoubtfulResultWarning):
            survey.sites.check_directions()
        fits = _Fits(largest_group(survey, MOST_SITES), "reml", ranges)
        plain = fits().log_likelihood
        if len(fits.survey) <= _MOST_EXACTLY:  # Four quick fits spare most surveys the slow one.
            turned = (fits(metric=Anisotropy(angle, 0.5)) for angle in (0.0, 45.0, 90.0, 135.0))
            if all(own.log_likelihood < plain + 1 for own in turned):
                return None
        free = fits(metric=None)
    except (InputError, DoubtfulResultWarning):
        return None
    if (gain := free.log_likelihood - plain) < _CLEAR_GAIN:
        return None
    angle, ratio = free.model.structures[0].anisotropy
    return Anisotropy(round(angle, 1), round(max(ratio, 0.1) ** (1 - 2 / gain), 3))


def supports_trend(survey: Survey, ranges: int, metric: Anisotropy | None) -> bool:
    """Whether a linear trend lowers the BIC of that model. A long range can do a trend's work."""
    fits = _Fits(largest_group(survey, MOST_SITES), "ml", ranges)
    sloping, level = (fits.bic(trend, metric or Anisotropy()) for trend in (["linear"], []))
    return sloping < level


def supported_covariates(survey: Survey, names: Sequence[str]) -> list[str]:
    """Those that are added one by one, the best first, for as long as that lowers the BIC."""
    fits, chosen = _Fits(largest_group(survey, 2000), "ml"), list[str]()
    least = fits.bic([])
    while tried := {name: fits.bic([*chosen, name]) for name in names if name not in chosen}:
        best = min(tried, key=tried.__getitem__)
        if not tried[best] < least:
            break
        chosen, least = [*chosen, best], tried[best]
    return [name for name in names if name in chosen]


@dataclass(frozen=True)
class _Fits:
    survey: Survey
    criterion: Criterion
    ranges: int = 1

    def __call__(
        self,
        trend: Sequence[str] = (),
        metric: Anisotropy | None = Anisotropy(),  # noqa: B008
    ) -> ModelEstimate:
        """Without a `metric`, one is estimated."""
        families = [Exponential(**(metric or Anisotropy())._asdict())] * self.ranges
        neighbors = 30 if len(self.survey) > _MOST_EXACTLY else None
        with warnings.catch_warnings(action="ignore", category=DoubtfulResultWarning):
            return estimate_model(
                self.survey, families, self.criterion, trend, {}, not metric, None, neighbors
            )

    def bic(self, trend: Sequence[str], metric: Anisotropy = Anisotropy()) -> float:  # noqa: B008
        """It counts the trend's terms alone."""
        try:
            fit = self(trend, metric)
        except InputError:  # A covariate may be constant, or repeat another.
            return math.inf
        return len(fit.surface.trend.names) * math.log(len(self.survey)) - 2 * fit.log_likelihood
