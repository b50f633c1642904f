"""What a study predicts, and against which truth. A plug-in shows what the method was given."""

import numpy as np
import pytest

import simstudy as ss
from simstudy.config.plugins import plugin_scope
from tests.studies import run, small_study, write

SCATTERED = [
    "source=scattered",
    "source.sites=80",
    "sampling={name:random,size:30}",
]


@pytest.fixture
def seen():
    calls = []
    with plugin_scope():
        small_study()

        @ss.register("method", "spy")
        def spy(sample, targets):
            calls.append({"sample": sample, "targets": targets.coordinates})
            return np.zeros(len(targets))

        @ss.register("score", "truths")
        def truths(truth):
            calls[-1]["truth"] = truth
            return 0.0

        def of(*overrides):
            calls.clear()
            of.count += 1
            run("method=spy", "scores=[truths]", "replicates=1", *overrides, out=f"run{of.count}")
            return calls[0]

        of.count = 0
        yield of


def rows(points):
    return set(map(tuple, np.round(points, 9)))


@pytest.mark.parametrize("world", [[], SCATTERED])
def test_listed_points_are_predicted_and_change_no_sample(seen, world):
    points = [[10.5, 20.25], [4.0, 4.0], [0.0, 0.0]]
    plain, listed = seen(*world), seen(*world, f"targets={{points:{points}}}")
    assert listed["targets"].tolist() == points
    assert rows(listed["sample"].coordinates) == rows(plain["sample"].coordinates)
    assert listed["sample"].values == pytest.approx(plain["sample"].values)


def test_a_point_beside_a_node_has_nearly_the_nodes_value(seen):
    truth = seen("distribution.nugget=0", "targets={points:[[4,4],[4.001,4]]}")["truth"]
    assert 0 < abs(truth[0] - truth[1]) < 0.5


def test_points_come_from_a_file_that_is_watched(seen):
    write("points.csv", "y,x\n1.5,30\n2.5,7\n")
    assert seen("targets.points=points.csv")["targets"].tolist() == [[30, 1.5], [7, 2.5]]
    write("points.csv", "y,x\n1.5,31\n")
    with pytest.raises(ss.InputError, match="has changed"):
        run("method=spy", "scores=[truths]", "targets.points=points.csv", out="run1")


def test_a_grid_is_the_centres_of_its_cells(seen):
    targets = seen("targets={grid:[2,1],within:[0,0,10,3]}")["targets"]
    assert targets.tolist() == [[2.5, 1.5], [7.5, 1.5]]


def test_targets_and_sample_can_each_be_confined(seen):
    own = seen("sampling={name:random,size:20,within:[0,0,20,44]}", "targets={within:[24,8,44,20]}")
    assert own["sample"].coordinates[:, 0].max() <= 20 and len(own["sample"]) == 20
    assert rows(own["targets"]) == {(x, y) for x in range(24, 45, 4) for y in range(8, 21, 4)}
    assert len(seen("targets={within:[24,8,44,20],size:5}")["targets"]) == 5


def test_the_truth_changes_the_answer_and_not_the_sample(seen):
    noisy = ["contamination.rate=0.25", "targets=all", "source.nodes=[30,30]"]
    clean, signal, observed = (seen(*noisy, f"truth={t}") for t in ("clean", "signal", "observed"))
    assert clean["sample"].values.tolist() == signal["sample"].values.tolist()
    assert clean["sample"].values.tolist() == observed["sample"].values.tolist()
    assert np.var(clean["truth"] - signal["truth"]) == pytest.approx(5, abs=1.1)
    assert np.mean(observed["truth"] > clean["truth"]) == pytest.approx(0.25, abs=0.05)


@pytest.mark.parametrize(
    ("distribution", "method"),
    [("normal", "true_model"), ("lognormal", "true_model"), ("poisson", "glmm")],
)
def test_intervals_cover_the_signal(distribution, method):
    small_study("scores: [coverage]")
    asked = ["replicates=40", "sampling={name:random,size:100}", "dependence.range=20"]
    results = run("truth=signal", f"distribution={distribution}", f"method={method}", *asked)
    assert results.coverage.mean() == pytest.approx(0.9, abs=0.045)


def test_displacement_moves_the_sample_and_not_the_targets(seen):
    plain, moved = seen(), seen("contamination.displacement=0.5")
    shifts = moved["sample"].coordinates - plain["sample"].coordinates
    assert -0.5 <= shifts.min() < -0.4 and 0.4 < shifts.max() <= 0.5
    assert moved["sample"].values.tolist() == plain["sample"].values.tolist()
    assert moved["targets"].tolist() == plain["targets"].tolist()


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        ("targets=none", "set estimands"),
        ("targets=some", "targets must be"),
        ("targets={within:[100,100,200,200]}", "0 of the source's sites are within"),
        ("targets={within:[9,0,1,5]}", "xmin, ymin, xmax, ymax"),
        ("targets={grid:[3,3]}", "needs within"),
        ("targets={points:[[1,2]],size:4}", "stand alone"),
        ("targets={points:[[1,2,3]]}", "targets.points"),
        ("targets={points:[]}", "targets.points"),
        ("targets={points:gone.csv}", "gone.csv"),
        ("targets={inside:[0,0,1,1]}", "targets.inside"),
        ("targets={points:[[1,2]]} source=car", "nodes only"),
        ("targets={points:[[0.5,2]]} source=file source.path=field.csv", "has no value"),
        ("truth=signal source=file source.path=field.csv sampling=holdout", "no known signal"),
        ("truth=true_one", "truth"),
        ("sampling=k_fold sampling.within=[0,0,9,9]", "cannot confine"),
        ("sampling=k_fold contamination.displacement=1", "one sample"),
    ],
)
def test_a_question_that_cannot_be_put_is_refused_at_once(overrides, cause, tmp_path):
    small_study()
    np.savetxt("field.csv", [(x, y, x * y % 5) for x, y in np.ndindex(9, 9)], delimiter=",")
    with pytest.raises(ss.InputError, match=cause):
        run(*overrides.split())
    assert not (tmp_path / "run").exists()
