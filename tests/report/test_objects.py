"""Tables and figures as objects, in a notebook, on paper and in grey."""

import itertools
import re
import shutil
import subprocess
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

import simstudy as ss
from simstudy.report.figures import style, styled
from simstudy.report.labels import Labels
from simstudy.report.study.charts import Chart
from simstudy.report.study.layouts import Cells, Numbers
from simstudy.report.tables import Table
from tests.studies import run, small_study

HOSTILE = r"<b>$x^$ 5% & _a_ \b σ"


@pytest.mark.usefixtures("unpainted")
def test_the_objects_are_the_files():
    small_study("design: {dependence.range: [10, 40], method: [traditional, mean]}")
    report = ss.report_study(run("report=true"))
    assert set(report.figures) == {path.stem for path in Path("run/figures").iterdir()}
    assert set(report.tables) == {path.stem for path in Path("run/tables").iterdir()}
    stored = pd.read_csv("run/tables/scores.csv")
    pd.testing.assert_frame_equal(report.tables["scores"].frame(), stored)
    assert report.answer == ss.report_study("run").answer
    with pytest.raises(ss.InputError, match="whole results"):
        ss.report_study(report.data.sel({"method": "mean"}))


def test_a_figure_keeps_its_labels_as_text_when_the_user_saves_it():
    small_study("design: {method: [traditional, mean]}")
    report = ss.report_study(run(), {"mean": HOSTILE})
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        report.figures["overview"].savefig("own.svg")
    assert r"&lt;b&gt;$x^$ 5% &amp; _a_ \b σ" in Path("own.svg").read_text(encoding="utf-8")
    assert report.figures["overview"]._repr_png_().startswith(b"\x89PNG")
    for html in (report._repr_html_(), report.tables["overview"]._repr_html_()):
        assert "&lt;b&gt;$x^$" in html
        assert "<style" not in html
    assert "data:image/png" in report._repr_html_()


def test_many_series_differ_in_grey():
    assert len({(own["marker"], own["fillstyle"]) for own in map(style, range(32))}) == 32


@pytest.mark.parametrize(
    ("shape", "count"), [((5, 5, 4), 15), ((1,), 15), ((4, 3), 9), ((3, 8), 4)]
)
def test_every_number_is_drawn_and_no_labels_collide(shape, count):
    names = [f"Method number {index}" for index in range(count)]
    levels = [
        {f"factor{place}": f"level {own}" for place, own in enumerate(cell)}
        for cell in itertools.product(*map(range, shape))
    ]
    values = np.random.default_rng(0).uniform(size=(len(levels), count))
    by_cell = [{n: (own, 0.01) for n, own in zip(names, row, strict=True)} for row in values]
    cells = Cells(levels, {name: index for index, name in enumerate(names)}, Labels())
    with styled():
        figure = Chart(cells, Numbers("Score", by_cell)).draw()
    FigureCanvasAgg(figure).draw()
    drawn = [image.get_array() for ax in figure.axes for image in ax.images]
    drawn += [line.get_xydata() for ax in figure.axes for line in ax.lines]
    assert np.isin(values, np.concatenate([np.ravel(own) for own in drawn])).all()
    assert figure.get_figheight() < 10
    for axis in (axis for ax in figure.axes for axis in (ax.xaxis, ax.yaxis)):
        texts = [own for own in axis.get_ticklabels() if own.get_rotation() in (0, 90)]
        boxes = [own.get_window_extent() for own in texts]
        assert not any(one.overlaps(other) for one, other in itertools.pairwise(boxes))


def large_table():
    rows = [
        (
            {"case": f"{HOSTILE} {row}"},
            {f"a long heading {c}": (1000.0 * row + c, 1.0) for c in range(15)},
        )
        for row in range(100)
    ]
    return Table("t", HOSTILE, "A note.", rows)


def test_a_table_that_is_continued_loses_no_number():
    found = re.findall(r"([\d,]+) \$\\pm\$", large_table().latex())
    expected = [1000 * row + column for row in range(100) for column in range(15)]
    assert sorted(int(own.replace(",", "")) for own in found) == expected


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_typesets_a_large_table_within_the_page():
    start = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    Path("paper.tex").write_text(rf"{start}{large_table().latex()}\end{{document}}", "utf-8")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "paper.tex"]
    log = subprocess.run(
        command, capture_output=True, text=True, errors="replace", check=True
    ).stdout
    assert not re.search("Overfull|too large", log)
