"""A label is text as it was written, and a number is read as people mean it."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import simstudy as ss
from simstudy.config.syntax import yaml_text
from simstudy.config.syntax.spelling import plain, text_of
from simstudy.study.compose import compose
from tests.studies import assert_same_bits, run, small_study, write

ODD = ["no", "on", "True", "null", "007", "7", "1.10", "1.1", "1e3", "10:30", "2020-01-01", "Höhe"]


def test_labels_stay_as_written_in_files_overrides_and_results():
    levels = "".join(f"\n    {label}: {{seed: {seed}}}" for seed, label in enumerate(ODD))
    small_study(f"design:\n  kind:{levels}\nexclude: [{{kind: [1.10, no]}}]")
    whole = run("replicates=1")
    assert whole.kind.values.tolist() == ODD
    assert whole.kind[whole.rmspe.isnull().values.ravel()].values.tolist() == ["no", "1.10"]
    for labels in (["1.1", "007", "True", "null"], ["Höhe", "7"]):
        part = run("replicates=1", f"kind={','.join(labels)}")
        assert_same_bits(part, whole.sel(kind=labels))
    assert_same_bits(run(study="run/config.yaml", out="again"), whole)


def test_a_method_and_its_baseline_may_look_like_numbers():
    small_study("design: {method: {1.1: {}, 1.10: {estimator: dowd}}}\nbaseline: 1.10\ntitle: 2020")
    study = compose("study.yaml", []).study
    assert (study.baseline, study.title) == (("1.10",), "2020")
    assert run("method=1.10")["method"].values.tolist() == ["1.10"]


def test_numbers_are_decimal_and_yes_and_no_still_switch():
    small_study("design: {dependence.range: [010, 020, 1e2]}\nlags.centred: no\nreport: no")
    results = ss.run("study.yaml", ["workers=1", "out=a"])
    assert results["dependence.range"].values.tolist() == [10, 20, 100]
    assert not Path("a/report.html").exists()
    assert_same_bits(results, run("dependence.range=010,20,100.0", "lags.centred=false"))
    with pytest.raises(ss.InputError, match='must be a number, not "10:30"'):
        run(study=write("study.yaml", "dependence: {range: 10:30}"))


@pytest.mark.filterwarnings("ignore:where kept")
@pytest.mark.parametrize("label", ["007", "7", "1.10", "1.1", "no", "null"])
def test_columns_and_labels_of_a_file_source_are_text(label):
    labels = ["007", "7", "1.10", "1.1", "no", "null"]
    rows = [
        f"{x},{y},{100 * place + x % 2},{own}"
        for place, own in enumerate(labels)
        for x, y in np.ndindex(5, 5)
    ]
    write("plots.csv", "\n".join(["x,y,1996,plot.id", *rows]))
    write(
        "parts.py", "import simstudy as ss\nss.register('score', 'low')(lambda truth: min(truth))"
    )
    study = "plugins: parts.py\nscores: [low]\nmethod: mean\nsampling: holdout\nreplicates: 1\n"
    source = "source: {name: file, path: plots.csv, value: 1996"
    written = run(study=write("a.yaml", f"{study}{source}, where: {{plot.id: {label}}}}}"), out="a")
    typed = run(f"source.where.plot.id={label}", study=write("b.yaml", f"{study}{source}}}"))
    assert written.low.item() // 100 == typed.low.item() // 100 == labels.index(label)


@given(st.text("0123456789.e+-_:xnoyesulNT~", min_size=1, max_size=6))
def test_a_stored_config_keeps_meaning_and_spelling(word):
    assert yaml_text.parse(yaml_text.dump({"a": word}), "")["a"] == word
    try:
        typed = yaml_text.parse(f"a: {word}", "")
    except ss.InputError:
        return
    again = yaml_text.parse(yaml_text.dump(typed), "")
    assert (plain(again), text_of(again["a"])) == (plain(typed), text_of(typed["a"]))


def test_only_hydra_and_its_own_keys_are_hydras():
    small_study("design: {hydraulic: {dry: {seed: 1}, wet: {seed: 2}}}")
    assert run("hydraulic=wet").hydraulic.values.tolist() == ["wet"]
    for word in ("hydra=x", "hydra.run.dir=x", "+hydra/launcher=joblib"):
        with pytest.raises(ss.InputError, match="runs its own sweeps"):
            run(word)


def test_interpolations_are_omegaconfs(monkeypatch):
    monkeypatch.setenv("PLACE", "here")
    small_study("seed: 5\nout: ${oc.env:PLACE}/seed${seed}\ntitle: Seed ${seed}")
    selected = run("targets=${oc.select:seed,99}", out=None)
    assert selected.title == "Seed 5"
    assert_same_bits(ss.load_results("here/seed5"), run("targets=5"))
    with pytest.raises(ss.InputError, match="refers to a swept setting"):
        run("seed=1,2", out=None)
