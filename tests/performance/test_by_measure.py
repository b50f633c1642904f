import numpy as np
import pandas as pd
import pytest
import xarray as xr

import simstudy as ss
from simstudy.performance import measures
from tests.shared import shared_file, table

NAMES = {"empse": "empirical_se", "relprec": "relative_precision", "modelse": "model_se",
         "relerror": "model_se_error", "cover": "coverage"}  # fmt: skip


def test_statas_simsum_on_a_published_study():
    expected = pd.read_csv(shared_file("reference/misim_performance.csv"))
    data = (
        table("misim")
        .rename(columns={"dataset": "replicate"})
        .set_index(["method", "replicate"])
        .to_xarray()
    )
    ours = ss.performance(data.b, truth=0.5, standard_errors=data.se, baseline="CC")
    for stat, estimate, error, method in expected.itertuples(index=False):
        own = ours.sel({"measure": NAMES.get(stat, stat), "method": method})
        unit = 100 if stat in ("cover", "power") else 1
        divisor = np.sqrt(998 / 999) if stat == "relprec" else 1  # Stata's is n − 2.
        assert own.estimate == pytest.approx(unit * estimate, rel=1e-5, abs=1e-9)
        assert own.mc_error == pytest.approx(unit * error * divisor, rel=1e-5, abs=1e-6)


def test_each_monte_carlo_error_is_the_spread_over_repeated_studies():
    rng, dims = np.random.default_rng(0), ("study", "method", "replicate")
    draws = (
        10
        + rng.normal(size=(600, 1, 200))
        + rng.normal([[0], [0.2]], [[0.5], [0.8]], (600, 2, 200))
    )
    values = xr.DataArray(draws, {"method": ["a", "b"]}, dims)
    errors = xr.DataArray(rng.uniform(0.5, 5.5, draws.shape), values.coords, dims)
    found = ss.performance(values, truth=10, standard_errors=errors, baseline="a").sel(
        {"method": "b"}
    )
    ratio = found.mc_error.mean("study") / found.estimate.std("study")
    assert ratio.values == pytest.approx(1, abs=4 / np.sqrt(2 * 600))


def test_ties_are_not_wins_and_failures_drop_out_pair_by_pair():
    own, baseline = np.array([2, 1 + 1e-15, 0.5, np.nan, 3]), np.array([1, 1, 1, 1, np.nan])
    assert measures.win_rate(own, baseline).value == pytest.approx(100 / 3)
    assert measures.efficiency_ratio(own, baseline).value == pytest.approx(3.5 / 3)
