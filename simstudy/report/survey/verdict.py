"""The sentences that open the default recipe's report, and its cautions."""

from collections.abc import Iterator

from simstudy.analysis.comparison import LEVEL
from simstudy.analysis.recipes.default import Chosen
from simstudy.report.labels import Labels
from simstudy.report.prose import listed, number, roughly
from simstudy.report.survey.maps import extent, where_not


def opening(chosen: Chosen, labels: Labels) -> list[str]:
    """What was mapped and how, how wrong it is likely to be, and where not to trust it."""
    area, mapped, count = chosen.area, chosen.mapped, len(chosen.weights)
    how = (
        f"an average of {count} methods" if count > 1 else f"method: {labels.method(mapped.method)}"
    )
    return [f"{extent(area, mapped)} ({how}).", _how_wrong(chosen), where_not(mapped)]


def _how_wrong(chosen: Chosen) -> str:
    claim = chosen.claim
    if not claim.rmse:
        return (
            "It repeats the data, as every target was surveyed; a site that was left out was "
            f"predicted with a root mean square error of {roughly(chosen.record.rmspe)}."
        )
    return (
        f"Expect it to be off by about {roughly(claim.rmse)} as a root mean square error "
        f"({LEVEL:.0%} interval: {roughly(claim.lower)} to {roughly(claim.upper)})."
    )


def judgement(chosen: Chosen, labels: Labels) -> Iterator[str]:
    yield from _choice(chosen, labels)
    yield from _against_the_mean(chosen)
    yield _basis(chosen)
    claim, errors = chosen.claim, chosen.mapped.predictions.standard_error
    if 0 < claim.among_sites < 0.9 * claim.rmse:
        yield f"Among the sites, expect an error of about {roughly(claim.among_sites)}."
    if (largest := float(errors.max())) > 1.5 * float(errors.median()):
        yield f"The map is least sure where its standard error reaches {roughly(largest)}."


def _choice(chosen: Chosen, labels: Labels) -> Iterator[str]:
    validations, mapped = chosen.comparison.validations, chosen.mapped.method
    if len(chosen.weights) > 1:
        shares = [f"{labels.method(m)} {weight:.0%}" for m, weight in chosen.weights.items()]
        yield (
            "The methods are weighted by how well each predicted sites that it had not seen: "
            f"{listed(shares)}."
        )
    elif rivals := [label for label in validations if label not in ("mean", mapped)]:
        yield f"{labels.method(mapped)} predicted held-out values best of those that can be mapped."
        own = validations[mapped]
        if close := [
            labels.method(m) for m in rivals if not validations[m].excess_over(own).is_clear
        ]:
            yield f"Within two standard errors of it, and so about as good: {listed(close)}."


def _against_the_mean(chosen: Chosen) -> Iterator[str]:
    validations, record = chosen.comparison.validations, chosen.record
    if "mean" in validations and len(validations) > 1:
        gain = 1 - record.rmspe / validations["mean"].rmspe
        yardstick = "plain mean, which ignores space"
        if gain <= 0:
            yield f"The {yardstick}, predicted as well: do not rely on the map's pattern."
        else:
            is_clear = validations["mean"].excess_over(record).is_clear
            doubt = "" if is_clear else ", but that is within the noise: the map may show little"
            yield f"The map's held-out error is {gain:.0%} below that of the {yardstick}{doubt}."
    if not chosen.area.request.output.exposure:
        spread = roughly(chosen.area.description.deviation)
        yield f"The values themselves have a standard deviation of {spread}."


def _basis(chosen: Chosen) -> str:
    """Where the expected error comes from."""
    distances = chosen.claim.distances
    held, mapped = (roughly(float(own.mean())) for own in (distances.held_out, distances.mapped))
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
        yield "The folds are closer than the map's targets, so its expected error is untested."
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
