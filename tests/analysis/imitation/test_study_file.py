from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

import simstudy as ss
from simstudy.analysis.imitation.study_file import write_study
from simstudy.analysis.request import compose_request
from simstudy.analysis.study_area import StudyArea
from simstudy.cli.main import main
from simstudy.report.imitation import imitation_sentence
from simstudy.study.compose import compose
from simstudy.study.execution.runner import check
from tests.shared import scattered, shared_file

pytestmark = pytest.mark.filterwarnings("ignore::simstudy.DoubtfulResultWarning")


def written(path, *words):
    own = write_study(StudyArea.open(compose_request(path, list(words))), Path())
    return yaml.safe_load(own.path.read_text()), own.envelopes


def saved(points, values, name="s.csv", **columns):
    table = pd.DataFrame({"x": points[:, 0], "y": points[:, 1], "z": values, **columns})
    table.to_csv(name, index=False)
    return name


def test_the_examples_study_has_several_worlds_and_recommends_a_method(capsys):
    config, _ = written("example")
    worlds = config["design"]["world"]
    assert {own["distribution"]["name"] for own in worlds.values()} == {"poisson"}
    assert len(worlds) >= 3
    assert len(config["design"]["method"]) <= 7
    words = ["replicates=8", "workers=1", "out=run", "method=mean,log"]
    assert main(["run", "study.yaml", *words]) == 0
    printed = " ".join(capsys.readouterr().out.split())
    for text in ("method is REML on logs", "75 more sites", "envelope", "cross-validation"):
        assert text in printed
    assert all(Path(f"run/figures/{name}.png").is_file() for name in ("imitation", "losses"))


@pytest.mark.usefixtures("few_simulations")
def test_a_survey_without_skew_gets_worlds_of_every_kind_and_its_own_outliers():
    survey = scattered(3, 80)
    config, _ = written(saved(survey.coordinates, survey.values + 15 * (np.arange(80) == 5)))
    worlds = config["design"]["world"]
    assert {own["dependence"]["model"] for own in worlds.values()} == {"exponential", "matern"}
    assert {own["distribution"]["name"] for own in worlds.values()} == {
        "normal",
        "shifted_lognormal",
    }
    assert {own["trend"]["x"] == 0 for own in worlds.values()} == {True, False}
    assert worlds["outliers"]["contamination"]["rate"] == 1 / 80
    assert worlds["outliers"]["contamination"]["size"] == pytest.approx(
        15 / survey.values.std(), 0.2
    )


@pytest.mark.usefixtures("few_simulations")
def test_the_worlds_have_the_surveys_covariates_and_targets():
    rng, survey = np.random.default_rng(0), scattered(1, 90)
    depth, soil = rng.normal(size=140), rng.choice(["sand", "=clay", "peat"], 140)
    points = np.vstack([survey.coordinates, rng.uniform(0, 10, (50, 2))])
    means = 3 * depth + 5 * (soil == "peat")
    columns = {"Depth (m.a.s.l.)": depth, "range": soil}
    saved(points[90:], 0, "t.csv", **{name: own[90:] for name, own in columns.items()})
    saved(points[:90], survey.values + means[:90], **{k: own[:90] for k, own in columns.items()})
    written("s.csv", "value=z", f"covariates={','.join(columns)}", "targets=t.csv")
    _, scenario = check(compose("study.yaml", []))[0]
    trials = [scenario.trial(number) for number in range(30)]
    targets = trials[0].first.targets.sites.coordinates
    assert np.sort(targets, axis=0) == pytest.approx(np.sort(points[90:], axis=0))
    average = np.mean([own.sample.values for own in trials], axis=0)
    assert np.std(average - means[:90]) < 0.2 * np.std(means)


def test_meuses_envelope_is_tight():
    _, envelopes = written(shared_file("data/meuse.csv"), "value=zinc")
    own = envelopes["variogram"]
    assert max(np.divide(own["upper"], own["lower"])) < 5
    assert "a fair imitation" in imitation_sentence(envelopes)


def test_a_survey_that_no_world_is_like_fails_the_check():
    points = np.random.default_rng(0).uniform(0, 100, (200, 2))
    stripes = (np.sin(points[:, 0] / 4) > 0) * 10 + np.random.default_rng(1).normal(0, 0.3, 200)
    assert "a poor imitation" in imitation_sentence(written(saved(points, stripes))[1])


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("trend.depht=1", "did you mean 'trend.depth'"),
        ("trend.soil=1", "list what each class adds: a, b"),
        ("trend.depth=[1,2]", "must be a number"),
        ("targets={points:[[0.5,0.5]]}", "lacks some of the sites or targets"),
    ],
)
def test_a_source_of_places_refuses_what_its_file_cannot_give(words, cause):
    points = np.indices((6, 6)).reshape(2, -1).T
    saved(points, 0, depth=points[:, 0], soil=["a", "b"] * 18)
    Path("s.yaml").write_text(
        "source: {name: places, path: s.csv, covariates: [depth], classes: [soil]}\n"
        "sampling: {name: random, size: 20}\ntargets: 5"
    )
    with pytest.raises(ss.InputError, match=cause):
        ss.run("s.yaml", [words])


@pytest.mark.usefixtures("few_simulations")
def test_counts_that_vary_less_than_poissons_get_a_study():
    config, _ = written(
        saved(scattered(0, 60).coordinates, 0, count=np.arange(60) % 3 + 4), "value=count"
    )
    assert config["design"]["world"]["fitted"]["distribution"]["name"] == "poisson"
