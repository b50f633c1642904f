import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

import simstudy as ss
from simstudy.geostat.kriging.options import Kriging
from simstudy.geostat.kriging.prediction import krige_at
from simstudy.geostat.survey import survey_at
from tests.shared import on_line, packaged_meuse, reference_survey, scattered

EXP = ss.Exponential(0, 1, 3)
MODELS = [
    ss.Exponential(0, 2, 5),
    ss.Spherical(0.3, 1, 4),
    ss.Gaussian(0.1, 1, 3),
    ss.Matern(0.05, 1, 6, 2.5),
    ss.Power(0, 1, 0.7),
    ss.Power(0.2, 1, 1.95),
    ss.Spherical(0.1, 1, 2) + ss.Power(0, 0.3, 1),
]
TARGETS = np.array([[1.0, 2.0], [5.5, 5.0], [30.0, -9.0]])


def textbook(survey, model, targets, linear=False):
    """Curriero et al.'s eq. 10, solved as written: prediction, variance and multipliers."""
    points = survey.coordinates
    x, x0 = (np.c_[np.ones(len(p)), p][:, : 3 if linear else 1] for p in (points, targets))
    left = np.block(
        [[model.semivariance(cdist(points, points)), x], [x.T, np.zeros((x.shape[1],) * 2)]]
    )
    right = np.vstack([model.semivariance(cdist(points, targets)), x0.T])
    solution = np.linalg.solve(left, right)
    multiplier = (solution[len(points) :] * x0.T).sum(axis=0)
    return survey.values @ solution[: len(points)], (solution * right).sum(axis=0), multiplier


def assert_kriged(kriged, prediction, variance, **tolerance):
    assert kriged.prediction.values == pytest.approx(prediction, nan_ok=True, **tolerance)
    assert kriged.variance.values == pytest.approx(variance, nan_ok=True, **tolerance)


@pytest.mark.parametrize("model", MODELS, ids=repr)
@given(seed=st.integers(0, 999), linear=st.booleans(), neighbors=st.sampled_from([None, 25]))
def test_kriging_solves_the_textbook_equations(model, seed, linear, neighbors):
    survey = scattered(seed, 25)
    kriged = ss.krige(
        survey, model, TARGETS, trend="linear" if linear else None, neighbors=neighbors
    )
    assert_kriged(kriged, *textbook(survey, model, TARGETS, linear)[:2])


@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_the_data_are_reproduced_at_their_sites(model):
    survey = scattered(3)
    kriged = ss.krige(survey, model, survey.coordinates * 0.1 * 10)
    assert_kriged(kriged, survey.values, np.zeros(len(survey)), abs=1e-9)


@pytest.mark.parametrize("name", ["meuse", "coalash"])
def test_reference_values(name):
    survey, expected = reference_survey(name)
    model = getattr(ss, expected["model"].pop("family").title())(**expected["model"])
    for key, options in {
        "ordinary": {},
        "simple": {"mean": expected["simple"]["mean"]},
        "universal_linear_trend": {"trend": "linear"},
        "nearest_20": {"neighbors": 20},
        "block_4_by_4_points": {"block": expected["block_4_by_4_points"]["side"]},
    }.items():
        kriged = ss.krige(survey, model, expected["targets"], **options)
        assert_kriged(kriged, expected[key]["prediction"], expected[key]["variance"], rel=1e-6)
    left_out, values = ss.cross_validate(survey, model), expected["leave_one_out"]
    assert_kriged(
        left_out.head(5), values["first_predictions"], values["first_variances"], rel=1e-6
    )
    assert np.sqrt(np.mean((left_out.prediction - left_out.observed) ** 2)) == pytest.approx(
        values["rmse"]
    )


def test_gstats_values_on_packaged_meuse():
    kriged = ss.krige(
        packaged_meuse(), ss.Spherical(0.05, 0.59, 900), [[181180, 333740], [179220, 329620]]
    )
    assert_kriged(kriged, [6.500892316, 6.424156188], [0.3179797916, 0.2351338394])


@given(st.sampled_from([1e-5, 1, 1e4]), st.sampled_from([0, 1e6]), st.sampled_from([1e-8, 1, 1e8]),
       st.sampled_from([{}, {"neighbors": 6}, {"trend": "quadratic"}]))  # fmt: skip
def test_units_and_origin_do_not_matter(length, origin, size, options):
    grid = np.array(list(itertools.product(range(6), repeat=2)), dtype=float)
    values, targets = (
        np.random.default_rng(0).normal(size=36),
        np.array([[2.5, 2.5], [1, 3], [0.5, 4]]),
    )
    plain = ss.krige(ss.Survey(grid, values), ss.Spherical(0.1, 1, 4), targets, **options)
    moved = ss.krige(
        ss.Survey((grid + origin) * length, (values + origin) * size),
        ss.Spherical(0.1 * size**2, size**2, 4 * length), (targets + origin) * length, **options,
    )  # fmt: skip
    assert moved.prediction.values / size - origin == pytest.approx(
        plain.prediction.values, abs=1e-6
    )
    assert moved.variance.values / size**2 == pytest.approx(plain.variance.values, abs=1e-6)


@pytest.mark.parametrize("neighbors", [None, 40])
def test_anisotropy_is_isotropy_on_a_stretched_map(neighbors):
    survey, angle = scattered(5), np.radians(30)
    stretch = np.array([[np.sin(angle), 4 * np.cos(angle)], [np.cos(angle), -4 * np.sin(angle)]])
    expected = textbook(
        ss.Survey(survey.coordinates @ stretch, survey.values),
        ss.Spherical(0.1, 1, 9),
        TARGETS @ stretch,
    )
    kriged = ss.krige(
        survey, ss.Spherical(0.1, 1, 9, angle=30, ratio=0.25), TARGETS, neighbors=neighbors
    )
    assert_kriged(kriged, *expected[:2])


@pytest.mark.parametrize(
    "model", [*MODELS, ss.Exponential(0.1, 1, 9, angle=70, ratio=0.3)], ids=repr
)
def test_lookup_on_a_lattice_equals_the_direct_calculation(model):
    rng = np.random.default_rng(2)
    whole = ss.Survey(
        list(itertools.product(np.arange(9) * 0.7 + 3, np.arange(6) * 1.3)), rng.normal(size=54)
    )
    sites, rows = whole.sites.on_lattice(), rng.permutation(54)
    assert sites.frame.lattice.shape == (9, 6)
    looked_up = krige_at(
        survey_at(sites, whole.values).take(rows[:30]), model, sites.take(rows[25:]), Kriging()
    )
    direct = ss.krige(whole.take(rows[:30]), model, whole.coordinates[rows[25:]])
    assert_kriged(direct, looked_up.prediction, looked_up.variance, abs=1e-9)


def test_a_covariate_enters_the_trend():
    survey = scattered(4)
    columns = dict(zip("ab", survey.coordinates.T, strict=True))
    with_columns = ss.Survey(survey.coordinates, survey.values, covariates=columns)
    kriged = ss.krige(
        with_columns,
        EXP,
        TARGETS,
        trend=["a", "b"],
        covariates=dict(zip("ab", TARGETS.T, strict=True)),
    )
    assert_kriged(kriged, *textbook(survey, EXP, TARGETS, linear=True)[:2])


@pytest.mark.parametrize(
    "options",
    [{}, {"mean": 3}, {"trend": "linear"}, {"neighbors": 7}, {"radius": 6}, {"transform": "log"},
     {"transform": ss.Transform(0.25, 0.5), "trend": "linear"}],
)  # fmt: skip
@pytest.mark.parametrize("folds", [None, 20])
def test_leaving_one_out_equals_kriging_from_the_rest(options, folds):
    survey, model = scattered(6, 20), ss.Exponential(0.02, 0.1, 6)
    rests = [survey.take(np.delete(np.arange(20), site)) for site in range(20)]
    singly = [
        ss.krige(rest, model, point, **options)
        for rest, point in zip(rests, survey.coordinates, strict=True)
    ]
    left_out = ss.cross_validate(survey, model, folds=folds, **options)
    assert left_out.observed.values.tolist() == survey.values.tolist()
    assert_kriged(
        left_out, [one.prediction.item() for one in singly], [one.variance.item() for one in singly]
    )


def test_a_hold_out_is_predicted_from_the_rest():
    survey = scattered(7)
    held = ss.cross_validate(survey, EXP, holdout=0.25, seed=3)
    rest = survey.take(np.setdiff1d(np.arange(40), held.site))
    assert held.sizes["site"] == 10
    assert_kriged(held, *textbook(rest, EXP, survey.coordinates[held.site])[:2])


@pytest.mark.parametrize("options", [{}, {"folds": 20}, {"neighbors": 19}])
def test_cross_validation_counts_measurement_error_in_the_variance(options):
    survey, model = scattered(8, 20), ss.Exponential(0.3, 1, 5)
    plain = ss.cross_validate(survey, model)
    noisy = ss.cross_validate(survey, model, measurement_error=True, **options)
    assert_kriged(noisy, plain.prediction.values, plain.variance.values)


def test_repeated_sites_are_averaged():
    with pytest.warns(ss.DoubtfulResultWarning, match="1 repeated site"):
        assert_kriged(ss.krige(on_line([0, 0, 2], [1, 3, 5]), EXP, [1, 0]), [3.5], [0.831909])


def test_an_ill_conditioned_system_warns():
    survey = on_line([0, 1, 1.001, 2], [0, 1, 1.1, 0])
    with pytest.warns(ss.DoubtfulResultWarning, match="nugget"):
        kriged = ss.krige(survey, ss.Gaussian(0, 1, np.sqrt(3)), [0.5, 0])
    assert kriged.prediction.item() == pytest.approx(-29.9256, abs=1e-4)


def test_the_nugget_at_a_site():
    survey, model = on_line([0, 2], [1, 3]), ss.Exponential(0.5, 1, 3)
    assert_kriged(ss.krige(survey, model, [0, 0]), [1], [0])
    assert_kriged(
        ss.krige(survey, model, [0, 0], measurement_error=True), [1.366390], [0.408402], abs=5e-7
    )


def test_a_target_without_neighbours_keeps_its_place():
    with pytest.warns(ss.DoubtfulResultWarning, match="1 target without neighbours"):
        kriged = ss.krige(on_line([0, 2], [1, 3]), EXP, [[1, 0], [100, 0], [0, 0]], radius=3)
    assert_kriged(kriged, [2, np.nan, 1], [0.831909, np.nan, 0])


def test_many_targets_are_worked_in_chunks():
    survey, targets = scattered(9, 300), np.random.default_rng(0).uniform(0, 10, (9000, 2))
    picked = [0, 4000, 8999]
    for options in ({}, {"neighbors": 20}):
        kriged, few = (
            ss.krige(survey, MODELS[1], points, **options) for points in (targets, targets[picked])
        )
        assert_kriged(kriged.isel(target=picked), few.prediction.values, few.variance.values)


def test_a_dense_solve_that_cannot_fit_is_refused(monkeypatch):
    monkeypatch.setattr("simstudy.geostat.resources.memory.memory_limit", lambda: 24e9)
    survey = ss.Survey(np.random.default_rng(0).uniform(size=(60_000, 2)), np.zeros(60_000))
    with pytest.raises(ss.InputError, match=r"28\.8 GB.*neighbors"):
        ss.krige(survey, EXP, [0, 0])


@pytest.mark.parametrize(
    ("model", "targets", "options", "cause"),
    [
        (EXP, [[0, np.nan]], {}, "missing or infinite"),
        (EXP, [1, 2, 3], {}, "shape"),
        ("exponential", TARGETS, {}, "expected a variogram model"),
        (ss.Power(), TARGETS, {"mean": 0}, "sill"),
        (EXP, TARGETS, {"mean": 0, "trend": "linear"}, "not both"),
        (EXP, TARGETS, {"trend": "liner"}, "did you mean 'linear'"),
        (EXP, TARGETS, {"trend": "flat"}, "'flat' is constant"),
        (EXP, TARGETS, {"trend": ["linear", "east"]}, "'east' is collinear"),
        (EXP, TARGETS, {"trend": "east"}, "at every target"),
        (
            EXP,
            TARGETS,
            {"trend": "east", "covariates": {"east": [1, np.nan, 2]}},
            "missing at 1 target",
        ),
        (EXP, TARGETS, {"neighbors": 0}, "neighbors"),
        (ss.Gaussian(0, 1, 1000), TARGETS, {}, "add a nugget"),
    ],
)
def test_bad_input_is_named(model, targets, options, cause):
    plain = scattered(0)
    covariates = {"flat": np.full(40, 0.1), "east": 3 * plain.coordinates[:, 0]}
    with pytest.raises(ss.InputError, match=cause):
        ss.krige(
            ss.Survey(plain.coordinates, plain.values, covariates=covariates),
            model,
            targets,
            **options,
        )


@pytest.mark.parametrize("transform", [None, "log"])
@pytest.mark.parametrize("unit", [1, 0.1, 1e-9])
def test_a_datum_at_the_threshold_is_not_above_it(unit, transform):
    counts = 1 + np.random.default_rng(0).poisson(4, 60)
    survey = scattered(0, 60).with_values(unit * counts)
    drawn = ss.simulate(
        survey, ss.Exponential(0.3, 1, 3), survey, threshold=5 * unit, transform=transform
    )
    assert drawn.exceedance.values.tolist() == (counts > 5).tolist()
