"""Each model, as a method in a study, gives back the parameters of its own simulator."""

import numpy as np
import pytest

from tests.studies import run, write


@pytest.mark.parametrize(
    ("study", "truth"),
    [
        (
            "source: {nodes: [14, 14]}\ndistribution: {name: poisson, mean: 2, partial_sill: 0.5}\n"
            "dependence: {range: 12}\nsampling: holdout\nmethod: {name: glmm}",
            {"partial_sill": 0.5, "range": 12},
        ),
        (
            "source: {name: car, dependence: 0.2}\ndistribution: {partial_sill: 2, nugget: 0}\n"
            "sampling: holdout\nmethod: car",
            {"car_dependence": 0.2, "car_variance": 2},
        ),
        (
            "source: {name: two_variables, correlation: -0.7, step: 1}\ndependence: {range: 20}\n"
            "method: cokriging",
            {"cross_correlation": -0.7, "range": 20},
        ),
        (
            "source: {name: space_time, nodes: [6, 6], times: 5, time_range: 4}\n"
            "dependence: {range: 30}\nsampling: holdout\nmethod: space_time",
            {"range": 30, "time_range": 4},
        ),
    ],
    ids=["glmm", "car", "cokriging", "space_time"],
)
def test_known_parameters_are_recovered_and_intervals_cover(study, truth):
    results = run("replicates=16", "scores=[coverage]", study=write("study.yaml", study)).squeeze()
    for name, value in truth.items():
        lower, upper = np.sort(results[name])[[2, 13]]  # A 99.6% interval for the median.
        assert lower < value < upper, name
    assert results.coverage.mean() == pytest.approx(0.9, abs=0.07)
