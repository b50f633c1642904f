"""A large survey's method is chosen on gaps like those that its map has to fill."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.spatial import KDTree

import simstudy as ss
from simstudy.geostat.design.gaps import gap_splits
from simstudy.geostat.sites import Sites


def test_held_out_sites_lie_as_far_from_the_sample_as_the_targets_do():
    rng = np.random.default_rng(0)
    points, wanted = rng.uniform(0, 100, (20_000, 2)), rng.uniform(0.3, 6, 1000)
    apart = []
    for sample, targets in gap_splits(Sites.at(points), wanted, 5, 400, rng):
        assert not {*sample} & {*targets}
        apart += KDTree(points[sample]).query(points[targets])[0].tolist()
    assert np.quantile(apart, [0.25, 0.5, 0.9]) == pytest.approx(
        np.quantile(wanted, [0.25, 0.5, 0.9]), rel=0.15
    )


@pytest.mark.usefixtures("unpainted", "no_study_file")
def test_analyze_takes_up_vecchia_says_so_and_fills_a_gap_as_the_true_model_does(monkeypatch):
    monkeypatch.setattr("simstudy.analysis.study_area.LARGE", 500)
    rng, model = np.random.default_rng(0), ss.Exponential(0.02, 0.3, 3) + ss.Exponential(0, 1, 60)
    points = np.indices((32, 32)).reshape(2, -1).T * 1.0
    covariance = model.covariance(np.linalg.norm(points[:, None] - points, axis=-1))
    values = np.linalg.cholesky(covariance) @ rng.normal(size=len(points))
    hole = np.hypot(*(points - 15).T) < 7
    table = pd.DataFrame({"x": points[:, 0], "y": points[:, 1], "z": values})
    table[~hole].to_csv("survey.csv", index=False)
    table[hole].to_csv("hole.csv", index=False)
    with pytest.warns(ss.DoubtfulResultWarning) as said:
        mapped = ss.analyze("survey.csv", ["targets=hole.csv", "out=map"])
    assert any("Vecchia's approximation with 30" in str(own.message) for own in said)
    assert "hold-outs of gaps" in Path("map/report.html").read_text()
    best = ss.krige(ss.Survey(points[~hole], values[~hole]), model, points[hole])
    assert ((mapped.prediction - best.prediction) ** 2 / best.variance).mean() < 0.1
