"""The sentences that open the default recipe's report, and its cautions."""

from collections.abc import Iterator

from simstudy.analysis.comparison import LEVEL
from simstudy.analysis.recipes.default import Chosen
from simstudy.errors import counted
from simstudy.report.survey.maps import quantity
from simstudy.report.tables import number


def opening(chosen: Chosen) -> list[str]:
    """What was mapped and how, how wrong it is likely to be, and where not to trust it."""
    return [_how(chosen), _how_wrong(chosen), _where_not(chosen)]


def _how(chosen: Chosen) -> str:
    area, weights, tried = chosen.area, chosen.weights, len(chosen.comparison.validations)
    what = f"This is a map of {quantity(area)} from {counted(area.description.sites, 'site')}"
    if len(weights) == 1:
        why = ", which predicted held-out values best of those that can be mapped" * (tried > 1)
        return f"{what}, by the method '{chosen.mapped.method}'{why}."
    shares = [f"{label} {weight:.0%}" for label, weight in weights.items()]
    return (
        f"{what}. It is an average of {len(weights)} methods, weighted by how well each "
        f"predicted sites that it had not seen: {', '.join(shares)}."
    )


def _how_wrong(chosen: Chosen) -> str:
    claim, spread = chosen.claim, chosen.area.description.deviation
    text = (
        f"Expect the map to be off by about {number(claim.rmse, 2)} as a root mean square error, "
        f"and probably by {number(claim.lower, 2)} to {number(claim.upper, 2)} (a {LEVEL:.0%} "
        "interval)."
    )
    if 0 < claim.among_sites < 0.9 * claim.rmse:
        text += f" Among the sites, expect about {number(claim.among_sites, 2)}."
    if not chosen.area.request.output.exposure:
        text += f" The values themselves have a standard deviation of {number(spread, 2)}."
    return text


def _where_not(chosen: Chosen) -> str:
    share, errors = chosen.mapped.share_extrapolated, chosen.mapped.predictions.standard_error
    text = "All of it lies among the sites."
    if share:
        text = (
            f"Do not trust the {f'{share:.0%}' if share >= 0.01 else 'small part'} of it that is "
            "marked as extrapolated: it lies beyond the outermost sites, in a wide gap between "
            "them, or beyond the surveyed span of a covariate."
        )
    if (largest := float(errors.max())) > 1.5 * float(errors.median()):
        text += f" It is least sure where its standard error reaches {number(largest, 2)}."
    return text


def judgement(chosen: Chosen) -> Iterator[str]:
    yield _basis(chosen)
    validations, record = chosen.comparison.validations, chosen.record
    if "mean" in validations and len(validations) > 1:
        gain, yardstick = (
            1 - record.rmspe / validations["mean"].rmspe,
            "plain mean, which ignores space",
        )
        if gain <= 0:
            yield f"The {yardstick}, predicted as well: do not rely on the map's pattern."
        else:
            is_clear = validations["mean"].excess_over(record).is_clear
            doubt = "" if is_clear else ", but that is within the noise: the map may show little"
            yield f"Its held-out error is {gain:.0%} below that of the {yardstick}{doubt}."
    if len(chosen.weights) == 1:
        own = validations[chosen.mapped.method]
        rivals = [label for label in validations if label not in ("mean", chosen.mapped.method)]
        if close := [label for label in rivals if not validations[label].excess_over(own).is_clear]:
            yield f"Within two standard errors of it, and so about as good: {', '.join(close)}."


def _basis(chosen: Chosen) -> str:
    """Where the expected error comes from."""
    distances = chosen.claim.distances
    held, mapped = (number(float(own.mean()), 2) for own in (distances.held_out, distances.mapped))
    record = f"In {chosen.scheme}, the RMSPE was {number(chosen.record.rmspe)}"
    apart = f"held-out sites lay {held} from the nearest site on average, and targets lie {mapped}"
    if distances.match:
        return f"{record}. The folds match the map: {apart}."
    source = "the model's own variance, which no held-out site could test at such distances"
    if not chosen.mapped.typical_error >= 0:
        source = "that RMSPE all the same, as the method has no variance"
    elif not distances.folds_fall_short:
        source = "the model's own variance, scaled by how it fared in the folds"
    return f"{record}, but the folds cannot match the map: {apart}. The expected error is {source}."


def cautions(chosen: Chosen) -> Iterator[str]:
    if chosen.claim.distances.folds_fall_short:
        yield ("The folds are closer than the map's targets, so its expected error is untested.")
    if chosen.record.covers_too_few:
        yield (
            f"Only {chosen.record.coverage:.0%} of held-out values fell in their {LEVEL:.0%} "
            "intervals, so the standard errors are too small, or the errors far from normal."
        )
    if chosen.claim.rmse > 1.6 * chosen.mapped.typical_error:
        yield (
            f"The map's standard errors average {number(chosen.mapped.typical_error)}, which is "
            "well below its expected error: a few large values are further off than it allows."
        )
