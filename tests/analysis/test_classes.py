import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import simstudy as ss
from simstudy.analysis.recipes import run_recipe
from simstudy.analysis.request import compose_request
from tests.shared import scattered

pytestmark = pytest.mark.filterwarnings("ignore::simstudy.DoubtfulResultWarning")

QUICK = ["value=v", "folds=3", "repeats=1"]


def write_survey(labels=("clay", "peat", "sand"), rare=None, **more):
    """The second class lies 20 above the first, and the third 10 below."""
    survey, codes = scattered(0, 90), np.arange(90) % 3
    soil = np.array(labels, dtype=object)[codes]
    soil[0] = rare or soil[0]
    x, y = survey.coordinates.T
    values = survey.values + np.array([0, 20, -10])[codes]
    pd.DataFrame({"x": x, "y": y, "v": values, "soil": soil, **more}).to_csv("s.csv", index=False)


def analysis(*words):
    return run_recipe(compose_request("s.csv", [*QUICK, *words]))


@pytest.mark.parametrize(
    ("labels", "word"), [(["clay", "peat", "rock"], "covariates"), (["1", "2", "9"], "classes")]
)
def test_a_target_of_an_unsurveyed_class_is_blank_and_named(labels, word):
    write_survey([*labels[:2], "sand" if word == "covariates" else "3"])
    Path("t.csv").write_text("x,y,soil\n" + "".join(f"5,5,{own}\n" for own in labels[::-1]))
    with pytest.warns(ss.DoubtfulResultWarning, match=f"no site has soil '{labels[2]}'.*1 target"):
        done = analysis(f"{word}=soil", "targets=t.csv", "method=reml", "exceed=12", "draws=2")
    layers = done.mapped.predictions
    assert layers.extrapolated.values.tolist() == [1, 0, 0]
    for name in layers.data_vars.keys() - {"extrapolated"}:
        assert (layers[name].isnull() == (layers.target == 0)).all()
    assert layers.prediction[1] - layers.prediction[2] == pytest.approx(20, abs=1)
    assert layers.exceedance.values[1:] == pytest.approx([1, 0], abs=0.01)
    assert done.mapped.share_above(None)[0] == pytest.approx(0.5, abs=0.01)


def test_a_class_of_one_site_is_left_out_of_every_methods_record():
    write_survey(rare="rock")
    with pytest.warns(ss.DoubtfulResultWarning, match="1 site with soil 'rock' cannot be"):
        done = analysis("covariates=soil")
    assert next(iter(done.comparison.validations)) == "covariates"
    for own in done.comparison.validations.values():
        assert np.flatnonzero(np.isnan(own.squared_errors)).tolist() == [0]


def test_a_class_is_judged_within_its_group():
    write_survey(rare="rock", year=np.arange(90) % 2)
    Path("t.csv").write_text("x,y,soil\n5,5,rock\n5,5,peat\n")
    with pytest.warns(ss.DoubtfulResultWarning, match="no site of year 1 has soil 'rock'"):
        done = analysis("covariates=soil", "by=year", "targets=t.csv", "method=reml")
    assert np.isnan(done.mapped.predictions.prediction).values.tolist() == [[0, 0], [1, 0]]


def test_the_effects_are_those_of_the_likelihood():
    write_survey()
    done = analysis("covariates=soil", "recipe=reml")
    assert done.effects.coefficients == pytest.approx(done.mixed_model.coefficients)
    assert done.effects.standard_errors == pytest.approx(done.mixed_model.standard_errors)
    assert done.effects.coefficients[1:] == pytest.approx([20, -10], abs=1)


def test_the_report_gives_the_effects_even_if_the_map_lacks_the_classes():
    write_survey()
    ss.analyze("s.csv", [*QUICK, "covariates=soil", "grid=5", "out=out"])
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert "soil[peat]" in page and "soil[sand]" in page
    assert Path("out/study.yaml").exists()


def test_a_covariate_named_x_is_known_at_the_sites_only():
    write_survey(east=np.arange(90) % 10, north=np.arange(90) // 10)
    with warnings.catch_warnings(record=True, action="always") as said:
        done = analysis("x=east", "y=north", "covariates=x", "recipe=reml")
    assert done.mapped.predictions.sizes == {"target": 90}
    assert not any("no effect" in str(own.message) for own in said)


def test_a_study_of_a_file_predicts_by_its_classes():
    write_survey(rare="rock")
    Path("study.yaml").write_text(
        "replicates: 12\nsource: {name: file, path: s.csv, value: v, covariates: soil}\n"
        "sampling: {name: random, size: 45}\ntargets: 40\nreport: false\n"
        "design: {method: {plain: {name: mean}, soil: {fit: {by: reml}, kriging: {trend: soil}}}}"
    )
    results = ss.run("study.yaml", ["workers=1", "out=out"])
    plain, soil = results.rmspe.mean("replicate").values
    assert soil < 2 < 10 < plain
    messages = results.message.sel({"method": "soil"}).values
    assert any("no site with soil 'rock'" in str(own) for own in messages)
