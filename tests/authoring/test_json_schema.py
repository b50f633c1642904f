"""The schema is judged by the jsonschema library, against what simstudy takes and refuses."""

import json
import warnings
from pathlib import Path

import pytest
from jsonschema import Draft7Validator

import simstudy as ss
from simstudy import registry
from simstudy.authoring.json_schema import study_schema
from simstudy.authoring.keys import part_keys
from simstudy.cli.main import main
from simstudy.config.keys import KEYS
from simstudy.config.library import Library
from simstudy.config.plugins import plugin_scope
from simstudy.config.syntax import yaml_text
from simstudy.config.syntax.spelling import plain
from simstudy.study.compose import compose
from simstudy.study.execution.runner import check
from tests.manual import examples
from tests.shared import ROOT
from tests.studies import write

PARTS = '''
    from dataclasses import dataclass
    from typing import Literal

    import simstudy as ss

    @ss.register("method", "smoother")
    def smoother(sample, targets, rng, kernel: Literal["flat", "bell"] = "bell", extra=object()):
        """A weighted mean.

        Parameters
        ----------
        kernel : str
            The shape
            of the weights.
        """

    @ss.register("sampling", "rows/columns")
    @dataclass
    class Rows:
        count: int = 3
        """How many rows."""
    '''


@pytest.fixture(scope="module")
def shipped():
    return Draft7Validator(study_schema(Library()))


def faults(validator, text):
    return [error.message for error in validator.iter_errors(plain(yaml_text.parse(text, "text")))]


def printed_schema(capsys, *words):
    assert main(["schema", *words]) == 0
    return Draft7Validator(json.loads(capsys.readouterr().out))


def is_taken(text):
    try:
        with plugin_scope(), warnings.catch_warnings(action="ignore"):
            check(compose(write("study.yaml", text), []))
    except ss.InputError:
        return False
    return True


def test_it_is_a_valid_schema_of_every_top_level_key(shipped):
    Draft7Validator.check_schema(shipped.schema)
    assert shipped.schema["properties"].keys() == {*KEYS, "defaults"}


@pytest.mark.parametrize("path", Library().experiments().values(), ids=lambda path: path.stem)
def test_the_shipped_experiments_fit(shipped, path, capsys):
    text = path.read_text(encoding="utf-8")
    assert faults(printed_schema(capsys, path.stem) if "plugins" in text else shipped, text) == []


def test_the_studies_in_the_manual_fit(shipped, capsys):
    found = {}
    for page in [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]:
        for _, info, text in examples(page):
            path = write(info["file"], text) if "file" in info else Path()
            if path.suffix == ".yaml" and path.parent == Path():
                own = printed_schema(capsys, str(path)) if "plugins" in text else shipped
                found[page.name, path.name] = faults(own, text)
    assert len(found) > 5
    assert {place: own for place, own in found.items() if own} == {}


def test_a_resolved_config_fits(shipped, capsys):
    main(["run", "verhoef2023", "lags.width=0.1,0.2", "--cfg"])
    assert faults(shipped, capsys.readouterr().out) == []


@pytest.mark.parametrize(
    "text",
    [
        "sampling.step: 3\nfit.fixed.nugget: 0\nmethod.fit.fixed.range: 9",
        "sampling: [grid, {few: {name: random, size: 30}}]\ndependence: weak\nengine: joblib",
        "sampling: {name: random, size: '${targets}'}\nsource: {nodes: [20, '${seed}']}\nseed: 25",
        "title: 2024\nbaseline: 1\ndesign: {method: {1: {name: mean}, reml: }}",
        "method: {name: glmm}\ndistribution: poisson\ndesign: {method: {a: {nugget: true}}}",
        "defaults: [counts]\ndesign: {method: {glmm: {nugget: true}}}",
        "design: {effort: {low: {targets: 50, sampling: {step: 4}}}, seed: [1, 2]}",
        "design: {source.nodes: [[20, 20], [30, 30]], kriging.trend: {a: null, b: [x, y]}}",
        "covariates: {wet: , soil: {classes: 2}}\ntrend: {wet: 1, soil: [0, 1]}",
        "covariates: [wet]\ndesign: {trend.wet: [0, 1]}",
        "design: {covariates.wet.range: [10, 20], fit.model: [matern, [spherical, gaussian]]}",
        "estimands: {covariance: , population_mean: {over: targets}, cv: {name: map_error}}",
        "method: {name: average, members: {reml: , b: dowd, c: {name: mean}}, fit: {by: ml}}",
        "method: {prepare: median_polish, uncertainty: null}\nscores: mae\ndesign:",
        "targets: {points: [[1, 2]]}\nsampling: {within: [0, 0, 50, 50]}",
        "labels: {sampling.step: Step, traditional: Usual}\nlabels.method.traditional: Plain",
    ],
)
def test_what_simstudy_takes_is_not_flagged(shipped, text):
    assert is_taken(text)
    assert faults(shipped, text) == []


@pytest.mark.parametrize(
    "text",
    [
        "replicate: 10",
        "replicates: 0",
        "replicates: many",
        "interval: 90",
        "truth: real",
        "workers: 0",
        "scores: [rmse]",
        "targets: some",
        "targets: {size: 5, inside: [0, 0, 9, 9]}",
        "sampling: gird",
        "sampling: {name: gird}",
        "sampling: {name: random, step: 2}",
        "sampling: {stepp: 2}",
        "sampling.stepp: 2",
        "sampling.step: 1.5",
        "source: {nodes: [25]}",
        "source: {name: field, process: 1}",
        "dependence: {model: sperical}",
        "dependence: {nested: [{rang: 5}]}",
        "covariates: {wet: {classes: 1}}",
        "trend: {x: steep}",
        "estimands: [coeficients]",
        "estimands: {coeficients: }",
        "estimands: {population_mean: {over: all}}",
        "precision: {error: 1, measure: wins}",
        "design: {samplng: [grid]}",
        "design: {replicates: [10, 20]}",
        "design: {dependence: [weak, feeble]}",
        "design: {dependence.range: [10, -10]}",
        "design: {dependence.rang: [10]}",
        "design: {lags.width: {fine: 0}}",
        "design: {sampling: {a: {name: cox, sise: 9}}}",
        "design: {effort: {low: {target: 50}}}",
        "design: {method: {remll: }}",
        "design: {method: {a: {family: poisson}}}",
        "design: {method: {a: {estimator: mathron}}}",
        "design: {method: {a: {fit: {by: rml}}}}",
        "design: {method: {a: {name: mean, fit: {by: ml}}}}",
        "design: {method: [{a: {prepare: [{name: log, power: 2}]}}]}",
    ],
)
def test_what_simstudy_refuses_is_flagged(shipped, text):
    assert not is_taken(text)
    assert faults(shipped, text)


def test_each_part_has_the_keys_that_a_refusal_lists():
    places = {
        "estimand": "estimands",
        "step": "method.prepare",
        "uncertainty": "method.uncertainty",
    }
    for kind in ("source", "distribution", "sampling", "method", *places):
        for name in registry.names(kind):
            path = write("study.yaml", f"{places.get(kind, kind)}: {{name: {name}, zzz: 1}}")
            with pytest.raises(ss.InputError, match="zzz") as refusal:
                check(compose(path, []))
            choices = str(refusal.value).partition("Choices: ")[2].partition(" (")[0].split(", ")
            assert {own.rpartition(".")[2] for own in choices} - {"none"} == {
                *part_keys(kind, name)
            }


def test_a_studys_own_parts_and_options_appear(shipped, capsys):
    write("mine/parts.py", PARTS)
    write("mine/sampling/sparse.yaml", "name: grid\nstep: 4")
    text = """
        plugins: [parts.py]
        design:
          sampling: [sparse, {a: {name: rows/columns, count: 2}}]
          method: {b: {name: smoother, kernel: flat, extra: [1]}}
        """
    path = write("mine/study.yaml", text + "misspelt: 1")
    own = printed_schema(capsys, str(path))
    assert (faults(own, text), bool(faults(shipped, text))) == ([], True)
    for right, wrong in (("flat", "round"), ("count: 2", "count: 2.5"), ("extra", "rng")):
        assert faults(own, text.replace(right, wrong))
    described = {
        (d.get("description"), d.get("default"))
        for d in own.schema["definitions"].values()
        if not isinstance(d.get("default"), list)
    }
    assert {("The shape of the weights.", "bell"), ("How many rows.", 3)} <= described
    assert not registry.user_parts()


def test_out_replaces_a_schema_and_no_other_file(capsys):
    study = write("study.yaml", "seed: 2")
    assert [main(["schema", "--out", name]) for name in ("a.json", "a.json", "study.yaml")] == [
        0,
        0,
        2,
    ]
    assert "not a schema" in capsys.readouterr().err
    assert study.read_text() == "seed: 2"
    assert "properties" in json.loads(Path("a.json").read_bytes())
