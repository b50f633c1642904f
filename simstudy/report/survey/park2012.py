"""The counterparts of Park et al.'s Tables 1 to 4 and Figures 1 and 2."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.lines import Line2D

from simstudy.analysis.recipes.park2012 import Agreement, Cleaning, Variant, agreement
from simstudy.errors import counted
from simstudy.geostat.arrays import Integers
from simstudy.geostat.status import Status
from simstudy.report.drawing import draw_values, draw_variogram, map_panels
from simstudy.report.figures import Picture, colour, legend, panels, short
from simstudy.report.page import Page
from simstudy.report.survey import data as common
from simstudy.report.survey import maps
from simstudy.report.tables import Rows, Table, number


def page(cleaning: Cleaning) -> Page:
    area = cleaning.area
    exhibits: list[Table | Picture] = [
        *_table1(cleaning),
        *_table2(cleaning),
        *_table4(cleaning),
        _figure1(cleaning),
        _figure2(cleaning),
        _variograms(cleaning),
        maps.map_picture(area, cleaning.mapped),
        *_table4_by_date(cleaning),
        common.description_table(area),
    ]
    lead = f"{common.lead(area)} The analysis and the numbering follow Park et al. (2012)."
    title = f"Does cleaning outliers help? {area.file.value}"
    return Page(
        title,
        lead,
        [*_findings(cleaning), common.portrait(area)],
        list(_cautions(cleaning)),
        exhibits,
    )


def _by_date(value: Any) -> dict[Any, Any]:
    return value if isinstance(value, dict) else {None: value}


def _scores(cleaning: Cleaning, variant: Variant, rows: Integers | None = None) -> list[Agreement]:
    """Outliers included; cleaned and scored as in the paper; cleaned and scored fairly."""
    survey, cleaned = cleaning.area.survey, cleaning.tried[variant]
    included = cleaning.tried[variant._replace(cleaned=False)]
    pairs = (
        (survey.values, included.fair),
        (cleaned.cleaned_values, cleaned.own),
        (survey.values, cleaned.fair),
    )
    return [agreement(survey, observed, predicted, rows) for observed, predicted in pairs]


def _paired(cleaning: Cleaning) -> list[Variant]:
    return [v for v in cleaning.tried if v.cleaned and v._replace(cleaned=False) in cleaning.tried]


def _findings(cleaning: Cleaning) -> Iterator[str]:
    survey = cleaning.area.survey
    for name, cleaned in cleaning.cleanings.items():
        scores = [_scores(cleaning, v) for v in _paired(cleaning) if v.transform == name]
        if not cleaned.outliers.any():
            yield f"Under the {name} transform no value was flagged in the full data."
        elif scores:
            paper, fair = (np.mean([s[k].rmse / s[0].rmse - 1 for s in scores]) for k in (1, 2))
            yield (
                f"Under the {name} transform {counted(int(cleaned.outliers.sum()), 'value')} "
                f"of {len(survey)} were flagged. Averaged over the models, cleaning changes the "
                f"RMSE by {paper:+.1%} by the paper's score, and by {fair:+.1%} by the fair one."
            )
    yield (
        "The paper's score compares predictions with the cleaned values, from which the hardest to "
        "predict are gone. The fair score compares them with what was counted."
    )
    rmse = agreement(survey, survey.values, cleaning.tried[cleaning.best].fair).rmse
    yield f"The map uses the variant with the smallest fair RMSE, {number(rmse)}: {cleaning.best}."


def _cautions(cleaning: Cleaning) -> Iterator[str]:
    for name, cleaned in cleaning.cleanings.items():
        thresholds = list(_by_date(cleaned.threshold).values())
        if undefined := thresholds.count(None):
            yield (
                f"Under the {name} transform the threshold M is undefined on {undefined} of "
                f"{counted(len(thresholds), 'date')}, where nothing is flagged; Table 1 says why. "
                "threshold= sets one, on the transformed scale."
            )
    if odd := sum(tried.modelled.status != Status.CONVERGED for tried in cleaning.tried.values()):
        yield (
            f"{odd} of {len(cleaning.tried)} fits found no sill or no structure; their ranges "
            "and relative nuggets mean little."
        )
    if cleaning.area.description.zeros > 0.2:
        yield "Over 20% of the counts are zero, where the paper finds no transform satisfactory."


def _date(cleaning: Cleaning, label: object) -> dict[str, object]:
    return {cleaning.area.file.by or "date": "all" if label is None else label}


def _table1(cleaning: Cleaning) -> Iterator[Table]:
    rows, survey = Rows(), cleaning.area.survey
    for label, own in survey.group_rows():
        counts = survey.values[own]
        for name, cleaned in cleaning.cleanings.items():
            rows.start(
                {
                    **_date(cleaning, label),
                    "transform": name,
                    "threshold is": _by_date(cleaned.status)[label],
                }
            )
            rows.add("mean", float(counts.mean()))
            rows.add(
                "variance_to_mean",
                float(counts.var(ddof=1) / (counts.mean() or math.nan)),
                "variance / mean",
            )
            rows.add("zeros", 100 * float(np.mean(counts == 0)), "zeros, %")
            rows.add("threshold", _by_date(cleaned.threshold)[label], "M")
            rows.add("outliers", 100 * float(cleaned.outliers[own].mean()), "outliers, %")
    note = "An outlier lies more than M from its date's median, on the transformed scale."
    yield from rows.table("table1", "Table 1. Aggregation, zeros and outliers", note)


def _table2(cleaning: Cleaning) -> Iterator[Table]:
    rows = Rows()
    for variant, tried in cleaning.tried.items():
        model, outliers = tried.modelled.model, "cleaned" if variant.cleaned else "included"
        rows.start(
            {
                "transform": variant.transform,
                "outliers": outliers,
                "model": variant.model,
                "status": tried.modelled.status.value,
            }
        )
        rows.add("nugget", float(model.nugget))
        rows.add("sill", float(model.sill))
        rows.add("relative_nugget", model.nugget / model.sill)
        rows.add("range", model.parameters().get("range"))
        rows.add("q_star", tried.modelled.objective, "Q*")
    note = (
        "Pooled over the dates, with pairs within a date only. Q* is the weighted sum of "
        "squares that the fit minimises."
    )
    yield from rows.table("table2", "Tables 2 and 3. Variogram models", note)


def _add_scores(rows: Rows, included: Agreement, paper: Agreement, fair: Agreement) -> None:
    for key, heading, own in (
        ("included", "included", included),
        ("paper", "paper's", paper),
        ("fair", "fair", fair),
    ):
        rows.add(f"rmse_{key}", own.rmse, f"RMSE {heading}")
    rows.add("r_included", included.correlation, "r included", decimals=2)
    for key, heading, own in (("paper", "paper's", paper), ("fair", "fair", fair)):
        z, p = own.fisher_test(included)
        rows.add(f"r_{key}", own.correlation, f"r {heading}", decimals=2)
        rows.add(f"fisher_z_{key}", z, f"Z {heading}", decimals=2)
        rows.add(f"p_{key}", p, f"p {heading}", decimals=3)


def _table4(cleaning: Cleaning) -> Iterator[Table]:
    rows = Rows()
    for variant in _paired(cleaning):
        rows.start({"transform": variant.transform, "model": variant.model})
        _add_scores(rows, *_scores(cleaning, variant))
    note = (
        "Leave-one-out on the scale of the counts, with r taken within dates. Included: no "
        "cleaning. Paper's: cleaned, and scored against the cleaned values. Fair: cleaned without "
        "the left-out site, and scored against the counts. Fisher's Z tests each r against the "
        "included one."
    )
    yield from rows.table("table4", "Table 4. Cross-validation", note)


def _table4_by_date(cleaning: Cleaning) -> Iterator[Table]:
    rows = Rows()
    for label, own in cleaning.area.survey.group_rows():
        for variant in _paired(cleaning) if label is not None else ():
            rows.start(
                {**_date(cleaning, label), "transform": variant.transform, "model": variant.model}
            )
            _add_scores(rows, *_scores(cleaning, variant, own))
    yield from rows.table(
        "table4_by_date", "Cross-validation, date by date", "The columns are those of Table 4."
    )


def _figure1(cleaning: Cleaning) -> Picture:
    survey, file = cleaning.area.survey, cleaning.area.file
    dates = {
        "all" if label is None else str(label): survey.values[rows]
        for label, rows in survey.group_rows()
    }
    figure, (ax,) = panels(1, 2.4)
    errors = [counts.std(ddof=1) / math.sqrt(len(counts)) for counts in dates.values()]
    ax.errorbar(
        range(len(dates)),
        [c.mean() for c in dates.values()],
        errors,
        fmt="o-",
        markersize=4,
        color=colour(0),
        linewidth=1,
    )
    step = math.ceil(len(dates) * (2 + max(map(len, dates))) / 75)
    ax.set_xticks(range(0, len(dates), step), [short(date, 20) for date in dates][::step])
    ax.set(xlabel=short(file.by or ""), ylabel=f"mean {short(file.value)}", ylim=0)
    return Picture(
        "figure1",
        "Figure 1. Mean density",
        "Bars are standard errors that ignore spatial correlation.",
        figure,
    )


def _figure2(cleaning: Cleaning) -> Picture:
    survey, file = cleaning.area.survey, cleaning.area.file
    options = [
        (name, label, rows) for name in cleaning.cleanings for label, rows in survey.group_rows()
    ]
    name, label, rows = max(options, key=lambda o: cleaning.cleanings[o[0]].outliers[o[2]].sum())
    cleaned, sites = cleaning.cleanings[name], survey.sites.take(rows)
    after = cleaning.transforms[name].backward(cleaned.survey.values[rows])
    figure, axes = map_panels(2, sites)
    flagged = sites.unwrapped[cleaned.outliers[rows]]
    for ax, title, values in zip(
        axes, ("as counted", "cleaned"), (survey.values[rows], after), strict=True
    ):
        draw_values(ax, sites, values, short(file.value))
        ax.scatter(
            flagged[:, 0],
            flagged[:, 1],
            marker="X",
            s=30,
            c="white",
            edgecolors="black",
            linewidths=0.5,
        )
        ax.set(title=title, xlabel=short(file.x), ylabel=short(file.y))
    when = "" if label is None else f" on {file.by} {label}, which has the most outliers"
    caption = f"Crosses mark what the {name} transform flags{when}. Each panel has its own scale."
    return Picture("figure2", "Figure 2. Before and after cleaning", caption, figure)


def _variograms(cleaning: Cleaning) -> Picture:
    places = list(dict.fromkeys((variant.transform, variant.model) for variant in cleaning.tried))
    figure, axes = panels(len(places), 2.1)
    for variant, tried in cleaning.tried.items():
        ax, modelled = axes[places.index((variant.transform, variant.model))], tried.modelled
        reach = cleaning.area.survey.sites.diameter / 2
        draw_variogram(ax, modelled.variogram, modelled.model, reach, int(variant.cleaned))
        ax.set_title(short(f"{variant.transform}, {variant.model}"))
    legend(
        figure,
        [Line2D([], [], color=colour(i), marker="o") for i in (0, 1)],
        ["outliers included", "outliers cleaned"],
    )
    return Picture("variograms", "The pooled variograms", "On the transformed scales.", figure)
