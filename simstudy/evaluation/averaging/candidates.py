"""The methods that suit a survey."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from simstudy.geostat.survey import Survey

if TYPE_CHECKING:
    from simstudy.geostat.exploration.description import Description

MANY = 500
"""Past this many values in a group, likelihoods are approximated, and a second range is tried."""
_MOST_FOR_GLMM = 250


class Candidate(NamedTuple):
    label: str
    reason: str
    settings: dict[str, Any]


def candidates_for(
    survey: Survey, facts: "Description", covariates: Sequence[str], whole: bool = False
) -> Iterator[Candidate]:
    """With `whole`, every method kriges from one matrix, as blocks and simulations need."""
    from simstudy.geostat.exploration import skew, support  # They are slow to import.

    is_many = max(len(rows) for _, rows in survey.group_rows()) > MANY
    quickly = {"most_sites": MANY} if whole else {"neighbors": 30}
    plain: dict[str, Any] = {"fit": {"by": "reml"} | (quickly if is_many else {})}

    def fitting(settings: dict[str, Any], **fit: Any) -> dict[str, Any]:
        return settings | {"fit": settings["fit"] | fit}

    yield Candidate("mean", "ignores space; the yardstick", {"name": "mean"})
    yield Candidate("ordinary", "the usual choice", {})
    yield Candidate("reml", "needs no lag classes", plain)
    yield Candidate("matern", "the surface may be smooth", fitting(plain, model="matern"))
    base, prefix, modelled = plain, "", survey
    if facts.skewed:
        shift = skew.shift_for_log(survey.values)
        base, prefix = {"prepare": [{"name": "log", "shift": shift}]} | plain, "log_"
        modelled = survey.with_values(np.log(survey.values + shift))
        yield Candidate("log", "the values are skewed", base)
        yield Candidate("log_matern", "skewed, and may be smooth", fitting(base, model="matern"))
    if facts.skewed and facts.minimum >= 0:
        root = {"prepare": [{"name": "power", "power": 0.5}]}
        yield Candidate("square_root", "the values are skewed", root | plain)
    has_two = is_many and support.supports_two_ranges(modelled)
    metric = None if facts.on_one_line else support.supported_anisotropy(modelled, 1 + has_two)
    if has_two:  # Near pairs rule a likelihood, so gaps need a second range.
        base = fitting(base, model=["exponential", "exponential"])
    if metric:
        is_thinned = len(survey) > support.MOST_SITES  # Thinning hides what near pairs show.
        turned = fitting(base, **({"anisotropy": True} if is_thinned else metric._asdict()))
        yield Candidate(f"{prefix}anisotropic", "the range depends on the direction", turned)
        base = turned if is_many else base  # Many sites leave no doubt of it.
    elif has_two:
        yield Candidate(f"{prefix}two_ranges", "the sites show two scales", base)
    if facts.sloping and (not is_many or support.supports_trend(modelled, 1 + has_two, metric)):
        sloping = base | {"kriging": {"trend": "linear"}}
        yield Candidate(f"{prefix}linear_trend", "there is a trend", sloping)
    if facts.sloping and facts.lattice and not is_many:
        polish = {"prepare": ["median_polish"], "estimator": "cressie_hawkins"}
        yield Candidate("median_polish", "there is a trend, on a lattice", polish)
    if facts.clustered:
        yield Candidate("declustered", "the sites are clustered", {"prepare": ["decluster"]})
    if facts.counts and facts.size <= _MOST_FOR_GLMM:
        yield Candidate("glmm", "the values look like counts", {"name": "glmm", "nugget": True})
    if survey.companions:
        alone = {"name": "cokriging"} | {key: own for key, own in base.items() if key == "prepare"}
        yield Candidate(f"{prefix}cokriging", "you named a second variable", alone)
    if covariates:
        every = {"kriging": {"trend": list(covariates)}}
        yield Candidate("covariates", "you named covariates", plain | every)
        if base is not plain:
            label = "log_covariates" if prefix else "full_covariates"
            yield Candidate(label, "you named covariates", base | every)
    if len(covariates) > 1:
        kept = support.supported_covariates(modelled, covariates)
        if 0 < len(kept) < len(covariates):
            some = base | {"kriging": {"trend": kept}}
            yield Candidate(f"{prefix}some_covariates", f"the data support {', '.join(kept)}", some)
