"""The estimate is checked on a clock that moves only when a method or a report says so."""

import time
from pathlib import Path

import pytest

import simstudy as ss
from simstudy.config.plugins import plugin_scope
from simstudy.study.cells import cells_of
from simstudy.study.compose import compose
from simstudy.study.execution.dry_run import estimate_cost
from simstudy.study.execution.runner import check
from tests.studies import run, write

STUDY = """
    source: {nodes: [6, 6]}
    sampling: {name: random, size: 10}
    targets: 5
    replicates: 40
    method: {name: costly}
    """


class Clock:
    now = 0.0


@pytest.fixture(autouse=True)
def _costly_method(monkeypatch):
    def costly(sample, targets, seconds: float = 0.01):
        Clock.now += seconds * len(sample) / 10
        return [sample.values.mean()] * len(targets)

    monkeypatch.setattr(time, "perf_counter", lambda: Clock.now)
    write("study.yaml", STUDY)
    with plugin_scope():
        ss.register("method", "costly")(costly)
        yield


def cost_of(*overrides, ending=lambda request: None):
    request = compose("study.yaml", ["workers=1", "out=run", *overrides])
    return estimate_cost(request, check(request), 1.5, ending)


def test_cells_that_were_not_timed_are_inferred_from_their_levels():
    def report(request):
        Clock.now += 2 + 0.1 * len(cells_of(request.study))

    sizes, costs, began = [5, 10, 30], [0.01, 0.02, 0.05, 0.5], Clock.now
    design = "sampling.size=5,10,30", "method.seconds=0.01,0.02,0.05,0.5"
    cost = cost_of(*design, "seed=range(12)", "replicates=25", ending=report)
    computing = 12 * 25 * sum(sizes) / 10 * sum(costs)
    assert cost.computing == pytest.approx(computing, rel=0.15)
    assert (cost.starting, cost.ending) == pytest.approx((1.5, 2 + 0.1 * 144))
    assert Clock.now - began < computing / 8


def test_only_what_the_folder_lacks_is_counted_and_the_folder_is_left_alone():
    write("study.yaml", STUDY + "design: {method: {a: {seconds: 0.01}, b: {seconds: 0.03}}}")
    began = Clock.now
    run("method=a", "replicates=30")
    Clock.now = began  # The part's hash covers the clock.
    before = {path: path.read_bytes() for path in Path("run").iterdir()}
    cost = cost_of()
    # The part is not from a file, so three stored replicates are checked too.
    assert (cost.held, cost.fits) == (30, 3 + 10 + 40)
    assert cost.computing == pytest.approx(13 * 0.01 + 40 * 0.03)
    assert cost_of().fits == 40 + 40  # The part has changed now, so all are checked.
    assert before == {path: path.read_bytes() for path in Path("run").iterdir()}
    with pytest.raises(ss.InputError, match="made differently"):
        cost_of("targets=6")


def test_the_replicates_of_a_precision_target_are_forecast():
    words = ["precision={error:0.08,min:20,every:20,max:2000}", "distribution.nugget=5,50"]
    cost, began = cost_of(*words), Clock.now
    fits = int(run(*words).rmspe.count())
    assert cost.fits == pytest.approx(fits, rel=0.3)
    assert cost.computing == pytest.approx(Clock.now - began, rel=0.3)
    assert cost.computing + cost.further == pytest.approx(2 * 2000 * 0.01)


def test_a_method_that_always_fails_is_spoken_of():
    write(
        "study.yaml", STUDY.replace("method: {name: costly}", "method: [costly, traditional_log]")
    )
    with pytest.warns(ss.DoubtfulResultWarning, match="traditional_log failed in every replicate"):
        cost_of()
