"""The recipes for MCMC, preferential samples, varying fields and several species."""

from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
from scipy.spatial.distance import cdist

import simstudy as ss

pytestmark = [
    pytest.mark.usefixtures("unpainted", "few_simulations"),
    pytest.mark.filterwarnings("ignore::simstudy.errors.DoubtfulResultWarning"),
]
PLACES = pd.DataFrame({"x": [2.0, 8.0], "y": [5.0, 5.0]})


@pytest.fixture
def data():
    rng = np.random.default_rng(0)
    points = rng.uniform(0, 10, (90, 2))
    field = np.linalg.cholesky(np.exp(-cdist(points, points) / 2)) @ rng.normal(size=90)
    effort = rng.integers(1, 4, 90)
    columns = {"z": field * np.exp(points[:, 0] / 3), "effort": effort, "wet": rng.normal(size=90)}
    counts = {"rare": np.exp(field), "common": np.exp(2 + 0.8 * field + rng.normal(0, 0.3, 90))}
    columns |= {name: rng.poisson(effort * rate) for name, rate in counts.items()}
    return pd.DataFrame({"x": points[:, 0], "y": points[:, 1], **columns})


def analyze(data, words, **frames):
    return ss.analyze(data, [*words.split(), "out=out"], **({"targets": PLACES} | frames))


def test_mcmc_maps_the_posterior_and_shows_its_mixing(data):
    words = "value=rare exposure=effort recipe=mcmc folds=2 method.draws=300 method.chains=2"
    mapped = analyze(data, words)
    fit = ss.fit_glmm(ss.Survey(data[["x", "y"]], data.rare), exposure=data.effort)
    assert mapped.prediction.values == pytest.approx(fit.predict(PLACES).prediction.values, rel=0.2)
    assert pd.read_csv("out/tables/posterior.csv").r_hat.between(0.99, 1.1).all()


def test_the_boundary_is_the_region_of_the_sites(data):
    region = shapely.box(-2, 0, 10, 10)
    words = "value=z recipe=preferential method.cells=36"
    mapped = analyze(data, words, boundary=geopandas.GeoDataFrame(geometry=[region]))
    fit = ss.fit_preferential(ss.Survey(data[["x", "y"]], data.z), region=region, cells=36)
    assert mapped.prediction.values == pytest.approx(fit.predict(PLACES).prediction.values)
    assert "the log of their density" in Path("out/findings.md").read_text(encoding="utf-8")


def test_the_map_holds_the_local_range_and_sill(data):
    mapped = analyze(data, "value=z recipe=nonstationary folds=2")
    assert mapped.local_partial_sill[1] > 4 * mapped.local_partial_sill[0]
    assert "local_range" in pd.read_csv("out/map.csv")
    assert "How the field changes" in Path("out/report.html").read_text(encoding="utf-8")


def test_other_species_bring_their_own_sites_exposures_and_covariates(data):
    data.loc[:29, "rare"], data.loc[80:, "common"] = np.nan, np.nan
    words = "value=rare secondary=common exposure=effort covariates=wet method=joint_glmm"
    mapped = analyze(
        data, f"{words} method.nugget=true recipe=species folds=2", targets=PLACES.assign(wet=1.0)
    )
    surveys = [
        ss.Survey(data[["x", "y"]], data[name], covariates=data[["effort", "wet"]])
        for name in ("rare", "common")
    ]
    fit = ss.fit_glmm(surveys, exposure="effort", trend="wet", nugget=True)
    expected = fit.predict(PLACES, covariates={"wet": [1, 1]}).prediction.values
    assert mapped.prediction.values == pytest.approx(expected, rel=1e-3)
    assert pd.read_csv("out/tables/correlations.csv").lower.item() > 0.5
