"""What the reports of all recipes share: the data, and the fitted models."""

import math
from collections.abc import Iterator, Mapping

import numpy as np
from matplotlib.axes import Axes

from simstudy.analysis.comparison import Comparison
from simstudy.analysis.study_area import StudyArea
from simstudy.errors import counted
from simstudy.geostat.arrays import Floats
from simstudy.geostat.likelihood.mixed_model import LikelihoodFit
from simstudy.geostat.status import Status
from simstudy.methods.protocol import Fitted
from simstudy.report.drawing import draw_values, draw_variogram, map_panels
from simstudy.report.figures import Picture, colour, panels, short
from simstudy.report.tables import Table, number, plain_table

_STATUSES = {
    Status.RANGE_AT_BOUND: (
        "does not level off within the survey, which points to a trend; its range and sill "
        "mean little"
    ),
    Status.NO_STRUCTURE: "shows no spatial structure at the distances sampled",
}


def lead(area: StudyArea) -> str:
    file, facts = area.file, area.description
    groups = f" on {facts.groups} values of '{file.by}'" if file.by else ""
    units = " Distances are in km." if area.survey.geographic else ""
    return (
        f"{area.request.path.name}: {counted(len(file.survey), 'value')} of '{file.value}' at "
        f"{counted(facts.sites, 'site')}{groups}, placed by '{file.x}' and '{file.y}'.{units}"
    )


def portrait(area: StudyArea) -> str:
    facts = area.description
    shape = (
        "skewed to the right"
        if facts.skewed
        else "skewed to the left"
        if facts.skewness < -1
        else "not strongly skewed"
    )
    zeros = f", and {facts.zeros:.0%} are zero" if facts.zeros else ""
    layout = (
        "lie on one line"
        if facts.on_one_line
        else "lie in rows and columns"
        if facts.lattice
        else "are clustered"
        if facts.clustered
        else "are scattered without clusters"
    )
    trend = (
        f"A linear trend explains {facts.trend:.0%} of their variance. "
        if math.isfinite(facts.trend)
        else ""
    )
    return (
        f"The values are {shape} (skewness {facts.skewness:.1f}){zeros}. {trend}The sites {layout}."
    )


def description_table(area: StudyArea) -> Table:
    facts = area.description
    entries: dict[str, object] = {
        "values": len(area.file.survey),
        "rows dropped": area.file.survey.dropped,
        "sites": facts.sites,
        "minimum": facts.minimum,
        "median": facts.median,
        "mean": facts.mean,
        "maximum": facts.maximum,
        "standard deviation": facts.deviation,
        "skewness": facts.skewness,
        "zeros, %": 100 * facts.zeros,
        "variance explained by a plane, %": 100 * facts.trend,
        "median distance to the nearest site": facts.spacing,
        "Clark-Evans ratio of the sites": facts.regularity,
    }
    note = (
        "The Clark-Evans ratio is about 1 for random sites, near 2 on a grid, and below 1 in "
        "clusters."
    )
    return plain_table(
        "data", "The data", note, [{"measure": k, "value": v} for k, v in entries.items()], 1
    )


def draw_histogram(ax: Axes, values: Floats, label: str) -> None:
    whole = (values == np.rint(values)).all() and np.ptp(values) < 40
    bins = (
        np.arange(values.min() - 0.5, values.max() + 1).tolist()
        if whole
        else min(30, math.isqrt(len(values)) + 5)
    )
    ax.hist(values, bins, color=colour(0), edgecolor="white", linewidth=0.4)
    ax.set(xlabel=short(label), ylabel="frequency")


def data_picture(area: StudyArea) -> Picture:
    survey, file = area.survey, area.file
    label, rows = next(survey.group_rows())
    figure, (left, right) = map_panels(2, survey.sites)
    draw_values(left, survey.sites.take(rows), survey.values[rows], short(file.value))
    left.set(
        xlabel=short(file.x),
        ylabel=short(file.y),
        title="" if label is None else f"{file.by} {label}",
    )
    draw_histogram(right, survey.values, file.value)
    return Picture(
        "data", "The survey", "The values where they were observed, and their distribution.", figure
    )


def variogram_picture(
    name: str, title: str, caption: str, fits: Mapping[str, Fitted], reach: float
) -> Iterator[Picture]:
    models = {label: own for label, fit in fits.items() if (own := fit.details.get("modelled"))}
    if models:
        figure, axes = panels(len(models), 2.4)
        for index, (ax, (label, modelled)) in enumerate(zip(axes, models.items(), strict=True)):
            draw_variogram(ax, modelled.variogram, modelled.model, reach, index)
            ax.set_title(short(label, 30))
        if any(modelled.variogram for modelled in models.values()):
            caption += " A dot's area grows with its number of pairs."
        yield Picture(name, title, caption, figure)


def models_table(fits: Mapping[str, Fitted]) -> Iterator[Table]:
    records = [
        {"method": label, "family": family_of(fit), "status": fit.status.value, **fit.parameters}
        for label, fit in fits.items()
        if fit.parameters
    ]
    if records:
        note = "On the scale that each method models. The range is the practical range."
        yield plain_table("models", "Fitted models", note, records, 3)


def family_of(fit: Fitted) -> str:
    if modelled := fit.details.get("modelled"):
        return " + ".join(type(term).__name__.lower() for term in modelled.model.structures)
    return str(fit.details.get("family", "–"))


def model_sentence(fit: Fitted, across: float) -> Iterator[str]:
    if fit.status in _STATUSES:
        yield f"Its variogram {_STATUSES[fit.status]}."
    elif modelled := fit.details.get("modelled"):
        model = modelled.model
        if "range" in fit.parameters:
            reach = max(value for name, value in fit.parameters.items() if name.startswith("range"))
            if reach > across:
                yield f"Its variogram {_STATUSES[Status.RANGE_AT_BOUND]}."
                return
            yield (
                f"Its {family_of(fit)} variogram finds values alike up to a distance of about "
                f"{number(reach)}; {model.nugget / model.sill:.0%} of the variance is nugget, "
                "which no map can predict."
            )


def troubles(comparison: Comparison) -> list[str]:
    failures = [
        f"{label} could not be fitted: {cause}." for label, cause in comparison.failures.items()
    ]
    return failures + [
        f"{label}: {own.doubt}." for label, own in comparison.validations.items() if own.doubt
    ]


def likelihood_tables(fit: Fitted) -> Iterator[Table]:
    own, modelled = fit.details.get("mixed_model"), fit.details.get("modelled")
    if modelled and modelled.likelihood:
        own = LikelihoodFit._of(modelled.likelihood)
    if own is None:
        return
    note = (
        f"On the scale that the method models. Log-likelihood {own.log_likelihood:.2f}, AIC "
        f"{own.aic:.2f}."
    )
    terms = zip(own.terms, own.coefficients.tolist(), own.standard_errors.tolist(), strict=True)
    records = [
        {"term": term, "coefficient": value, "standard_error": error}
        for term, value, error in terms
    ]
    yield plain_table("coefficients", "The trend", note, records, 1)
    if isinstance(own, LikelihoodFit) and (table := own.intervals().to_dataframe()).size:
        note = (
            "95% profile-likelihood intervals. An upper end of ∞ means that the data set no bound."
        )
        yield plain_table(
            "intervals",
            "The covariance parameters",
            note,
            table.reset_index().to_dict("records"),
            1,
        )
