"""Covariates of classes, against columns of 0 and 1 that are made by hand."""

import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import simstudy as ss
from simstudy.geostat.trend import Trend, covariates_in

pytestmark = pytest.mark.filterwarnings("error::simstudy.DoubtfulResultWarning")

EFFECTS = {"clay": 0.0, "peat": 5.0, "sand": -2.0}
MODEL = ss.Exponential(nugget=0.1, partial_sill=0.5, range=40)
RNG = np.random.default_rng(1)
POINTS, TARGETS = RNG.uniform(0, 100, (90, 2)), RNG.uniform(0, 100, (12, 2))
SOIL, WANTED = RNG.choice(list(EFFECTS), 90), np.array(list(EFFECTS) * 4)
DISTANCES = np.linalg.norm(POINTS[:, None] - POINTS, axis=2)
COVARIANCE = 0.5 * np.exp(-3 * DISTANCES / 40) + 0.1 * np.eye(90)
VALUES = 10 + np.vectorize(EFFECTS.get)(SOIL) + np.linalg.cholesky(COVARIANCE) @ RNG.normal(size=90)


def dummies(soil):
    return {name: soil == name for name in ("peat", "sand")}


def survey_with(soil, values=VALUES):
    return ss.Survey(POINTS, values, covariates={"soil": soil})


def by_hand(rows, target, soil, wanted):
    """Universal kriging from some rows, with a mean for each class among them."""
    held = np.unique(soil[rows])
    basis = (soil[rows, None] == held).astype(float)
    matrix = np.block([[COVARIANCE[np.ix_(rows, rows)], basis], [basis.T, 0 * np.eye(len(held))]])
    distances = np.linalg.norm(POINTS[rows] - target, axis=1)
    right = np.append(0.5 * np.exp(-3 * distances / 40), held == wanted)
    weights = np.linalg.solve(matrix, right)
    return weights[: len(rows)] @ VALUES[rows], 0.6 - weights @ right


def test_coefficients_are_generalised_least_squares_and_near_the_truth():
    fit = ss.fit_likelihood(survey_with(SOIL), trend="soil")
    assert list(fit.terms) == ["intercept", "soil[peat]", "soil[sand]"]
    basis = np.column_stack([np.ones(90), *dummies(SOIL).values()])
    matrix = fit.model.partial_sill * np.exp(-3 * DISTANCES / fit.model.range)
    weighted = np.linalg.solve(matrix + fit.model.nugget * np.eye(90), basis).T
    inverse = np.linalg.inv(weighted @ basis)
    assert fit.coefficients == pytest.approx(inverse @ weighted @ VALUES)
    assert fit.standard_errors == pytest.approx(np.sqrt(np.diag(inverse)))
    assert (np.abs(fit.coefficients - [10, 5, -2]) < 3 * fit.standard_errors).all()


def test_a_categorical_keeps_its_order_and_drops_unused_classes():
    soil = pd.Categorical(SOIL, ["rock", "sand", "peat", "silt", "clay"])
    fit, sorted_fit = (ss.fit_likelihood(survey_with(own), trend="soil") for own in (soil, SOIL))
    assert list(fit.terms) == ["intercept", "soil[peat]", "soil[clay]"]
    clay, peat, sand = sorted_fit.coefficients
    assert fit.coefficients == pytest.approx([clay + sand, peat - sand, -sand], rel=1e-4)


def counts():
    return np.random.default_rng(2).poisson(np.exp(VALUES / 4))


USES = {
    "krige": lambda s, t, c: ss.krige(s, MODEL, TARGETS, trend=t, covariates=c),
    "blocks": lambda s, t, c: ss.krige(s, MODEL, TARGETS, trend=t, covariates=c, block=5),
    "simulate": lambda s, t, c: ss.simulate(s, MODEL, TARGETS, trend=t, covariates=c, draws=3),
    "leave_one_out": lambda s, t, c: ss.cross_validate(s, MODEL, trend=t),
    "folds": lambda s, t, c: ss.cross_validate(s, MODEL, trend=t, folds=4),
    "bayes": lambda s, t, c: ss.fit_likelihood(s, trend=t).predict(
        TARGETS, covariates=c, uncertainty="bayes"
    ),
    "bootstrap": lambda s, t, c: ss.fit_likelihood(s, trend=t).predict(
        TARGETS, covariates=c, uncertainty="bootstrap", draws=5
    ),
    "glmm": lambda s, t, c: ss.fit_glmm(s.with_values(counts()), trend=t).predict(
        TARGETS, covariates=c
    ),
    "car": lambda s, t, c: ss.fit_car(
        s.values.reshape(9, 10), covariates={name: s.covariates[name] for name in t}
    ).predict(),
    "method": lambda s, t, c: (
        ss.method({"kriging": {"trend": t}}).fit(s).predict(TARGETS, covariates=c)
    ),
}


@pytest.mark.filterwarnings("ignore::simstudy.DoubtfulResultWarning")
@pytest.mark.parametrize("use", USES)
def test_classes_act_as_their_dummy_columns(use):
    got = USES[use](survey_with(SOIL), ["soil"], {"soil": WANTED})
    numeric = ss.Survey(POINTS, VALUES, covariates=dummies(SOIL))
    expected = USES[use](numeric, ["peat", "sand"], dummies(WANTED))
    for name in expected.data_vars:
        np.testing.assert_allclose(got[name], expected[name], rtol=1e-7)


@pytest.mark.parametrize(
    "wanted",
    [[2, 3], [2.0, 3.0], ["2", "3"], ["2.0", "3.0"], pd.Categorical([2, 3], [3, 9, 2])],
)
def test_targets_are_matched_by_label(wanted):
    codes = np.unique(SOIL, return_inverse=True)[1]
    survey = survey_with(pd.Categorical.from_codes(codes, [1, 2, 3]))
    assert Trend("soil", survey.sites).names == ["intercept", "soil[2]", "soil[3]"]
    expected = [by_hand(np.arange(90), TARGETS[k], codes + 1, k + 2)[0] for k in range(2)]
    as_survey = ss.Survey(TARGETS[:2], [0, 0], covariates={"soil": wanted})
    for targets, given in ((TARGETS[:2], {"soil": wanted}), (as_survey, None)):
        got = ss.krige(survey, MODEL, targets, trend="soil", covariates=given)
        assert got.prediction.values == pytest.approx(expected)


def test_labels_that_are_equal_as_numbers_stay_apart():
    labels = {"clay": "01", "peat": "1", "sand": "1.00"}
    soil, wanted = np.vectorize(labels.get)(SOIL), np.vectorize(labels.get)(WANTED)
    got = USES["krige"](survey_with(pd.Categorical(soil)), "soil", {"soil": wanted})
    expected = USES["krige"](survey_with(SOIL), "soil", {"soil": WANTED})
    assert got.prediction.values == pytest.approx(expected.prediction.values)


@pytest.mark.parametrize("neighbors", [None, 6])
def test_the_order_of_rows_and_categories_does_not_matter(neighbors):
    order = np.random.default_rng(3).permutation(90)
    other = survey_with(pd.Series(SOIL, dtype=pd.CategoricalDtype(["sand", "clay", "peat"])))
    one, two = (
        ss.krige(
            own, MODEL, TARGETS, trend="soil", covariates={"soil": WANTED}, neighbors=neighbors
        )
        for own in (survey_with(SOIL), pickle.loads(pickle.dumps(other.take(order))))
    )
    np.testing.assert_allclose(one.to_array(), two.to_array(), rtol=1e-9)


def test_a_neighbourhood_needs_only_the_targets_class_and_fetches_it_if_need_be():
    soil = np.array(list(EFFECTS))[(POINTS[:, 0] // 34).astype(int)]
    options = {"trend": "soil", "neighbors": 6}
    got = ss.krige(survey_with(soil), MODEL, TARGETS, covariates={"soil": WANTED}, **options)
    left_out, fetched = ss.cross_validate(survey_with(soil), MODEL, **options), 0
    cases = [(got, k, TARGETS[k], WANTED[k], 0) for k in range(12)]
    cases += [(left_out, k, POINTS[k], soil[k], 1) for k in range(90)]
    for result, k, target, wanted, skipped in cases:
        order = np.argsort(np.linalg.norm(POINTS - target, axis=1))[skipped:]
        rows = order[:6].copy()
        if wanted not in soil[rows]:
            rows[-1], fetched = order[soil[order] == wanted][0], fetched + 1
        own = result.prediction.values[k], result.variance.values[k]
        assert own == pytest.approx(by_hand(rows, target, soil, wanted))
    assert fetched


def test_a_class_beyond_the_radius_gives_nan():
    survey = survey_with(np.where(POINTS[:, 0] < 50, "clay", "peat"))
    with pytest.warns(ss.DoubtfulResultWarning, match="1 target without neighbours"):
        got = ss.krige(
            survey, MODEL, [[5, 50]] * 2, trend="soil", radius=30,
            covariates={"soil": ["clay", "peat"]},
        )  # fmt: skip
    assert np.isnan(got.prediction.values).tolist() == [False, True]


@pytest.mark.filterwarnings("ignore::simstudy.DoubtfulResultWarning")
@pytest.mark.parametrize("use", ["krige", "blocks", "simulate", "bayes", "glmm", "method"])
@pytest.mark.parametrize("soil", [SOIL, ["clay"] * 90])
def test_a_class_that_the_sample_lacks_is_named(use, soil):
    survey = survey_with(pd.Categorical(soil, [*EFFECTS, "rock"]))
    with pytest.raises(ss.InputError, match="no site with soil 'rock'"):
        USES[use](survey, ["soil"], {"soil": ["clay"] * 11 + ["rock"]})


@pytest.mark.parametrize("options", [{}, {"folds": 3}, {"neighbors": 10}])
def test_cross_validation_leaves_out_a_class_of_one_site(options):
    soil = np.where(np.arange(90) == 7, "rock", SOIL)
    with pytest.warns(ss.DoubtfulResultWarning, match="1 site.*soil 'rock'"):
        got = ss.cross_validate(survey_with(soil), MODEL, trend="soil", **options)
    assert got.site.values.tolist() == [row for row in range(90) if row != 7]
    assert got.observed.values == pytest.approx(VALUES[got.site])
    if not options:
        expected = by_hand(np.delete(np.arange(90), 20), POINTS[20], soil, soil[20])[0]
        assert got.prediction.sel(site=20).item() == pytest.approx(expected)


@pytest.mark.parametrize("gap", [None, np.nan, "", pd.NA])
def test_a_missing_class_is_refused_where_it_is_needed(gap):
    with pytest.raises(ss.InputError, match="'soil' is missing at 1 site"):
        ss.fit_likelihood(survey_with([gap, *SOIL[1:]]), trend="soil")
    with pytest.raises(ss.InputError, match="'soil' is missing at 1 target"):
        USES["krige"](survey_with(SOIL), "soil", {"soil": [gap, *WANTED[1:]]})


def test_repeats_of_different_classes_are_not_averaged_in_silence():
    survey = ss.Survey(POINTS[[0, *range(89)]], VALUES, covariates={"soil": ["rock", *SOIL[1:]]})
    with pytest.warns(ss.DoubtfulResultWarning) as said:
        USES["krige"](survey, "soil", {"soil": WANTED})
    assert "differ in 'soil'" in str(said[-1].message)


@pytest.mark.filterwarnings("ignore::simstudy.DoubtfulResultWarning")
def test_a_graph_takes_a_bare_categorical_as_classes():
    codes = pd.Categorical(np.unique(SOIL, return_inverse=True)[1])
    fit = ss.fit_car(VALUES.reshape(9, 10), covariates=codes)
    assert fit.coefficients == pytest.approx([10, 5, -2], abs=0.6)


def test_numbers_stay_numbers():
    for given in (["1", "0"] * 45, [True, False] * 45):
        assert survey_with(given).covariates["soil"].tolist() == [1.0, 0.0] * 45
    with pytest.raises(ss.InputError, match=r"numbers, but also '1\.o'.*Categorical"):
        survey_with(["1.o", *map(str, VALUES[1:])])
    with pytest.raises(ss.InputError, match="'soil' must be numbers"):
        USES["krige"](survey_with(VALUES), "soil", {"soil": WANTED})


def test_a_class_for_each_site_is_refused():
    with pytest.raises(ss.InputError, match="90 classes of 'soil'"):
        ss.fit_likelihood(survey_with([f"plot {row}" for row in range(90)]), trend="soil")


def test_a_surveys_classes_cannot_be_changed():
    soil = pd.Categorical(SOIL)
    survey = survey_with(soil)
    soil[:] = "clay"
    with pytest.raises(ValueError, match="read-only"):
        survey.covariates["soil"][:] = "clay"
    assert survey.covariates["soil"].tolist() == SOIL.tolist()


def test_numbers_do_not_load_pandas():
    program = (
        "import sys; from simstudy.geostat import splits, survey, trend;"
        "s = survey.Survey([[0, 0], [1, 0], [0, 2]], [1, 2, 3], covariates={'w': [1, 5, 2]});"
        "trend.residuals(s, 'w'); sys.exit('pandas' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0


@pytest.mark.parametrize("terms", [["x"], ["y"], ["y", "soil"], ["soil", "y", "x"]])
def test_a_coordinate_is_a_term_on_its_own(terms):
    columns = {"soil": SOIL, "x": POINTS[:, 0], "y": POINTS[:, 1]}
    got = ss.fit_likelihood(survey_with(SOIL), trend=terms)
    expected = ss.fit_likelihood(ss.Survey(POINTS, VALUES, covariates=columns), trend=terms)
    assert dict(zip(got.terms, got.coefficients, strict=True)) == pytest.approx(
        dict(zip(expected.terms, expected.coefficients, strict=True)), rel=1e-4
    )
    assert set(covariates_in(terms)) <= {"soil"}


def test_a_covariate_named_x_wins_over_the_coordinate():
    survey = ss.Survey(POINTS, VALUES, covariates={"x": VALUES / 2})
    trend = Trend("x", survey.sites)
    fitted = np.linalg.lstsq(trend.at(survey.sites).T, VALUES)[0]
    assert trend.to_user_units() @ fitted == pytest.approx([0, 2], abs=1e-9)
