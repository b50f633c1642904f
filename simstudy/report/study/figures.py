"""The figures of a study's predictions."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from simstudy.config.keys import Where
from simstudy.geostat.arrays import Floats
from simstudy.report.drawing import draw_boxes
from simstudy.report.figures import GUIDE, Picture, colour, legend, log_scale, panels
from simstudy.report.prose import short
from simstudy.report.study import layouts
from simstudy.report.study.charts import LOOPS, Chart, nested_loop
from simstudy.report.study.layouts import CellPanels, Cells
from simstudy.report.study.view import View, shown_mean
from simstudy.study.summary import CellSummary

_BOXES = (
    "Boxes span the quartiles about a marked median, and whiskers the values within 1.5 times that "
    "span of them. Each panel has its own scale."
)

Boxes = Callable[[CellSummary], dict[str, Floats]]
"""The values in each method's box."""


def _ratios(cell: CellSummary) -> dict[str, Floats]:
    return {m: own.contest.ratios for m, own in cell.rivals.items() if len(own.contest.ratios)}


def _errors(cell: CellSummary) -> dict[str, Floats]:
    errors = {method: own.series["rmspe"] for method, own in cell.methods.items()}
    return {m: own[np.isfinite(own)] for m, own in errors.items() if np.isfinite(own).any()}


def _boxplots(
    view: View, chosen: Sequence[CellSummary], boxes: Boxes, label: str, guide: float | None = None
) -> tuple[Callable[[], Figure], str]:
    """How to draw them, and what the caption must say."""
    by_method = [boxes(cell) for cell in chosen]
    values = [{view.method(m): own for m, own in cell.items()} for cell in by_method]
    cells = view.cells(chosen, {method for cell in by_method for method in cell})
    if len(chosen) > 1 and len(cells.series) <= layouts.MOST_SERIES:
        layout = CellPanels(cells)
        return partial(_grouped_boxes, cells, layout, values, label, guide), _BOXES + layout.remark
    shown = values[: layouts.MOST_PANELS if len(cells.series) <= 10 else 6]
    remark = layouts.part_shown(len(shown), len(values))
    return partial(_named_boxes, cells, shown, label, guide), _BOXES + remark


def _draw(
    ax: Axes, boxes: Sequence[tuple[float, int, Floats]], width: float, guide: float | None, on: str
) -> None:
    """Each box has a place, a series and values, which lie `on` the x or the y axis."""
    places, series, samples = zip(*boxes, strict=True)
    draw_boxes(ax, samples, places, width, series, upright=on == "y")
    every = np.concatenate(samples)
    if 0 < 4 * every.min() < every.max():
        log_scale(ax, on)
    if guide is not None:
        (ax.axhline if on == "y" else ax.axvline)(guide, **GUIDE, zorder=0)


def _grouped_boxes(
    cells: Cells,
    layout: CellPanels,
    values: Sequence[Mapping[str, Floats]],
    label: str,
    guide: float | None,
) -> Figure:
    figure, axes = layout.draw(label, share=False)
    for ax, shown in zip(axes, layout.panels, strict=True):
        order = [name for name in cells.series if any(name in values[c] for c in shown.values())]
        width = 0.8 / len(order)
        boxes = [
            (x - 0.4 + width * (order.index(name) + 0.5), cells.series[name], own)
            for x, cell in shown.items()
            for name, own in values[cell].items()
        ]
        _draw(ax, boxes, 0.8 * width, guide, "y")
        layout.label(ax)
    cells.add_legend(figure)
    return figure


def _named_boxes(
    cells: Cells, values: Sequence[Mapping[str, Floats]], label: str, guide: float | None
) -> Figure:
    figure, axes = layouts.named_rows(cells, len(values), label, share=False)
    rows = list(cells.series)
    for ax, own in zip(axes, values, strict=True):
        _draw(ax, [(rows.index(n), cells.series[n], own[n]) for n in own], 0.65, guide, "x")
    return figure


def _ratio_boxplots(view: View, where: Where, name: str, title: str) -> Iterator[Picture]:
    if cells := [cell for cell in view.summary.where(where) if _ratios(cell)]:
        baselines = view.baselines(cells)
        draw, remark = _boxplots(view, cells, _ratios, "RMSPE over the baseline's", 1.0)
        yield Picture(
            name, title, f"One ratio a replicate; above 1 favours {baselines}. {remark}", draw
        )


def _means(view: View, score: str, name: str) -> Iterator[Picture]:
    mean, in_percent, level = partial(shown_mean, score), score == "coverage", view.summary.level
    ideal = 100 * level if in_percent and level else None
    scored = [
        (c, {m for m, own in c.methods.items() if np.isfinite(mean(own)[0])})
        for c in view.summary.cells
    ]
    cells, title = [cell for cell, own in scored if own], f"Mean {view.labels.name(score)}"
    numbers = view.numbers(cells, f"{title}, %" if in_percent else title, mean, ideal)
    chart = Chart(view.cells(cells, {method for _, own in scored for method in own}), numbers)
    caption = chart.remark
    if len(chart.cells.series) > 1:
        caption += (
            " Methods share their samples, so that two can differ clearly within those errors."
        )
    yield Picture(name, title, caption, chart.draw)


def _all_cells(view: View) -> Iterator[Picture]:
    cells = [cell for cell in view.summary.cells if _errors(cell)]
    if len(cells) < 4:
        return
    if any(cell.rivals for cell in cells):
        name = "RMSPE relative to the baseline, %"
        numbers = view.numbers(cells, name, lambda own: own.contest.excess, 0.0)
    else:
        numbers = view.numbers(cells, "Mean RMSPE", lambda own: own.mean("rmspe"))
    draw = partial(nested_loop, view.cells(cells), [numbers])
    yield Picture("nested_loop", "All scenarios at a glance", LOOPS, draw)


def _designs(view: View, name: str, title: str) -> Iterator[Picture]:
    examples = json.loads(view.summary.results.attrs.get("examples", "{}"))
    if not examples:
        return
    figure, axes = panels(len(examples), 3.3)
    for ax, (label, example) in zip(axes, examples.items(), strict=True):
        nodes, sample = np.array(example["nodes"]), example["sample"]
        node = ax.scatter(nodes[:, 0], nodes[:, 1], s=2, color="#AAAAAA", linewidths=0)
        site = ax.scatter(nodes[sample, 0], nodes[sample, 1], s=16, color=colour(0), linewidths=0)
        shown = short(view.labels.level("sampling", label))
        ax.set(title=f"{shown} (n = {len(sample)})", xlabel="x", ylabel="y", aspect="equal")
    legend(figure, {"sampled site": site, "other node of the field": node})
    yield Picture(name, title, "The sample of the first replicate under each design.", figure)


def paper_figures(view: View) -> Iterator[Picture]:
    paper = view.summary.study.paper
    for name, exhibit in paper.figures.items() if paper else ():
        if exhibit.kind == "designs":
            yield from _designs(view, name, exhibit.title)
        else:
            yield from _ratio_boxplots(view, exhibit.where, name, exhibit.title)


def score_figures(view: View) -> Iterator[Picture]:
    summary = view.summary
    if "rmspe" not in summary.scores:
        return
    for place, score in enumerate(score for score in summary.scores if score != "bias"):
        suffix = score if score.isidentifier() else place
        yield from _means(view, score, "estimates" if score == "rmspe" else f"estimates_{suffix}")
    yield from _all_cells(view)
    if not (summary.study.paper and summary.study.paper.figures):
        yield from _ratio_boxplots(view, {}, "ratios", "Efficiency ratios")
    draw, caption = _boxplots(view, [c for c in summary.cells if _errors(c)], _errors, "RMSPE")
    yield Picture("boxplots", "RMSPE by replicate", caption, draw)
