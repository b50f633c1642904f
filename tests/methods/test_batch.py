"""A batch fitted in one compiled call gives what each of its samples gives alone."""

import pytest
import xarray as xr

from simstudy.methods.kriging import KrigingMethod
from simstudy.methods.stages import batch
from tests.studies import assert_same_bits, run, small_study

METHODS = """
distribution: {name: lognormal, partial_sill: 0.2, nugget: 0}
dependence: {model: gaussian, range: 30}
design:
  sampling: {grid: null, random: {name: random, size: 50}}
  method:
    traditional:
    traditional_log:
    dowd: {estimator: dowd, fit: {model: spherical, weights: pairs}}
    smooth: {fit: {model: gaussian, fixed: {nugget: 0}}}  # It is often ill-conditioned.
    weighted: {prepare: [decluster], fit: {model: matern}}
"""


@pytest.mark.parametrize("scores", ["[bias]", "[coverage,crps]"])
def test_scores_and_warnings_are_those_of_one_fit_at_a_time(scores, monkeypatch):
    calls, together = [], batch.fit_and_krige
    monkeypatch.setattr(batch, "fit_and_krige", lambda *own: calls.append(1) or together(*own))
    found = run(f"scores={scores}", "targets=20", study=small_study(METHODS), out="batch")
    monkeypatch.delattr(KrigingMethod, "fit_batch")
    assert len(calls) > 10
    expected = run(f"scores={scores}", "targets=20", out="alone")
    xr.testing.assert_allclose(found, expected, rtol=1e-7)
    assert (found.status == "doubtful").any()


def test_no_bit_depends_on_the_size_of_a_batch(monkeypatch):
    large = run("replicates=9", study=small_study(METHODS), out="large")
    monkeypatch.setattr("simstudy.study.execution.tasks._BATCH_NODES", 1)
    assert_same_bits(large, run("replicates=9", out="single"))


def test_a_sample_that_fails_does_not_take_its_batch_with_it():
    study = small_study("distribution: {mean: 9}\nmethod: {prepare: [log]}")
    results = run("replicates=30", study=study)
    assert 0 < (results.status == "failed").sum() < 30
    assert "cannot take the log" in max(results.message.values.flat)
