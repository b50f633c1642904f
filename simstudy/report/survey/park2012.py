"""The counterparts of Park et al.'s Tables 1 to 4 and Figures 1 and 2."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.lines import Line2D

from simstudy.analysis.recipes.park2012 import Cleaning
from simstudy.errors import counted
from simstudy.geostat.arrays import Integers
from simstudy.geostat.status import Status
from simstudy.report.drawing import draw_values, draw_variogram, map_panels
from simstudy.report.figures import Picture, dashes, legend, panels, style
from simstudy.report.labels import Labels
from simstudy.report.methodology import Methodology
from simstudy.report.page import Page
from simstudy.report.prose import capital, listed, number, short
from simstudy.report.survey import data, maps
from simstudy.report.survey.methodology import methodology
from simstudy.report.tables import Entry, Record, Table

_WORDS = {"included": "included", "paper": "paper's", "fair": "fair"}
_MEANINGS = {
    "included": "not cleaned",
    "fair": "cleaned, fair score",
    "paper": "cleaned, paper's score",
}
_MEASURES = {"rmse": "RMSE", "r": "r", "fisher_z": "Z", "p": "p"}
_HEADINGS = {f"{m}_{w}": f"{_MEASURES[m]} {_WORDS[w]}" for m in _MEASURES for w in _WORDS}
_DECIMALS = {f"{m}_{w}": n for m, n in (("r", 2), ("fisher_z", 2), ("p", 3)) for w in _WORDS}
_TWO_SCORES = (
    "The fair score compares predictions with what was counted, and the paper's with the cleaned "
    "values, from which the hardest to predict are gone."
)


def page(cleaning: Cleaning) -> Page:
    area, verdicts = cleaning.area, [*_verdicts(cleaning)]
    rmse, best = number(cleaning.fair_rmse), cleaning.mapped.method.replace("_", " ")
    return Page(
        title=f"Does cleaning outliers improve the kriging of {short(area.file.value, 60)}?",
        answer=[*verdicts[:2], _TWO_SCORES],
        opening=[_changes(cleaning), _table4(cleaning)],
        lead=f"{data.lead(area)} The analysis and the numbering follow Park et al. (2012).",
        findings=[
            *verdicts[2:],
            f"The map uses the variant with the smallest fair RMSE, {rmse}: {best}.",
            data.portrait(area),
        ],
        cautions=[*_cautions(cleaning)],
        exhibits=[
            *(make(cleaning) for make in (_table1, _table2, _figure1, _figure2, _variograms)),
            maps.map_picture(area, cleaning.mapped, capital(best)),
        ],
        methodology=_methodology(cleaning),
        diagnostics=[_table4_by_date(cleaning), data.description_table(area)],
        labels=Labels({"transform.fourth_root": "fourth root"}),
    )


def _methodology(cleaning: Cleaning) -> Methodology:
    transforms = listed([name.replace("_", " ") for name in cleaning.cleanings], "or")
    families = listed(list(dict.fromkeys(variant.model for variant in cleaning.tried)), "or")
    return methodology(
        cleaning.area,
        "We asked whether cleaning outliers improves kriging, as Park et al. (2012) did.",
        f"We took the {transforms} transform of the values, and flagged those further than a "
        "threshold from their date's median. With and without cleaning those, we fitted the "
        f"{families} model to the variogram, pooled over the dates, and used ordinary kriging.",
        "We judged each variant by the root mean squared error (RMSE) and the correlation of its "
        "leave-one-out predictions, on the scale of the counts.",
    )


def _by_date(value: Any) -> dict[Any, Any]:
    return value if isinstance(value, dict) else {None: value}


def _under(transform: str) -> str:
    return f"Under the {transform.replace('_', ' ')} transform"


def _verdicts(cleaning: Cleaning) -> Iterator[str]:
    for name, cleaned in cleaning.cleanings.items():
        if not cleaned.outliers.any():
            yield f"{_under(name)} no value was flagged in the full data."
        elif change := cleaning.changes(name):
            fair, paper = (f"{change[key]:+z.1%}".replace("-", "−") for key in ("fair", "paper"))
            yield (
                f"{_under(name)}, cleaning {counted(int(cleaned.outliers.sum()), 'value')} of "
                f"{len(cleaned.outliers)} changes the RMSE by {fair} by a fair score, and by "
                f"{paper} by the paper's."
            )


def _changes(cleaning: Cleaning) -> Picture:
    agreements = cleaning.agreements(None)
    (figure, (ax,)), marks = panels(1, 0.9 + 0.24 * len(agreements)), {}
    for index, (key, meaning) in enumerate(_MEANINGS.items()):
        errors = [own[key].rmse if key in own else math.nan for own in agreements.values()]
        rows = np.arange(len(errors)) + 0.15 * (index - 1)
        (marks[meaning],) = ax.plot(errors, rows, linestyle="", **style(index, 5))
    names = [short(f"{own.transform.replace('_', ' ')}, {own.model}") for own in agreements]
    ax.set_yticks(range(len(names)), names)
    ax.set(xlabel="Leave-one-out RMSE", ylim=(len(names) - 0.5, -0.5))
    ax.grid(axis="y", color="#eeeeee")
    legend(figure, marks)
    caption = "Lower is better. The answer's percentages are averages over the models."
    return Picture("cleaning", "The error with and without cleaning", caption, figure)


def _cautions(cleaning: Cleaning) -> Iterator[str]:
    for name, cleaned in cleaning.cleanings.items():
        thresholds = list(_by_date(cleaned.threshold).values())
        if undefined := thresholds.count(None):
            yield (
                f"{_under(name)} the threshold M is undefined on {undefined} of "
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


def _table1(cleaning: Cleaning) -> Table:
    rows = []
    for label, own in cleaning.area.survey.group_rows():
        for name, cleaned in cleaning.cleanings.items():
            status, threshold = _by_date(cleaned.status)[label], _by_date(cleaned.threshold)[label]
            flagged = 100 * np.count_nonzero(cleaned.outliers[own]) / len(own)
            values = {**cleaning.aggregation(own), "threshold": threshold, "outliers": flagged}
            labels = _date(cleaning, label) | {"transform": name, "threshold is": status}
            rows.append((labels, values))
    note = "An outlier lies more than M from its date's median, on the transformed scale."
    headings = {"variance_to_mean": "variance / mean", "threshold": "M"}
    headings |= {name: f"{name}, %" for name in ("zeros", "outliers")}
    return Table("table1", "Table 1. Aggregation, zeros and outliers", note, rows, headings)


def _table2(cleaning: Cleaning) -> Table:
    rows = []
    for variant, tried in cleaning.tried.items():
        model, status = tried.modelled.model, tried.modelled.status.value
        labels = {name: getattr(variant, name) for name in ("transform", "outliers", "model")}
        values = {
            "nugget": float(model.nugget),
            "sill": float(model.sill),
            "relative_nugget": model.nugget / model.sill,
            "range": model.parameters().get("range"),
            "q_star": tried.modelled.objective,
        }
        rows.append((labels | {"status": status}, values))
    note = (
        "Pooled over the dates, with pairs within a date only. Q* is the weighted sum of "
        "squares that the fit minimises."
    )
    return Table("table2", "Tables 2 and 3. Variogram models", note, rows, {"q_star": "Q*"})


def _scores(cleaning: Cleaning, date: Record, rows: Integers | None) -> Iterator[Entry]:
    for variant, scores in cleaning.agreements(rows).items():
        values = {f"rmse_{key}": own.rmse for key, own in scores.items()}
        for key, own in scores.items():
            values[f"r_{key}"] = own.correlation
            if key != "included":
                values[f"fisher_z_{key}"], values[f"p_{key}"] = own.fisher_test(scores["included"])
        yield {**date, "transform": variant.transform, "model": variant.model}, values


def _table4(cleaning: Cleaning) -> Table:
    note = (
        "Leave-one-out on the scale of the counts, with r taken within dates. Included: no "
        "cleaning. Paper's: cleaned, and scored against the cleaned values. Fair: cleaned without "
        "the left-out site, and scored against the counts. Fisher's Z tests each r against the "
        "included one."
    )
    rows = list(_scores(cleaning, {}, None))
    return Table("table4", "Table 4. Cross-validation", note, rows, _HEADINGS, _DECIMALS)


def _table4_by_date(cleaning: Cleaning) -> Table:
    rows: list[Entry] = []
    for label, own in cleaning.area.survey.group_rows():
        if label is not None:
            rows += _scores(cleaning, _date(cleaning, label), own)
    title, note = "Cross-validation, date by date", "The columns are those of Table 4."
    return Table("table4_by_date", title, note, rows, _HEADINGS, _DECIMALS)


def _figure1(cleaning: Cleaning) -> Picture:
    survey, file = cleaning.area.survey, cleaning.area.file
    dates = ["all" if label is None else str(label) for label, _ in survey.group_rows()]
    figure, (ax,) = panels(1, 2.4)
    means, errors = np.array(cleaning.densities()).T
    ax.errorbar(range(len(dates)), means, errors, **style(0))
    step = math.ceil(len(dates) * (2 + max(map(len, dates))) / 75)
    ax.set_xticks(range(0, len(dates), step), [short(date, 20) for date in dates[::step]])
    ax.set(xlabel=short(file.by or ""), ylabel=f"mean {short(file.value)}", ylim=0)
    caption = "Bars are standard errors that ignore spatial correlation."
    return Picture("figure1", "Figure 1. Mean density", caption, figure)


def _figure2(cleaning: Cleaning) -> Picture:
    survey, file = cleaning.area.survey, cleaning.area.file
    options = [(name, *group) for name in cleaning.cleanings for group in survey.group_rows()]
    name, label, rows = max(options, key=lambda o: cleaning.cleanings[o[0]].outliers[o[2]].sum())
    cleaned, sites = cleaning.cleanings[name], survey.sites.take(rows)
    after = cleaning.transforms[name].backward(cleaned.survey.values[rows])
    figure, axes = map_panels(2, sites)
    x, y = sites.unwrapped[cleaned.outliers[rows]].T
    shown = {"as counted": survey.values[rows], "cleaned": after}
    for ax, (title, values) in zip(axes, shown.items(), strict=True):
        draw_values(ax, sites, values, short(file.value))
        ax.scatter(x, y, marker="X", s=30, c="white", edgecolors="black", linewidths=0.5)
        data.name_axes(ax, cleaning.area, title)
    when = "" if label is None else f" on {file.by} {label}, which has the most outliers"
    caption = f"Crosses mark what the {name} transform flags{when}. Each panel has its own scale."
    return Picture("figure2", "Figure 2. Before and after cleaning", caption, figure)


def _variograms(cleaning: Cleaning) -> Picture:
    places = list(dict.fromkeys((variant.transform, variant.model) for variant in cleaning.tried))
    figure, axes = panels(len(places), 2.1)
    for variant, tried in cleaning.tried.items():
        ax, modelled = axes[places.index((variant.transform, variant.model))], tried.modelled
        reach = cleaning.area.survey.sites.diameter / 2
        draw_variogram(ax, modelled, reach, int(variant.cleaned))
        ax.set_title(short(f"{variant.transform}, {variant.model}"))
    lines = [Line2D([], [], ls=dashes(index), **style(index)) for index in (0, 1)]
    legend(figure, {"outliers included": lines[0], "outliers cleaned": lines[1]})
    return Picture("variograms", "The pooled variograms", "On the transformed scales.", figure)
