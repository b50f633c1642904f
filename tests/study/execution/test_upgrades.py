"""Stored results are judged by whether the present code and parts still give them."""

import errno
import json
import sys
import types
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import simstudy as ss
from simstudy import registry
from simstudy.config import defaults, library
from simstudy.config.plugins import plugin_scope
from simstudy.study.storage import provenance
from tests.studies import assert_same_bits, run, small_study, write


@pytest.fixture(autouse=True)
def _parts_are_forgotten():
    with plugin_scope():
        yield


@pytest.fixture
def upgrade(monkeypatch):
    """Pretend that a new version came, whose Dowd estimator is off by a factor at the first lag."""
    dowd = registry.find("estimator", "dowd")

    def install(version, factor=1.0):
        def changed(pairs):
            return dowd(pairs) * np.where(np.arange(len(pairs.count)) == 0, factor, 1)

        changed.__module__ = dowd.__module__
        monkeypatch.setitem(registry._built_in, ("estimator", "dowd"), changed)
        monkeypatch.setattr(provenance, "numerical_code", lambda: {"simstudy": version})
        monkeypatch.setattr(ss, "__version__", version)

    return install


def makers(results):
    return {
        maker["versions"]["simstudy"]: {e["method"]: e["ranges"] for e in maker["replicates"]}
        for maker in json.loads(results.provenance)["made_earlier"]
    }


def test_code_that_agrees_goes_on_and_each_version_is_recorded(upgrade):
    small_study("method: [traditional, dowd]")
    for version, replicates, factor in (("1", 4, 1.0), ("2", 6, 1 + 1e-10), ("3", 7, 1.0)):
        upgrade(version, factor)
        results = run(f"replicates={replicates}", out=None)
    assert len(list(Path("results").iterdir())) == 1
    assert makers(results) == {
        "1": {"traditional": [[0, 3]], "dowd": [[0, 3]]},
        "2": {"traditional": [[4, 5]], "dowd": [[4, 5]]},
    }


def test_code_that_differs_is_refused_and_only_its_method_is_recomputed(upgrade):
    small_study("method: [traditional, dowd]")
    upgrade("1")
    before = run()
    upgrade("2", 1.01)
    # The method that changed is found although this request leaves it out.
    message = r"simstudy 1 to 2.*method dowd differs.*rmspe.*relative gap of .*recompute=true"
    with pytest.raises(ss.InputError, match=message) as refusal:
        run("method=traditional", "replicates=8")
    assert "traditional" not in str(refusal.value)
    assert ss.load_results("run").identical(before)
    run("method=traditional", "recompute=true", "replicates=2")
    stored = ss.load_results("run")
    assert_same_bits(stored, run(out="fresh"))
    assert makers(stored) == {"1": {"traditional": [[0, 5]]}}


def test_a_recomputation_that_is_interrupted_mixes_nothing(upgrade, monkeypatch):
    from simstudy.study.storage.folder import Store

    small_study("method: [traditional, dowd]")
    run()
    upgrade("2", 1.5)
    with monkeypatch.context() as patch:
        patch.setattr(Store, "add", lambda *_: signal_interrupt())
        with pytest.raises(KeyboardInterrupt):
            run("recompute=true")
    with pytest.warns(ss.DoubtfulResultWarning, match="6 of 12 fits"):
        assert ss.load_results("run").rmspe.count("replicate").values.tolist() == [6, 0]
    assert_same_bits(run(), run(out="fresh"))


def signal_interrupt():
    raise KeyboardInterrupt


def test_a_default_that_is_added_later_changes_neither_the_folder_nor_its_results(monkeypatch):
    small_study("sampling: grid")
    run(out=None)
    base = library.Library.base

    def later_base(self):
        return base(self) | {"kriging": {"measurement_error": False}}

    monkeypatch.setattr(library.Library, "base", later_base)
    monkeypatch.setattr(defaults, "_base", lambda: library.Library().base())
    assert "measurement_error" in run("replicates=7", out=None).config
    assert len(list(Path("results").iterdir())) == 1


SHIFT, SETTINGS, ARRAY = 0.0, {"shift": 0.0}, np.zeros(1)
HELPERS = types.ModuleType("helpers")
HELPERS.__file__, HELPERS.SHIFT = "helpers.py", 0.0


class Shifter:
    shift = 0.0


def through_a_helper():
    return SHIFT


def mean_plus(shift):
    return lambda sample, targets: np.full(len(targets), sample.values.mean() + shift())


@pytest.mark.parametrize(
    ("shift", "change"),
    [
        (through_a_helper, lambda patch: patch.setattr(sys.modules[__name__], "SHIFT", 1.0)),
        (lambda: SETTINGS["shift"], lambda patch: patch.setitem(SETTINGS, "shift", 1.0)),
        (lambda: HELPERS.SHIFT, lambda patch: patch.setattr(HELPERS, "SHIFT", 1.0)),
        (lambda: Shifter().shift, lambda patch: patch.setattr(Shifter, "shift", 1.0)),
        (partial(np.sum, ARRAY), lambda patch: ARRAY.fill(ARRAY[0] + 1)),
        (lambda: float(Path("shift").read_text()), lambda patch: write("shift", "1")),
    ],
    ids=["global", "dictionary", "module", "class", "array", "file"],
)
def test_whatever_changes_a_part_of_a_script_is_noticed(shift, change, monkeypatch):
    write("shift", "0")
    ss.register("method", "mine")(mean_plus(shift))
    small_study("method: mine")
    run("replicates=3")
    before = run()
    change(monkeypatch)
    with pytest.raises(ss.InputError, match="method 'mine'"):
        run()
    np.testing.assert_allclose(run("recompute=true").bias, before.bias + 1)


def test_a_change_that_shows_in_one_replicate_alone_is_noticed(monkeypatch):
    ss.register("score", "capped")(lambda truth: 0 if truth[0] == SETTINGS["shift"] else truth[0])
    small_study("scores: [capped]")
    third = run("replicates=20").capped.values[0, 2]
    monkeypatch.setitem(SETTINGS, "shift", third)
    with pytest.raises(ss.InputError, match="capped in replicate 2 is 0 now"):
        run()


def test_an_edit_to_a_plugin_that_changes_no_score_keeps_its_results():
    code = "import simstudy as ss\n@ss.register('score', 'k')\ndef k(truth): return truth.{}"
    small_study("plugins: parts.py\nscores: [k]")
    write("parts.py", code.format("max()"))
    before = run()
    write("parts.py", code.format("max(axis=0)  # The same."))
    assert_same_bits(run(), before)


def test_a_part_that_never_repeats_itself_resumes_with_a_warning():
    ss.register("score", "noise")(lambda truth: np.random.default_rng().random())
    small_study("scores: [noise]")
    run()
    with pytest.warns(ss.DoubtfulResultWarning, match="differ from run to run"):
        assert run("replicates=7").noise.count() == 7


def test_results_that_cannot_be_computed_here_are_kept_and_checked_later(upgrade):
    code = "import simstudy as ss\nss.register('method', 'mine')(lambda s, t: [{}] * len(t))"
    write("parts.py", code.format(0))
    small_study()
    run("plugins=parts.py", "method=mine")
    upgrade("2")
    with pytest.warns(ss.DoubtfulResultWarning, match="mine in 1 cell cannot be computed"):
        run()
    write("parts.py", code.format(1))
    with pytest.raises(ss.InputError, match="method mine differs"):
        run("plugins=parts.py")


@pytest.mark.parametrize(
    "fault", [MemoryError(), OSError(errno.ENOSPC, "No space left"), ImportError("cannot map")]
)
def test_a_fault_of_the_machine_stops_the_run_and_is_no_result(fault):
    write("parts.py", PRONE.format(fault=repr(fault)))
    small_study("plugins: parts.py\nscores: [prone]")
    Path("broken").touch()
    with pytest.raises(ss.RunError, match="same command resumes"):
        run()
    Path("broken").unlink()
    assert_same_bits(run(), run(out="unbroken"))


PRONE = """
    from pathlib import Path
    import simstudy as ss

    @ss.register("score", "prone")
    def prone(truth):
        if Path("broken").exists() and truth[0] > 0:
            raise {fault}
        return 1
    """


def test_a_fit_that_lacks_room_is_refused_and_not_stored_as_failed(monkeypatch):
    from simstudy.geostat.resources import memory

    small_study("method: bayes\nsource.nodes: [60, 60]\nsampling: {name: random, size: 3000}")
    monkeypatch.setattr(memory, "memory_limit", lambda: 10**8)
    with pytest.raises(ss.InputError, match="needs 72 MB"):
        run()
    assert b"series" not in Path("run/journal.jsonl").read_bytes()
