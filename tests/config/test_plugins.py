import numpy as np
import pytest

import simstudy as ss
from tests.studies import assert_same_bits, run, small_study, write

TWINS = """
    from dataclasses import dataclass
    import numpy as np
    import simstudy as ss

    @ss.register("estimator", "my_matheron")
    def my_matheron(pairs):
        return [np.mean((head - tail) ** 2) / 2 for head, tail in pairs]

    @ss.register("model", "my_exponential")
    def my_exponential(u):
        return np.exp(-3 * u)

    @ss.register("sampling", "my_grid")
    def my_grid(field, rng, every: float = 8.0):
        return (field.coordinates % every == 0).all(axis=1)

    @ss.register("score", "my_rmspe")
    def my_rmspe(truth, prediction):
        return np.sqrt(np.mean((truth - prediction) ** 2))

    @ss.register("method", "my_kriging")
    @dataclass
    class MyKriging:
        reach: float = 1.0

        def fit(self, sample):
            assert not hasattr(self, "sample")
            ss.estimate_variogram(sample, "my_matheron")
            self.sample, self.parameters = sample, {"range": self.reach}

        def predict(self, targets):
            return ss.krige(self.sample, ss.Exponential(5, 25, self.reach), targets)
    """

FLAKY = """
    import warnings
    import simstudy as ss

    @ss.register("method", "flaky")
    def flaky(sample, targets, rng, chance: float = 0.4):
        luck = rng.random()
        if luck < chance:
            raise ZeroDivisionError("no luck")
        if luck > 0.8:
            warnings.warn("a close call")
        return [sample.values.mean()] * len(targets)
    """


def test_a_users_twin_of_each_built_in_part_gives_the_same_scores_in_workers():
    write("parts.py", TWINS)
    small_study("""
        plugins: parts.py
        scores: [my_rmspe, coverage]
        design:
          sampling: [grid, my_grid]
          method:
            traditional:
            twin: {estimator: my_matheron, fit: {model: my_exponential}}
            true_model:
            true_twin: {name: my_kriging, reach: 48}
        """)
    results = run("workers=2")
    assert_same_bits(results, run(out="serial"))
    assert results.my_rmspe.values == pytest.approx(results.rmspe.values)
    for score in (results.rmspe.values, results.coverage.values):
        assert score[1, 1::2] == pytest.approx(score[0, ::2], rel=1e-5)


def test_a_plugins_options_are_checked_and_its_names_do_not_linger():
    write("parts.py", TWINS)
    small_study()
    with pytest.raises(ss.InputError, match=r"sampling\.every must be a number"):
        run("plugins=parts.py", "sampling=my_grid", "sampling.every=often")
    with pytest.raises(ss.InputError, match="unknown sampling 'my_grid'"):
        run("sampling=my_grid")


def test_failures_and_warnings_are_recorded_and_touch_no_other_method(capsys):
    write("parts.py", FLAKY)
    small_study("plugins: parts.py\nmethod: [traditional, flaky]")
    results = run("replicates=20")
    flaky = results.sel({"method": "flaky"})
    sequences = [np.random.SeedSequence(1, spawn_key=(replicate, 5)) for replicate in range(20)]
    luck = np.array([np.random.default_rng(sequence).random() for sequence in sequences])
    expected = np.select([luck < 0.4, luck > 0.8], ["failed", "doubtful"], "converged")
    assert flaky.status.values.tolist() == expected.tolist()
    assert flaky.rmspe.isnull().values.tolist() == (luck < 0.4).tolist()
    assert set(flaky.message.values) == {"", "ZeroDivisionError: no luck", "a close call"}
    assert capsys.readouterr().err.count("no luck") == 1
    assert_same_bits(
        results.sel({"method": ["traditional"]}),
        run("replicates=20", "method=traditional", out="b"),
    )


def test_a_method_that_never_succeeds_fails_the_run_and_loses_nothing():
    small_study("method: [traditional, traditional_log]")
    with pytest.raises(ss.RunError, match=r"traditional_log failed in all 6 .* log"):
        run()
    assert ss.load_results("run").rmspe.count() == 6


def test_a_module_beside_a_plugin_reaches_the_workers_and_counts_as_its_code():
    write(
        "own/parts.py",
        "import helper, simstudy as ss\nss.register('score', 'k')(lambda truth: helper.K)",
    )
    write("own/helper.py", "K = 7")
    small_study("plugins: own/parts.py\nscores: [k]")
    assert (run("workers=2").k == 7).all()
    write("own/helper.py", "K = 100")
    with pytest.raises(ss.InputError, match="score 'k' has changed"):
        run()


@pytest.mark.parametrize("name", ["range", "status", "mae/2"])
def test_a_score_cannot_take_a_name_that_would_not_be_stored(name):
    write("parts.py", f"import simstudy as ss\nss.register('score', '{name}')(lambda truth: 0)")
    with pytest.raises(ss.InputError, match="cannot name a score"):
        run(study=small_study(f"plugins: parts.py\nscores: [{name}]"))


def test_edited_plugin_code_is_refused():
    write("parts.py", FLAKY)
    small_study("plugins: parts.py\nmethod: flaky")
    run()
    write("parts.py", FLAKY.replace("mean()", "max()"))
    with pytest.raises(ss.InputError, match="plug-in code of the method 'flaky' has changed"):
        run()


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("x = 1\n1 / 0", "parts.py, line 2: ZeroDivisionError"),
        ("def f(:", "SyntaxError"),
        ("import simstudy as ss\nss.register('sampler', 'mine')", "did you mean 'sampling'"),
    ],
)
def test_a_broken_plugin_is_named(code, message):
    write("parts.py", code)
    with pytest.raises(ss.InputError, match=message):
        run(study=small_study("plugins: parts.py"))


OTHER_KINDS = """
    import numpy as np
    import simstudy as ss

    @ss.register("source", "plane")
    def plane(rng, slope: float = 1.0):
        places = np.array(list(np.ndindex(12, 12)), dtype=float)
        return ss.Survey(places, slope * places[:, 0] + rng.normal(0, 1e-3, 144))

    @ss.register("distribution", "exponentiated")
    def exponentiated(gaussian, base: float = 2.0):
        return base**gaussian

    @ss.register("step", "logged")
    def logged(sample):
        return np.log(sample.values), lambda values, targets: np.exp(values)

    @ss.register("uncertainty", "inflated")
    def inflated(sample, model, targets, factor: float = 1.0):
        return factor * ss.krige(sample, model, targets).variance

    @ss.register("method", "band")
    def band(sample, targets, low: float = -1.0):
        zeros = np.zeros(len(targets))
        return {"prediction": zeros, "lower": zeros + low, "upper": zeros + 1000}

    @ss.register("method", "own_reml")
    def own_reml(sample, targets):
        return ss.fit_likelihood(sample).predict(targets)

    ss.register("score", "positive")(lambda truth: np.mean(truth >= 0))
    """


def test_a_users_source_is_the_truth():
    write("parts.py", OTHER_KINDS)
    study = "plugins: parts.py\nsource: {name: plane, slope: 3}\nmethod: [universal, mean]"
    results = run("targets=all", "replicates=3", "workers=2", study=write("study.yaml", study))
    columns = np.array([x for x, y in np.ndindex(12, 12) if x % 2 or y % 2])
    assert results.rmspe.values[0].max() < 0.01
    assert results.rmspe.values[1] == pytest.approx(3 * np.mean((columns - 5) ** 2) ** 0.5, 1e-3)
    assert len(set(results.rmspe.values[0])) == 3


def test_a_users_distribution_step_and_uncertainty_equal_their_built_in_twins():
    write("parts.py", OTHER_KINDS)
    small_study(f"""
        plugins: parts.py
        scores: [interval_width]
        design:
          distribution:
            lognormal:
            mine: {{name: exponentiated, base: {np.e}, partial_sill: 1, nugget: 0.2}}
          method:
            log: {{prepare: {{name: log, back: plain}}}}
            logged: {{prepare: logged}}
            plain: {{}}
            inflated: {{uncertainty: {{name: inflated, factor: 4}}}}
        """)
    results = run()
    errors, widths = results.rmspe.values, results.interval_width.values
    assert errors[1, 1::2] == pytest.approx(errors[0, ::2], rel=1e-5)
    assert widths[1, 1::2] == pytest.approx(widths[0, ::2] * [[1], [2]], rel=1e-5)


def test_a_users_own_intervals_are_scored():
    write("parts.py", OTHER_KINDS)
    small_study("plugins: parts.py\nscores: [coverage, interval_width, positive]\nmethod: band")
    results = run("method.low=0", "sampling=k_fold")
    assert (results.coverage == results.positive).all()
    assert (results.interval_width == 1000).all()


def test_intervals_that_state_another_level_give_way_to_the_variance():
    write("parts.py", OTHER_KINDS)
    small_study("plugins: parts.py\nscores: [interval_width]\nmethod: [own_reml, reml]")
    own, built_in = run("interval=0.5", "replicates=2").interval_width.values
    assert own == pytest.approx(built_in)
