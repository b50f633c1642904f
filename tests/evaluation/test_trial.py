"""All the methods of a cell answer one question, and are scored against one truth."""

import numpy as np
import pytest

import simstudy as ss
from tests.studies import run, small_study, write

PARTS = """
    import numpy as np
    import simstudy as ss

    ss.register("score", "first_truth")(lambda truth: truth[0])
    ss.register("method", "at_points")(lambda sample, targets: np.zeros(len(targets)))

    @ss.register("method", "on_blocks")
    def on_blocks(sample, targets, block=None):
        return np.full(len(targets), block)

    on_blocks.traits = ss.Traits(answers=frozenset(["block"]))
    ss.register("score", "first_prediction")(lambda prediction: prediction[0])
    """


def test_a_block_is_the_truth_for_every_method_and_one_that_cannot_answer_says_why():
    write("parts.py", PARTS)
    small_study("""
        plugins: parts.py
        scores: [first_truth, first_prediction]
        kriging: {block: 200}
        method: [traditional, true_model, mean, on_blocks, at_points, traditional_log]
        """)
    with pytest.warns(ss.DoubtfulResultWarning, match="cannot answer, so its scores are NaN"):
        results = run("targets=all", "replicates=2")
    # Each block covers the whole field, so its truth is the same at every target.
    truths = results.first_truth.values
    assert (truths[:4] == truths[0]).all()
    assert results.rmspe.values[2] == pytest.approx(abs(results.first_prediction[2] - truths[0]))
    assert (results.first_prediction.values[3] == 200).all()
    assert np.isnan(results.rmspe.values[4:]).all()
    assert all("cannot answer: it predicts at points" in m for m in results.message.values[4:].flat)


def test_methods_that_ask_different_questions_are_refused_even_when_run_apart():
    small_study("design: {method: {points: {}, blocks: {kriging: {block: 8}}}}")
    with pytest.raises(ss.InputError, match="points for points, blocks for blocks of 8"):
        run()
    run("method=points")
    with pytest.raises(ss.InputError, match="scored against one truth"):
        run("method=blocks")


def test_a_question_that_no_method_can_answer_is_refused():
    small_study("kriging: {block: 8}\ndistribution: poisson\nmethod: glmm")
    with pytest.raises(ss.InputError, match="no method can answer"):
        run()


def test_a_method_that_filters_noise_is_still_asked_for_the_observation():
    fit = "fit: {fixed: {nugget: 5, partial_sill: 25, range: 48}}"
    small_study(f"""
        scores: [interval_width]
        design: {{method: {{true_model: , noisy: {{{fit}, kriging: {{measurement_error: true}}}}}}}}
        """)
    with pytest.warns(ss.DoubtfulResultWarning, match="would have noisy predict the signal"):
        exact, noisy = run().interval_width.values
    assert noisy == pytest.approx(exact)


def test_parameters_are_compared_only_on_their_own_scale_and_in_their_own_family():
    small_study("""
        source.name: two_variables
        distribution: lognormal
        scores: [parameter_errors]
        design:
          method:
            raw: {name: cokriging}
            logged: {name: cokriging, prepare: log}
            spherical: {name: cokriging, prepare: log, fit: {model: spherical}}
        """)
    results = run("replicates=2")
    raw, logged, spherical = results.nugget_error.values[0]
    assert np.isnan([raw, spherical]).all()
    assert logged == pytest.approx(results.nugget.values[0, 1] - 0.2)
