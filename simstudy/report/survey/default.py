"""The report of the default recipe."""

from collections.abc import Iterator

import numpy as np

from simstudy.analysis.comparison import LEVEL
from simstudy.analysis.recipes.default import Chosen
from simstudy.config.syntax import yaml_text
from simstudy.report.figures import Picture, colour, panels, short
from simstudy.report.page import Page
from simstudy.report.survey import data as common
from simstudy.report.survey import maps
from simstudy.report.survey.models import model_pictures
from simstudy.report.tables import Rows, Table, number


def page(chosen: Chosen) -> Page:
    area, mapped = chosen.area, chosen.mapped
    label, fit = next(iter(mapped.fits.items()))
    fits, reach = {mapped.method: fit}, area.survey.sites.diameter / 2
    pooled = (
        ""
        if label is None
        else f" Pairs form within a group; this is the model for {area.file.by} {label}."
    )
    exhibits: list[Table | Picture] = [
        maps.map_picture(area, mapped),
        *_methods_table(chosen),
        _validation_picture(chosen),
        *common.variogram_picture(
            "variogram",
            "The variogram",
            f"Of the mapped method, on the scale that it models.{pooled}",
            fits,
            reach,
        ),
        *model_pictures(area, fit),
        *common.models_table(fits),
        *common.likelihood_tables(fit),
        common.data_picture(area),
        common.description_table(area),
    ]
    findings = [*_verdict(chosen), *common.model_sentence(fit, 2 * reach), common.portrait(area)]
    details = {"The methods' settings": yaml_text.dump(chosen.settings)}
    cautions = [*_calibration(chosen), *common.troubles(chosen.comparison)]
    return Page(
        f"A map of {area.file.value}", common.lead(area), findings, cautions, exhibits, details
    )


def _verdict(chosen: Chosen) -> Iterator[str]:
    validations, best = chosen.comparison.validations, chosen.mapped.method
    own = validations[best]
    among = (
        "" if best == next(iter(validations)) else " among the spatial methods that can be mapped"
    )
    why = f" ({chosen.reasons[best]}), because it predicted held-out values best{among}"
    yield (
        f"The map uses the method '{best}'{why * (len(validations) > 1)}: RMSPE "
        f"{number(own.rmspe)} in {chosen.scheme}."
    )
    excesses = {
        label: other.excess_over(own) for label, other in validations.items() if label != best
    }
    if "mean" in excesses:
        gain, (excess, error) = 1 - own.rmspe / validations["mean"].rmspe, excesses.pop("mean")
        if gain <= 0:
            yield (
                "The plain mean, which ignores space, predicted as well: do not rely on the "
                "map's pattern."
            )
        else:
            sure = (
                ""
                if excess > 2 * error
                else ", but that is within the noise: the map may show little that is real"
            )
            yield (
                f"Its error is {gain:.0%} below that of the plain mean, which ignores space{sure}."
            )
    if close := [label for label, (excess, error) in excesses.items() if excess <= 2 * error]:
        yield f"Within two standard errors of it, and so about as good: {', '.join(close)}."


def _calibration(chosen: Chosen) -> Iterator[str]:
    claimed = float(np.sqrt((chosen.mapped.predictions.standard_error**2).mean()))
    actual, area = chosen.comparison.validations[chosen.mapped.method].rmspe, chosen.area
    if claimed < 0.6 * actual and area.targets.axes and not area.request.output.exposure:
        yield (
            f"The map's standard errors average {number(claimed)}, while held-out values were "
            f"missed by {number(actual)}: a few large values are further off than the map allows."
        )
    covered = chosen.comparison.validations[chosen.mapped.method].covered
    covered = covered[np.isfinite(covered)]
    if len(covered) and covered.mean() < LEVEL - max(
        0.05, 2 * np.sqrt(LEVEL * (1 - LEVEL) / len(covered))
    ):
        yield (
            f"Only {covered.mean():.0%} of held-out values fell in their {LEVEL:.0%} intervals, so "
            "the standard errors are too small, or the errors far from normal."
        )


def _methods_table(chosen: Chosen) -> Iterator[Table]:
    rows, validations = Rows(), chosen.comparison.validations
    best = next(iter(validations.values()))
    for label, own in validations.items():
        rows.start({"method": label, "tried because": chosen.reasons[label]})
        rows.add("rmspe", own.rmspe, "RMSPE")
        rows.add(
            "excess",
            None if own is best else own.excess_over(best),
            "above the best, %",
            decimals=1,
        )
        bias = float(np.nanmean(own.predictions - chosen.area.survey.values))
        rows.add("bias", bias if abs(bias) > 1e-9 * own.rmspe else 0.0)
        known = own.covered[np.isfinite(own.covered)]
        rows.add(
            "coverage",
            100 * float(known.mean()) if len(known) else None,
            f"in {LEVEL:.0%} interval, %",
        )
    rivalry = (
        " ± is a standard error over sites, paired. The best of several methods looks slightly "
        "better here than it will on new data."
    )
    note = f"By {chosen.scheme}; each split refits everything.{rivalry * (len(validations) > 1)}"
    yield from rows.table("methods", "The methods compared", note)


def _validation_picture(chosen: Chosen) -> Picture:
    validations, values = chosen.comparison.validations, chosen.area.survey.values
    figure, (left, right) = panels(2, 2.8)
    best = next(iter(validations.values()))
    excess, error = np.array([own.excess_over(best) for own in validations.values()]).T
    left.errorbar(
        excess,
        range(len(excess)),
        xerr=2 * error,
        fmt="o",
        markersize=4,
        color=colour(0),
        linewidth=1,
    )
    left.axvline(0, color="#777777", linewidth=0.7, linestyle="--")
    left.set_yticks(range(len(excess)), [short(label, 24) for label in validations])
    left.set(xlabel="RMSPE above the best, %", ylim=(len(excess) - 0.5, -0.5))
    predictions = validations[chosen.mapped.method].predictions
    right.scatter(
        predictions,
        values,
        s=9,
        color=colour(0),
        alpha=0.6,
        linewidths=0,
        rasterized=len(values) > 2000,
    )
    right.axline(
        (values.mean(), values.mean()), slope=1, color="#777777", linewidth=0.7, linestyle="--"
    )
    right.set(
        xlabel="predicted when held out", ylabel="observed", title=short(chosen.mapped.method)
    )
    return Picture(
        "validation", "Cross-validation", "Bars span two standard errors either way.", figure
    )
