"""The figures of a study's predictions."""

import json
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
import seaborn
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from simstudy.config.keys import Where
from simstudy.geostat.arrays import Floats
from simstudy.report import figures
from simstudy.report.figures import GUIDE, Picture, colour, legend, panels, short, style
from simstudy.report.imitation import imitation_picture
from simstudy.report.study.layouts import LOOPS, CellPanels, legend_of_methods, nested_loop
from simstudy.report.study.tables import title_of
from simstudy.study.summary import CellSummary, MethodSummary, Summary

_BOXES = "Boxes span the quartiles, and whiskers the values within 1.5 times that span of them."

Boxes = Callable[[CellSummary], dict[str, Floats]]
"""The values in each method's box."""


def _ratios(cell: CellSummary) -> dict[str, Floats]:
    return {m: own.contest.ratios for m, own in cell.rivals.items() if len(own.contest.ratios)}


def _errors(cell: CellSummary) -> dict[str, Floats]:
    errors = {method: own.series["rmspe"] for method, own in cell.methods.items()}
    return {m: own[np.isfinite(own)] for m, own in errors.items() if np.isfinite(own).any()}


def _boxplots(summary: Summary, layout: CellPanels, boxes: Boxes, label: str) -> Figure:
    figure, axes = layout.draw(label, share=False)
    used = {m for cells in layout.panels.values() for cell in cells.values() for m in boxes(cell)}
    palette = {m: colour(index) for index, m in enumerate(summary.methods) if m in used}
    for ax, cells in zip(axes, layout.panels.values(), strict=True):
        frames = [
            pd.DataFrame({"place": place, "method": method, "value": values})
            for place, cell in cells.items()
            for method, values in boxes(cell).items()
        ]
        if frames:
            data = pd.concat(frames, ignore_index=True)
            dense = len(data) > 100_000  # Rasterising is slow, and only then makes a smaller PDF.
            seaborn.boxplot(
                data, x="place", y="value", hue="method", order=range(len(layout.levels)),
                hue_order=[m for m in palette if m in set(data["method"])], palette=palette,
                saturation=1, gap=0.2, linewidth=0.7, linecolor="#222222", legend=False, ax=ax,
                flierprops={"marker": ".", "markersize": 2, "alpha": 0.5, "rasterized": dense},
            )  # fmt: skip
            if 0 < 4 * data["value"].min() < data["value"].max():
                figures.log_y(ax)
        layout.label(ax)
    legend(figure, {m: Patch(fc=own, ec="#222222", lw=0.7) for m, own in palette.items()})
    return figure


def ratio_boxplots(summary: Summary, where: Where, name: str, title: str) -> Iterator[Picture]:
    if cells := [cell for cell in summary.where(where) if _ratios(cell)]:
        baselines = list(dict.fromkeys(cell.baseline for cell in cells))
        layout = CellPanels(summary, cells)
        other = short(baselines[0], 24) if len(baselines) == 1 else "the baseline"
        figure = _boxplots(summary, layout, _ratios, f"RMSPE / RMSPE of {other}")
        for ax in figure.axes:
            ax.axhline(1, **GUIDE, zorder=0)
        caption = (
            "Efficiency ratios, one a replicate; above 1 favours the baseline "
            f"({' or '.join(baselines)}). {_BOXES} Each panel has its own scale.{layout.remark}"
        )
        yield Picture(name, title, caption, figure)


def error_boxplots(summary: Summary) -> Iterator[Picture]:
    if cells := [cell for cell in summary.cells if _errors(cell)]:
        layout = CellPanels(summary, cells)
        figure = _boxplots(summary, layout, _errors, "RMSPE")
        yield Picture("boxplots", "RMSPE by replicate", _BOXES + layout.remark, figure)


def estimates(summary: Summary, score: str, name: str) -> Picture:
    cells_scored = [cell for cell in summary.cells if _errors(cell)]
    layout = CellPanels(summary, cells_scored)
    figure, axes = layout.draw(f"mean {title_of(score)}", share=score == "coverage")
    for ax, cells in zip(axes, layout.panels.values(), strict=True):
        for index, method in enumerate(summary.methods):
            own = {x: m.mean(score) for x, cell in cells.items() if (m := cell.methods.get(method))}
            x = np.array(list(own)) + 0.6 * ((index + 0.5) / len(summary.methods) - 0.5)
            values, errors = np.array(list(own.values())).reshape(-1, 2).T
            ax.errorbar(x, values, 1.96 * errors, linestyle="", **style(index))
        if score == "coverage" and summary.level:
            ax.axhline(summary.level, **GUIDE, zorder=0)
        layout.label(ax)
    legend_of_methods(figure, summary, cells_scored)
    caption = (
        "Means with 95% Monte Carlo intervals. Methods share their samples, so overlapping "
        f"intervals can hide a clear paired difference.{layout.remark}"
    )
    return Picture(name, f"Mean {title_of(score)}", caption, figure)


def all_cells(summary: Summary) -> Picture:
    cells = [cell for cell in summary.cells if _errors(cell)]
    if any(cell.rivals for cell in cells):
        figure = nested_loop(summary, cells, {"mean RMSPE / baseline's": _mean_ratio})
    else:
        figure = nested_loop(summary, cells, {"mean RMSPE": lambda own: own.mean("rmspe").value})
    return Picture("nested_loop", "All cells at a glance", LOOPS, figure)


def _mean_ratio(own: MethodSummary) -> float:
    return own.contest.efficiency_ratio.value


def designs(summary: Summary, name: str, title: str) -> Iterator[Picture]:
    examples = json.loads(summary.results.attrs.get("examples", "{}"))
    if not examples:
        return
    figure, axes = panels(len(examples), 3.3)
    for ax, (label, example) in zip(axes, examples.items(), strict=True):
        nodes, sample = np.array(example["nodes"]), example["sample"]
        node = ax.scatter(nodes[:, 0], nodes[:, 1], s=2, color="#AAAAAA", linewidths=0)
        site = ax.scatter(nodes[sample, 0], nodes[sample, 1], s=16, color=colour(0), linewidths=0)
        ax.set(title=f"{short(label)} (n = {len(sample)})", xlabel="x", ylabel="y", aspect="equal")
    legend(figure, {"sampled site": site, "other node of the field": node})
    yield Picture(name, title, "The sample of the first replicate under each design.", figure)


def own_figures(summary: Summary) -> Iterator[Picture]:
    """Those that the study is about: a paper's, or the check against a survey."""
    if summary.imitation:
        yield imitation_picture(summary.imitation)
    for name, exhibit in summary.study.paper.figures.items() if summary.study.paper else ():
        if exhibit.kind == "designs":
            yield from designs(summary, name, exhibit.title)
        else:
            yield from ratio_boxplots(summary, exhibit.where, name, exhibit.title)


def all_figures(summary: Summary) -> Iterator[Picture]:
    if "rmspe" not in summary.scores:
        return
    yield all_cells(summary)
    if not (summary.study.paper and summary.study.paper.figures):
        yield from ratio_boxplots(summary, {}, "ratios", "Efficiency ratios")
    yield from error_boxplots(summary)
    for place, score in enumerate(score for score in summary.scores if score != "bias"):
        suffix = score if score.isidentifier() else place
        yield estimates(summary, score, "estimates" if score == "rmspe" else f"estimates_{suffix}")
