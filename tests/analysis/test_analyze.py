import csv
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import simstudy as ss
from simstudy.analysis.recipes import run_recipe
from simstudy.analysis.request import EXAMPLE, compose_request
from simstudy.cli.main import main
from tests.shared import scattered, shared_file

pytestmark = pytest.mark.filterwarnings("ignore::simstudy.DoubtfulResultWarning")
BEETLES = ss.read_survey(EXAMPLE)


def records(name):
    with Path(f"out/tables/{name}.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def analysis(path, *overrides):
    return run_recipe(compose_request(path, ["grid=6", *overrides]))


def save(survey, name="survey.csv", **columns):
    pd.DataFrame(
        {
            "x": survey.coordinates[:, 0],
            "y": survey.coordinates[:, 1],
            "z": survey.values,
            **columns,
        }
    ).to_csv(name, index=False)
    return name


@pytest.mark.usefixtures("unpainted", "no_study_file")
def test_the_default_recipe_maps_an_average_and_says_why(capsys):
    assert main(["analyze", "example", "out=out", "grid=20", "exceed=15", "draws=3"]) == 0
    methods, drawn = records("methods"), xr.load_dataset("out/map.nc")
    assert drawn.attrs["method"] == methods[0]["method"] == "average"
    weights = [float(row["weight"]) for row in methods[1:] if float(row["weight"])]
    assert (weights, sum(weights)) == (sorted(weights, reverse=True), pytest.approx(1))
    assert {"mean", "log", "median_polish"} <= {row["method"] for row in methods}
    share = f"{methods[1]['method_label']} {weights[0]:.0%}"
    assert share in " ".join(capsys.readouterr().out.split())
    for name in ("residuals", "distances", "calibration", "variogram", "directional_variograms"):
        assert Path(f"out/figures/{name}.png").is_file()
    assert {"lower", "upper", "extrapolated"} <= {*pd.read_csv("out/map.csv")} & {*drawn}
    assert (drawn.Conventions, drawn.x.axis, drawn.simulation.shape) == ("CF-1.8", "X", (3, 13, 20))
    assert ((drawn.exceedance >= 0) & (drawn.exceedance <= 1)).all()
    table = pd.read_csv("out/map.csv").set_index(["y", "x"])
    assert table.standard_error.to_numpy() == pytest.approx(drawn.standard_error.values.ravel())
    assert "conditional simulations" in Path("out/report.html").read_text(encoding="utf-8")


def test_the_map_and_the_comparison_are_the_python_functions():
    survey, held = scattered(0), "fit.fixed={nugget:0.2,partial_sill:1,range:6}"
    np.savetxt("targets.csv", [[1, 2], [7, 7]], delimiter=",", header="x,y", comments="")
    done = analysis(save(survey), "method=traditional", held, "folds=40", "targets=targets.csv")
    model = ss.Exponential(0.2, 1, 6)
    kriged, left = ss.krige(survey, model, [[1, 2], [7, 7]]), ss.cross_validate(survey, model)
    assert done.mapped.predictions.prediction.values == pytest.approx(kriged.prediction.values)
    assert done.mapped.predictions.standard_error.values**2 == pytest.approx(kriged.variance.values)
    assert done.comparison.validations["traditional"].predictions == pytest.approx(
        left.prediction.values
    )


def test_the_description_finds_a_trend_and_clusters():
    rng = np.random.default_rng(0)
    points = np.repeat(rng.uniform(0, 100, (10, 2)), 8, axis=0) + rng.normal(size=(80, 2))
    done = analysis(save(ss.Survey(points, points[:, 0] + rng.normal(size=80))), "repeats=1")
    assert {"declustered", "linear_trend"} <= done.reasons.keys()
    assert not analysis(save(scattered(1, 80)), "method=mean").area.description.clustered


@pytest.mark.usefixtures("unpainted", "no_study_file")
def test_currieros_recipe():
    ss.analyze(
        "example", ["recipe=curriero2002", "exclude_beyond=3", "repeats=4", "out=out", "grid=10"]
    )
    assert [row["method"] for row in records("table3")] == [
        "median_polish",
        "ne_covariogram",
        "ne_correlogram",
    ]
    assert [row["family"] for row in records("models")] == ["spherical", "power", "power"]
    assert all(Path(f"out/figures/figure{n}.pdf").is_file() for n in (2, 3, 4, 7, 8))
    done = analysis("example", "recipe=curriero2002", "exclude_beyond=3", "repeats=1")
    assert (
        done.excluded.tolist()
        == (BEETLES.values > BEETLES.values.mean() + 3 * BEETLES.values.std(ddof=1)).tolist()
    )
    sample, held = (done.kept.take(rows) for rows in done.split)
    polish, model = ss.median_polish(sample), done.fits["median_polish"].details["modelled"].model
    predicted = ss.krige(
        sample.with_values(polish.residuals), model, held
    ).prediction + polish.trend(held.coordinates)
    assert float(records("table3")[0]["rmspe"]) == pytest.approx(
        np.sqrt(np.mean((predicted - held.values) ** 2))
    )


@pytest.mark.usefixtures("unpainted", "no_study_file")
def test_parks_recipe_on_parks_layout():
    rng = np.random.default_rng(0)
    counts = rng.poisson(BEETLES.values[:60, None] + 5, (60, 2))
    counts[[7, 40], [0, 1]] = 5000
    np.savetxt("park.txt", np.c_[BEETLES.coordinates[:60], counts], fmt="%d", delimiter="\t")
    predictions = ss.analyze(
        "park.txt", ["recipe=park2012", "models=[exponential]", "out=out", "grid=10"]
    )
    first, (log, _) = records("table1")[0], records("table4")
    assert predictions.prediction.dims == ("group", "y", "x")
    assert float(first["variance_to_mean"]) == pytest.approx(
        counts[:, 0].var(ddof=1) / counts[:, 0].mean()
    )
    # Nothing can predict the two outliers, and only the paper's score forgets them.
    assert float(log["rmse_fair"]) == pytest.approx(5000 * np.sqrt(2 / 120), rel=0.02)
    assert float(log["rmse_paper"]) < 30
    z = (np.arctanh(float(log["r_paper"])) - np.arctanh(float(log["r_included"]))) / np.sqrt(
        2 / 116
    )
    assert float(log["fisher_z_paper"]) == pytest.approx(z)


@pytest.mark.usefixtures("unpainted", "no_study_file")
def test_the_reml_recipe_reports_coefficients_and_keeps_repeats():
    base, rng = scattered(2, 30), np.random.default_rng(0)
    depth, rows = rng.normal(size=30), np.r_[:30, :8]
    survey = ss.Survey(
        base.coordinates[rows],
        (base.values + 2 * depth)[rows] + rng.normal(0, 0.2, 38),
        covariates={"depth": depth[rows]},
    )
    ss.analyze(
        save(survey, depth=depth[rows]),
        ["recipe=reml", "method=reml", "covariates=depth", "out=out"],
    )
    fit = ss.fit_likelihood(survey, trend="depth")
    assert [float(row["coefficient"]) for row in records("coefficients")] == pytest.approx(
        fit.coefficients, rel=1e-4
    )
    assert [row["parameter"] for row in records("intervals")] == ["nugget", "partial_sill", "range"]


@pytest.mark.usefixtures("unpainted")
def test_sites_on_one_line():
    x = np.arange(30.0)
    predictions = ss.analyze(
        save(ss.Survey(np.c_[x, 0 * x], np.sin(x / 3))), ["out=out", "repeats=1", "grid=29"]
    )
    assert predictions.prediction.values[0] == pytest.approx(
        np.sin(predictions.x.values / 3), abs=0.05
    )


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("coalash", "recipe=curriero2002 repeats=2"),
        ("meuse", "value=zinc recipe=curriero2002 repeats=2"),
        ("galicia_lead", "value=lead by=survey repeats=1"),
        ("perry_nematodes", "recipe=park2012 models=[spherical]"),
        (
            "holland_arthropods_weekly",
            "x=x_m y=y_m value=count by=date recipe=park2012 models=[spherical]",
        ),
        ("bbs_mourning_dove_pa", "value=count where.year=1990 repeats=1"),
    ],
)
def test_real_surveys_give_maps_near_their_values(name, words):
    done = analysis(shared_file(f"data/{name}.csv"), *words.split())
    low, high = np.quantile(done.area.survey.values, [0.1, 0.9])
    assert low <= done.mapped.predictions.prediction.median() <= high
    assert np.isfinite(done.mapped.predictions.standard_error).all()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("recipe=park", "did you mean 'park2012'"),
        ("valeu=count", "did you mean 'value'"),
        ("value=beetles", "unknown column 'beetles'"),
        ("lags.width=-1", "lags.width"),
        ("where.x=0", "only 10 sites"),
        ("targets=absent.csv", "absent.csv is missing"),
        ("recipe=curriero2002 holdout=2", "holdout must be"),
    ],
)
def test_bad_input_is_one_message_and_writes_nothing(capsys, words, cause):
    assert main(["analyze", "example", *words.split()]) == 2
    assert cause in capsys.readouterr().err
    assert not any(Path().iterdir())


@pytest.mark.parametrize(
    ("name", "words", "made"),
    [
        (
            "rongelap",
            "x=x_m y=y_m value=count exposure=time_s recipe=glmm",
            "tables/coefficients.csv",
        ),
        ("perry_nematodes", "recipe=car", "tables/coefficients.csv"),
        (
            "columbus",
            "value=CRIME covariates=INC recipe=car edges=DATA/columbus_edges.csv",
            "tables/coefficients.csv",
        ),
        (
            "meuse",
            "value=zinc secondary=lead recipe=cokriging",
            "figures/cross_variograms.png",
        ),
        (
            "holland_arthropods_weekly",
            "x=x_m y=y_m value=count by=week recipe=space_time times=[2.5,7]",
            "figures/space_time_variogram.png",
        ),
    ],
)
@pytest.mark.usefixtures("unpainted", "no_study_file")
def test_each_hierarchical_model_can_be_reached(name, words, made):
    path = shared_file(f"data/{name}.csv")
    overrides = [word.replace("DATA", str(path.parent)) for word in words.split()]
    predictions = ss.analyze(path, [*overrides, "out=out", "grid=8", "folds=2", "repeats=1"])
    assert np.isfinite(predictions.prediction).all()
    assert Path("out", made).is_file()
