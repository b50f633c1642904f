"""Display labels: the report shows them, and the stored data keep the keys."""

from pathlib import Path

import pandas as pd
import pytest
from matplotlib.text import Text

import simstudy as ss
from tests.studies import run, small_study

STUDY = """
design:
  dependence.range: [10, 40]
  method: {traditional: null, ne_covariogram: null, ml: {name: inverse_distance}}
labels:
  traditional: Matheron & Co
  dependence.range: Reach
  dependence.range.10: 010
  rmspe: Typical miss
"""


def test_tables_figures_and_sentences_show_them_and_the_results_do_not():
    small_study(STUDY)
    results = run()
    report, shown = ss.report_study(results), {"Matheron & Co", "Non-ergodic covariogram", "ml"}
    assert results.method.values.tolist() == ["traditional", "ne_covariogram", "ml"]
    table = report.tables["scores"]
    assert "| Reach | Method | Typical miss |" in table.markdown()
    assert r"010 & Matheron \& Co &" in table.latex()
    assert "Matheron &amp; Co" in table.html()
    assert set(table.frame().method) == set(results.method.values)
    assert set(table.frame().method_label) == shown
    texts = {text.get_text() for text in report.figures["overview"].findobj(Text)}
    assert {*shown, "Reach", "010", "40"} <= texts
    assert "ne_covariogram" not in " ".join([report.answer, *report.findings, report.methods])


@pytest.mark.usefixtures("unpainted")
def test_new_labels_reach_a_folder_that_is_already_full():
    small_study(STUDY)
    run(out=None)
    run("labels.ml='=Nearest'", "report=true", out=None)
    (folder,) = Path("results").iterdir()
    assert "'=Nearest" in set(pd.read_csv(folder / "tables/scores.csv").method_label)
    assert "=Nearest" in str(ss.report_study(folder).tables["scores"])
    assert "Near" in ss.report_study(folder, {"ml": "Near"}).tables["scores"].frame().values


@pytest.mark.parametrize(
    ("word", "message"),
    [
        ("labels.ml=traditional labels.traditional=traditional", "would show both"),
        ("labels.ml=[a,b]", "labels.ml must be a text"),
        ("labels=[a]", "a text for each key"),
    ],
)
def test_bad_labels_are_refused(word, message):
    small_study(STUDY)
    with pytest.raises(ss.InputError, match=message):
        run(*word.split())


def test_a_label_for_nothing_warns_but_not_one_for_a_level_that_is_left_out():
    small_study(STUDY)
    run("method=ne_covariogram", "dependence.range=40")
    with pytest.warns(ss.DoubtfulResultWarning, match="did you mean 'traditional'"):
        run("labels.tradtional=A")


@pytest.mark.parametrize("name", ["labels", "headline"])
def test_a_factor_may_still_have_the_name_of_these_keys(name):
    small_study(f"design: {{{name}: {{few: {{targets: 5}}, many: {{targets: 20}}}}}}")
    assert run()[name].values.tolist() == ["few", "many"]
    assert run(f"{name}=many")[name].values.tolist() == ["many"]


def test_a_factor_keeps_its_column_beside_a_value_of_the_same_name():
    small_study("design: {value: {few: {targets: 5}, many: {targets: 20}}}")
    results = run()
    frame = ss.report_study(results).tables["overview"].frame()
    assert frame.value_level.tolist() == ["few", "many"]
    assert frame.value.tolist() == pytest.approx(results.rmspe.mean("replicate").values.ravel())


def test_long_labels_that_differ_late_stay_apart_in_a_figure():
    start = "A rather long description of the distance of"
    small_study("design: {dependence.range: [10, 40], sampling.step: [2, 3, 4]}")
    labels = {"dependence.range.10": f"{start} ten", "dependence.range.40": f"{start} forty"}
    figure = ss.report_study(run("replicates=2"), labels).figures["overview"]
    assert [ax.get_title() for ax in figure.axes] == ["Range: …ten", "Range: …forty"]


def test_two_estimands_of_a_headline_cannot_share_a_label():
    small_study("estimands: [covariance]\nheadline: [nugget, range]\nlabels: {nugget: X, range: X}")
    with pytest.raises(ss.InputError, match="both nugget and range"):
        run()


def test_a_label_for_a_number_in_another_spelling_is_not_lost_in_silence():
    small_study("design: {contamination.rate: [0, 0.10]}\nlabels: {0.10: a tenth}")
    with pytest.warns(ss.DoubtfulResultWarning, match=r"did you mean '0\.1'"):
        run("replicates=1")
