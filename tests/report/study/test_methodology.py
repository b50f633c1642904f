"""The methods section says what was run."""

import json
import re

import pytest

import simstudy as ss
from simstudy import registry
from simstudy.report.describing import Describer
from simstudy.report.labels import wording
from tests.studies import run, small_study, write

REQUIRED = {"path": "a.csv", "radius": 1}


def test_it_has_the_design_the_seed_the_versions_and_only_the_references_that_it_cites():
    small_study("""
        title: Is it so?
        seed: 77
        sampling: {name: grts}
        estimands: [population_mean]
        design:
          sampling.size: [20, 35]
          distribution:
            a: {name: lognormal, partial_sill: 0.5, nugget: 0.1}
            b: {name: lognormal, partial_sill: 0.2, nugget: 0.4}
          method:
            plain: {fit: {model: spherical}}
            robust: {fit: {model: spherical}, estimator: cressie_hawkins}
            near: {name: inverse_distance, neighbors: 4}
    """)
    text = ss.report_study(run()).methods
    headings = ["Aims", "Data", "Estimands", "Methods", "Performance measures", "Software"]
    assert re.findall(r"^([A-Z][a-z ]+)\.", text, re.M) == [*headings, "References"]
    for fact in (
        "answer this question: Is it so?",
        "a grid of 12 × 12 nodes, 4 apart",
        "partial sill 0.5 or 0.2 and nugget 0.1 or 0.4, respectively",
        "exponential, with a practical range of 48",
        "GRTS sample of 20 or 35 sites",
        "6 replicates of each of 4 scenarios",
        "at 30 unsampled sites",
        "the mean over all sites",
        "plain: ordinary kriging under the spherical model, fitted by weighted least squares",
        "robust: as plain, but fitted to the robust sample variogram",
        "near: inverse distance weighting with a power of 2 (neighbors: 4)",
        f"simstudy {ss.__version__} with Python",
        "the seed 77",
    ):
        assert fact in text
    cited = re.findall(r"^(\w+), .*?\((\d{4})\)", text.partition("References.")[2], re.M)
    assert sorted(year for _, year in cited) == ["1980", "1985", "2004", "2019"]


def test_a_file_is_not_called_simulated_and_a_users_part_is_not_described_as_ours():
    rows = "".join(f"{x},{y},{x * y % 7}\n" for x in range(6) for y in range(6))
    write(
        "study.yaml",
        """
        source: {name: file, path: field.csv}
        sampling: {name: k_fold, folds: 3}
        method: {name: mean}
        plugins: [mine.py]
        replicates: 2
    """,
    )
    write("field.csv", "x,y,z\n" + rows)
    write(
        "mine.py",
        """
        import numpy as np, simstudy as ss
        @ss.register("method", "mean")
        def zero(sample, targets):
            return np.zeros(len(targets))
        """,
    )
    text = ss.report_study(run()).methods
    assert "The data were taken from the fixed data in field.csv. Each sample was" in text
    assert "the values at the held-out sites" in text
    assert "Methods. mean: our own method 'mean'" in text


@pytest.mark.parametrize("kind", [kind for kind in registry.KINDS if kind in wording()])
def test_each_phrase_is_of_a_shipped_part_and_names_only_its_keys(kind):
    for name in wording()[kind]:
        assert name in registry.names(kind)
        (phrase,) = Describer().parts(kind, [{"name": name, **REQUIRED}])
        assert "the default" not in phrase


def test_each_citation_has_its_reference():
    phrases = repr({key: own for key, own in wording().items() if key != "references"})
    cited = re.findall(r"[(;] ?([A-Z][^();]*? \d{4})\)", phrases)
    assert len(cited) > 12
    assert set(cited) <= wording()["references"].keys()


def test_it_tells_the_settings_that_acted_and_no_others():
    small_study("""
        fit: {by: reml, model: matern}
        dependence: {smoothness: 2.5}
        design:
          dependence.model: [spherical, matern]
          method:
            traditional:
            given: {fit: {model: spherical, fixed: {nugget: 1, partial_sill: 2, range: 9}}}
            moving: {name: nonstationary}
    """)
    text = ss.report_study(run("replicates=1", "fit.neighbors=8")).methods
    assert "spherical, with a range of 48; or Matérn, with a smoothness of 2.5 and" in text
    assert "traditional: ordinary kriging under the Matérn model (" in text
    assert "smoothness: 1.5" in text
    assert "with no parameter estimated" in text.partition("given:")[2]
    assert "Traditional variogram" not in text
    assert "lag classes" not in text


def test_what_holds_in_only_some_scenarios_is_not_told_of_all():
    small_study("""
        design:
          kriging.block: [null, 8]
          contamination.rate: [0, 0.1]
        exclude: [{kriging.block: 8, contamination.rate: 0.1}]
    """)
    text = ss.report_study(run("replicates=1")).methods
    assert "In some scenarios, the mean was predicted over square blocks of side 8." in text
    assert "In some scenarios, a share of 0.1 of the sites had positive errors added" in text
    assert "1.5 times 6 standard deviations" in text
    assert "not in every combination" in text


def test_a_boundary_sets_the_nodes_and_is_named_without_its_folder():
    (phrase,) = Describer().parts("source", [{"name": "field", "boundary": "/home/me/farm.gpkg"}])
    assert phrase == "a grid of nodes that filled farm.gpkg, 4 apart"


def test_a_release_that_made_some_of_the_replicates_is_named():
    small_study()
    results = run("replicates=1")
    earlier = {"made_earlier": [{"versions": {"simstudy": "0.0.7"}}]}
    results.attrs["provenance"] = json.dumps(json.loads(results.provenance) | earlier)
    assert "Replicates that simstudy 0.0.7 had computed" in ss.report_study(results).methods
