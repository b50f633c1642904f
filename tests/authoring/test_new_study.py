import json
import re
import shlex
from pathlib import Path

import pytest
from jsonschema import Draft7Validator

import simstudy as ss
from simstudy.authoring.new_study import templates
from simstudy.cli.arguments import TEMPLATES
from simstudy.cli.main import main
from simstudy.config.syntax import yaml_text


def files():
    return {str(path): path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def test_the_help_names_every_template():
    assert sorted(TEMPLATES) == list(templates())


@pytest.mark.parametrize("template", TEMPLATES)
def test_a_template_runs_without_a_warning_and_fits_the_schema_beside_it(template):
    assert main(["new", "plots/mine", "--template", template]) == 0
    text = Path("plots/mine.yaml").read_text(encoding="utf-8")
    study, named = yaml_text.parse(text, "mine"), re.match(r"# yaml-.*\$schema=(.*)", text)[1]
    Draft7Validator(json.loads(Path("plots", named).read_bytes())).validate(study)
    assert study["title"].endswith("?")
    results = ss.run("plots/mine.yaml", ["replicates=2", "workers=1", "report=false"])
    assert results["estimate" if "estimands" in study else "rmspe"].notnull().all()


@pytest.mark.parametrize(
    ("name", "written"),
    [
        ("a.yml", "a.yml"),
        ("v1.2", "v1.2.yaml"),
        ("my plots/Käfer #1, it's [new]", "my plots/Käfer #1, it's [new].yaml"),
        ("seed=2", "seed=2.yaml"),
        ("-x", "-x.yaml"),
    ],
)
def test_the_command_that_it_prints_finds_the_study(name, written, capsys):
    assert main(["new", "--template=plugin", "--", name]) == 0
    assert Path(written).is_file()
    command = shlex.split(capsys.readouterr().out.splitlines()[-1])
    assert main([*command[1:], "--cfg", "job"]) == 0
    assert "name: smoother" in capsys.readouterr().out


@pytest.mark.parametrize("taken", ["mine.yaml", "mine_parts.py", "mine.schema.json"])
def test_it_writes_nothing_if_a_file_is_in_the_way(taken, capsys):
    Path(taken).write_bytes(b"my work")
    assert main(["new", "mine", "-t", "plugin"]) == 2
    assert f"{taken} exists" in capsys.readouterr().err
    assert files() == {taken: b"my work"}


def test_a_deleted_study_can_be_made_again_beside_its_old_companions():
    main(["new", "mine"])
    before = files()
    Path("mine.yaml").unlink()
    assert main(["new", "mine"]) == 0
    assert files() == before


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ([""], "names no file"),
        (["plots/"], "names no file"),
        ([".."], "names no file"),
        (["what?"], "cannot hold '?'"),
        (["${seed}"], "cannot hold '${'"),
        (["~draft"], "home folder"),
        (["x" * 300], "cannot write"),
        (["mine", "-t", "count"], "did you mean 'counts'"),
    ],
)
def test_bad_input_is_refused(words, cause, capsys):
    assert main(["new", *words]) == 2
    assert cause in capsys.readouterr().err
    assert not files()
