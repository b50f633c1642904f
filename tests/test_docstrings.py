"""The reference is generated from the docstrings, so they must be whole and match the code."""

import doctest
import inspect
import re
import typing
from dataclasses import fields, is_dataclass

import pytest

import simstudy as ss
from simstudy.geostat.counts.mcmc.posterior import GlmmPosterior

PUBLIC = {name: getattr(ss, name) for name in ss.__all__}

FOR_OWN_CODE = {
    "Survey": {"group_rows", "ungrouped"},
    "Structure": {"decay", "level", "rise", "scaled", "with_fitted"},
    "Bounded": {"correlation"},
    "Transform": {"prediction", "squared_error"},
    "Coregionalization": {"structure"},
    "Prior": {"holding"},
    "GlmmPrior": {"of_coefficients"},
    "Traits": {"why_not"},
}
"""The methods that only simstudy calls. Every other method without an underscore is public."""


def sections(documented):
    parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.getdoc(documented) or "", flags=re.MULTILINE)
    return dict(zip(parts[1::2], parts[2::2], strict=True))


def entries(documented, section):
    heads = re.findall(
        r"^(\w[\w, ]*?)(?: : .*)?\n +\S", sections(documented).get(section, ""), re.M
    )
    return [name for head in heads for name in head.split(", ")]


def methods_of(owner):
    hidden = {name for base in owner.__mro__ for name in FOR_OWN_CODE.get(base.__name__, ())}
    return {
        f"{owner.__name__}.{name}": member
        for name, member in inspect.getmembers(owner, inspect.isfunction)
        if name[0] != "_" and name not in hidden and member.__module__.startswith("simstudy.")
    }


def returned_by(function):
    hint = inspect.signature(function).return_annotation
    if isinstance(hint, str):
        names = [function.__globals__.get(word) for word in re.findall(r"\w+", hint)]
    else:
        names = typing.get_args(hint) or [hint]
    return [own for own in names if inspect.isclass(own) and own.__module__.startswith("simstudy.")]


def reachable():
    """The public names, the classes that they return, and the methods of all those classes."""
    # The posterior is imported only when it is sampled, so its type hint cannot be followed.
    found, waiting = {}, [*PUBLIC.items(), ("GlmmPosterior", GlmmPosterior)]
    for name, own in waiting:
        if name not in found:
            found[name] = own
            if inspect.isclass(own):
                waiting.extend(methods_of(own).items())
            else:
                waiting.extend((result.__name__, result) for result in returned_by(own))
    return found


EVERYTHING = reachable()
FUNCTIONS = [name for name, own in EVERYTHING.items() if inspect.isfunction(own)]
RETURNED = [name for name in EVERYTHING if name not in PUBLIC and name not in FUNCTIONS]
CONSTRUCTED = [
    name for name, own in PUBLIC.items() if inspect.isclass(own) and not issubclass(own, Exception)
]


def test_the_search_reaches_the_methods_of_what_a_fit_returns():
    assert {"LikelihoodFit.predict", "StandaloneFit.estimate", "Matern.covariance"} <= {*FUNCTIONS}


@pytest.mark.parametrize("name", EVERYTHING)
def test_a_docstring_opens_with_a_sentence_on_one_line(name):
    summary = (inspect.getdoc(EVERYTHING[name]) or "").split("\n\n")[0]
    assert summary.endswith(".") and "\n" not in summary


@pytest.mark.parametrize("name", FUNCTIONS + CONSTRUCTED)
def test_the_parameters_are_those_of_the_signature(name):
    signature = [own for own in inspect.signature(EVERYTHING[name]).parameters if own != "self"]
    assert entries(EVERYTHING[name], "Parameters") == signature


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_result_is_described_if_there_is_one(name):
    gives_one = inspect.signature(EVERYTHING[name]).return_annotation not in (None, "None")
    assert ("Returns" in sections(EVERYTHING[name])) == gives_one


@pytest.mark.parametrize("name", RETURNED)
def test_a_returned_object_lists_its_fields(name):
    own = EVERYTHING[name]
    names = [field.name for field in fields(own)] if is_dataclass(own) else []
    public = {field for field in getattr(own, "_fields", names) if field[0] != "_"}
    listed, prose = entries(own, "Attributes"), inspect.getdoc(own).partition("\nAttributes\n")[0]
    assert listed
    assert public <= {*listed, *re.findall(r"`(\w+)`", prose)}


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_has_a_source(name):
    assert sections(PUBLIC[name]).keys() & {"References", "See Also"}


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_has_an_example_that_shows_a_result(name):
    steps = doctest.DocTestParser().get_examples(sections(PUBLIC[name]).get("Examples", ""))
    assert steps and steps[0].source == "import simstudy as ss\n"
    assert any(step.want for step in steps)
