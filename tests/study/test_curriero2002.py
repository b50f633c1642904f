import numpy as np
import pytest

import simstudy as ss
from simstudy.study.compose import compose
from simstudy.study.execution.runner import check
from tests.shared import reference
from tests.studies import run


def test_the_whole_study_agrees_with_the_independent_run_and_the_paper():
    cells = reference("curriero2002")["cells"]
    rmspe, gaps = run(study="curriero2002").rmspe, []
    for cell in cells:
        own = rmspe.sel(
            {factor: cell[factor] for factor in ("distribution", "sampling", "dependence")}
        )
        for method, independent in cell["independent"].items():
            ours = 100 * float(
                (own.sel({"method": cell["baseline"]}) < own.sel({"method": method})).mean()
            )
            assert abs(ours - independent) < 4 * np.sqrt(independent * (100 - independent) / 500)
            gaps.append(abs(ours - cell["paper"][method]))
    assert len(gaps) == 30
    assert np.mean(gaps) <= 4


def test_the_layout_of_the_results():
    results = run("replicates=2", study="curriero2002")
    assert {name: list(labels.values) for name, labels in results.coords.items()} == {
        "distribution": ["normal", "lognormal"],
        "sampling": ["grid", "preferential"],
        "dependence": ["weak", "medium", "strong"],
        "method": ["traditional", "ne_covariogram", "ne_correlogram", "traditional_log"],
        "replicate": [0, 1],
    }
    assert results.rmspe.sel({"distribution": "normal", "method": "traditional_log"}).isnull().all()
    assert results.rmspe.count() == (results.status != "").sum() == 42 * 2


@pytest.mark.parametrize(
    ("method", "estimator", "transform"),
    [("traditional", "matheron", None), ("ne_covariogram", "ne_covariogram", None),
     ("ne_correlogram", "ne_correlogram", None), ("traditional_log", "matheron", "log")],
)  # fmt: skip
def test_a_replicate_is_the_public_functions_in_a_row(method, estimator, transform):
    cell = [
        "distribution=lognormal",
        "sampling=preferential",
        "dependence=medium",
        f"method={method}",
    ]
    stored = run(*cell, "replicates=1", study="curriero2002").squeeze()
    trial = check(compose("curriero2002", cell))[0][1].trial(0)
    field, (sample, targets) = trial.world, trial.first.split
    survey, cutoff = ss.Survey(field.coordinates[sample], field.values[sample]), 48 * np.sqrt(2)
    variogram = ss.estimate_variogram(
        survey.with_values(np.log(survey.values)) if transform else survey, estimator,
        width=cutoff / 20, cutoff=cutoff, lag_tolerance=cutoff / 40, min_pairs=6,
    )  # fmt: skip
    with pytest.warns() if stored.status != "converged" else np.errstate():
        model = ss.fit_variogram(variogram, "exponential").model
    errors = (
        ss.krige(survey, model, field.coordinates[targets], transform=transform).prediction
        - field.values[targets]
    )
    assert len(set(targets) - set(sample)) == 200
    assert stored.rmspe == pytest.approx(np.sqrt(np.mean(errors**2)))
    assert stored["range"] == pytest.approx(model.range, rel=1e-4)
