"""The report of the default recipe."""

from collections.abc import Iterator

import numpy as np

from simstudy.analysis.comparison import LEVEL
from simstudy.analysis.recipes.default import Chosen
from simstudy.config.syntax import yaml_text
from simstudy.report.figures import GUIDE, Picture, colour, panels, short, style
from simstudy.report.page import Page
from simstudy.report.survey import data, maps, models
from simstudy.report.tables import Table, number


def page(chosen: Chosen) -> Page:
    area, mapped, fit = chosen.area, chosen.mapped, chosen.fit
    fits, across = {mapped.method: fit}, area.survey.sites.diameter
    caption = "Of the mapped method, on the scale that it models."
    if (label := next(iter(mapped.fits))) is not None:
        caption += f" Pairs form within a group; this is the model for {area.file.by} {label}."
    exhibits: list[Table | Picture | None] = [
        maps.map_picture(area, mapped),
        _methods_table(chosen),
        _validation_picture(chosen),
        models.variogram_picture("variogram", "The variogram", caption, fits, across / 2),
        *models.model_pictures(chosen),
        models.models_table(fits),
        *models.likelihood_tables(chosen),
        data.data_picture(area),
        data.description_table(area),
    ]
    findings = [*_verdict(chosen), *models.model_sentence(fit, across), data.portrait(area)]
    details = {"The methods' settings": yaml_text.dump(chosen.settings)}
    cautions = [*_calibration(chosen), *models.troubles(chosen.comparison)]
    title = f"A map of {area.file.value}"
    return Page(title, data.lead(area), findings, cautions, exhibits, details)


def _verdict(chosen: Chosen) -> Iterator[str]:
    validations, best = chosen.comparison.validations, chosen.mapped.method
    own = validations[best]
    why = f" ({chosen.reasons[best]}), because it predicted held-out values best"
    if best != next(iter(validations)):
        why += " among the spatial methods that can be mapped"
    yield (
        f"The map uses the method '{best}'{why * (len(validations) > 1)}: RMSPE "
        f"{number(own.rmspe)} in {chosen.scheme}."
    )
    excesses = {label: v.excess_over(own) for label, v in validations.items() if label != best}
    if excess := excesses.pop("mean", None):
        gain = 1 - own.rmspe / validations["mean"].rmspe
        yardstick = "plain mean, which ignores space"
        doubt = ", but that is within the noise: the map may show little that is real"
        if gain <= 0:
            yield f"The {yardstick}, predicted as well: do not rely on the map's pattern."
        else:
            doubt = "" if excess.is_clear else doubt
            yield f"Its error is {gain:.0%} below that of the {yardstick}{doubt}."
    if close := [label for label, excess in excesses.items() if not excess.is_clear]:
        yield f"Within two standard errors of it, and so about as good: {', '.join(close)}."


def _calibration(chosen: Chosen) -> Iterator[str]:
    own, area = chosen.comparison.validations[chosen.mapped.method], chosen.area
    claimed = chosen.mapped.typical_error
    if claimed < 0.6 * own.rmspe and area.targets.axes and not area.request.output.exposure:
        yield (
            f"The map's standard errors average {number(claimed)}, while held-out values were "
            f"missed by {number(own.rmspe)}: a few large values are further off than the map "
            "allows."
        )
    if own.covers_too_few:
        yield (
            f"Only {own.coverage:.0%} of held-out values fell in their {LEVEL:.0%} intervals, so "
            "the standard errors are too small, or the errors far from normal."
        )


def _methods_table(chosen: Chosen) -> Table:
    rows, validations = [], chosen.comparison.validations
    best = next(iter(validations.values()))
    for label, own in validations.items():
        values = {
            "rmspe": own.rmspe,
            "excess": None if own is best else own.excess_over(best),
            "bias": own.bias if abs(own.bias) > 1e-9 * own.rmspe else 0.0,
            "coverage": own.coverage and 100 * own.coverage,
        }
        rows.append(({"method": label, "tried because": chosen.reasons[label]}, values))
    note = f"By {chosen.scheme}; each split refits everything."
    if len(validations) > 1:
        note += " ± is a standard error over sites, paired. The best of several methods looks "
        note += "slightly better here than it will on new data."
    headings = {"rmspe": "RMSPE", "excess": "above the best, %"}
    headings["coverage"] = f"in {LEVEL:.0%} interval, %"
    return Table("methods", "The methods compared", note, rows, headings, {"excess": 1})


def _validation_picture(chosen: Chosen) -> Picture:
    validations, values = chosen.comparison.validations, chosen.area.survey.values
    figure, (left, right) = panels(2, 2.8)
    best = next(iter(validations.values()))
    excess, error = np.array([own.excess_over(best) for own in validations.values()]).T
    left.errorbar(excess, range(len(excess)), xerr=2 * error, linestyle="", **style(0))
    left.axvline(0, **GUIDE)
    left.set_yticks(range(len(excess)), [short(label, 24) for label in validations])
    left.set(xlabel="RMSPE above the best, %", ylim=(len(excess) - 0.5, -0.5))
    method, middle = chosen.mapped.method, chosen.area.description.mean
    predictions, dense = validations[method].predictions, len(values) > 2000
    right.scatter(predictions, values, s=9, color=colour(0), alpha=0.6, lw=0, rasterized=dense)
    right.axline((middle, middle), slope=1, **GUIDE)
    right.set(xlabel="predicted when held out", ylabel="observed", title=short(method))
    caption = "Bars span two standard errors either way."
    return Picture("validation", "Cross-validation", caption, figure)
