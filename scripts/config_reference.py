"""Write docs/reference/config.md, from the signatures and docstrings of what the keys configure.

Usage: python scripts/config_reference.py
"""

from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from types import NoneType
from typing import Annotated, Any, Literal, get_args, get_origin

import yaml

from simstudy import registry
from simstudy.analysis.request import Output
from simstudy.authoring.docstrings import paragraphs, summary
from simstudy.authoring.forms import AnyTrend, Labelled, NameOf, part
from simstudy.authoring.hints import alternatives, is_section
from simstudy.authoring.keys import Key, Keys, common_keys, keys_of, part_keys, study_keys
from simstudy.config import library
from simstudy.config.idle import INHERITED
from simstudy.config.keys import SETTINGS
from simstudy.config.schema import REQUIRED
from simstudy.files.reading import Reading
from simstudy.simulation.data_file import DataFile
from simstudy.study.definition import EXECUTION

PAGE = Path(__file__).resolve().parents[1] / "docs/reference/config.md"

_OPENING = """\
# Config keys

<!-- scripts/config_reference.py writes this page. Edit the keys' docstrings, and run it. -->

These are the keys of [a study's file](#a-study) and of [`simstudy analyze`](#an-analysis). They
can be set on the command line too, with dots for the path, as in `fit.model=spherical`.
[Starting a study](../guides/new_study.md) shows how an editor can complete them.

A *part*, such as a sampling design, is chosen by its `name`, on which its other keys depend:
`{name: random, size: 50}`. An *option* is a shipped set of settings that one word stands for, as in
`dependence: weak`. A key with no default is unset. Where a key takes "one or more", give a single
value or a list."""

_KINDS = {
    "source": "Sources",
    "distribution": "Distributions",
    "trend": "Trend",
    "sampling": "Sampling designs",
    "method": "Methods",
    "step": "Steps",
    "uncertainty": "Uncertainty",
    "estimand": "Estimands",
    "estimator": "Variogram estimators",
    "model": "Covariance models",
    "score": "Scores",
}
_SECTIONS = {
    "Dependence": "Dependence",
    "NestedTerm": "A nested structure",
    "Covariate": "Covariates",
    "Contamination": "Contamination",
    "TargetSettings": "Targets",
    "Lags": "Lags",
    "Fit": "Fit",
    "Kriging": "Kriging",
    "GlmmPrior": "The prior of MCMC",
    "Precision": "Precision",
    "Engine": "Engine",
    "Paper": "Paper",
    "Exhibit": "A paper's table or figure",
    "Published": "A paper's win rates",
    "Imitated": "An imitated survey",
    "DataFile": "Reading a file",
}
"""The heading of each class of options."""

_ANALYSIS = {
    "recipe": Key(str, "default", "The kind of analysis: one of the [recipes](#recipes)."),
    "method": Key(
        tuple[part("method"), ...],
        None,
        "The methods to compare, in place of the recipe's. `method.KEY=` changes a key in all.",
    ),
    **{
        name: Key(section, None, "As in a study. Every method inherits it.")
        for name, section in INHERITED.items()
    },
}
_PLAIN = {str: "text", int: "whole number", float: "number", bool: "true or false", Any: "anything"}
_BOUNDS = {"ge": "≥", "gt": ">", "le": "≤", "lt": "<"}


def reference() -> str:
    return "\n\n".join(_Page().blocks()) + "\n"


class _Page:
    def __init__(self) -> None:
        self.library = library.Library()
        self.sections: dict[str, type] = {}
        """The classes of options that a table has linked to, by heading."""
        self.shown = {_link(_SECTIONS["DataFile"], "a file"): keys_of(DataFile)}
        """The tables that a later one need not repeat, by the words that refer to them."""

    def blocks(self) -> Iterator[str]:
        keys = study_keys()
        yield _OPENING
        yield "## A study"
        yield "These keys hold for the whole study."
        yield self._table({n: key for n, key in keys.items() if n not in (*SETTINGS, *EXECUTION)})
        yield "Each of these, and any key within one, can also be a factor of the `design`."
        yield self._table({name: key for name, key in keys.items() if name in SETTINGS})
        yield "These say how and where the study runs. None of them changes a score."
        yield self._table({name: keys[name] for name in EXECUTION})
        for kind, heading in _KINDS.items():
            yield f"## {heading}"
            yield from self._kind(kind)
            yield from self._options(kind)
        yield "## Other sections"
        for heading in list(_SECTIONS.values())[:-1]:
            yield f"### {heading}"
            yield from self._keys(keys_of(self.sections[heading]), _link(heading))
            yield from self._options(heading.lower())
        yield "## An analysis"
        yield (
            "`simstudy analyze FILE` takes these keys, those for [reading a file](#reading-a-file) "
            "and those of its recipe."
        )
        yield self._table(_ANALYSIS | keys_of(Output))
        yield f"### {_SECTIONS['DataFile']}"
        yield "In a study, the file is named by the key `path`, from the study's folder."
        yield self._table(keys_of(Reading))
        yield from self._recipes()

    def _kind(self, kind: str) -> Iterator[str]:
        parts = {name: registry.find(kind, name) for name in sorted(registry.names(kind))}
        if kind == "estimator":
            yield "The numbers of equations are those of Curriero et al. (2002)."
        if kind in ("estimator", "model", "score"):
            yield _table(["name", "meaning"], [[f"`{n}`", summary(p)] for n, p in parts.items()])
            return
        if common := common_keys(kind):
            yield summary(AnyTrend) if kind == "trend" else "Each of them takes this key."
            yield self._table(common)
        # A part comes after the one that it extends, and the default method comes first.
        first = {"field", "normal", "kriging", "log", "glmm"}
        for name in sorted(parts, key=lambda name: (name not in first, name != "kriging")):
            heading = f"{kind.capitalize()} `{name}`"
            yield f"### {heading}"
            yield " ".join(paragraphs(parts[name]))
            keys = part_keys(kind, name)
            inherited = [_link(n.capitalize(), f"`{n}`") for n in INHERITED if n in keys]
            own = {n: key for n, key in keys.items() if n not in INHERITED}
            yield from self._keys(own, _link(heading, f"`{name}`"))
            if inherited:
                yield f"It takes {_joined(inherited, 'and')} too, and inherits the study's."

    def _keys(self, keys: Keys, words: str) -> Iterator[str]:
        """A table, without the rows of a long one that it includes."""
        included = [
            earlier
            for earlier, own in self.shown.items()
            if len(own) > 4 and all(keys.get(name) == key for name, key in own.items())
        ]
        self.shown[words] = keys
        if included:
            longest = max(included, key=lambda earlier: len(self.shown[earlier]))
            keys = {name: key for name, key in keys.items() if name not in self.shown[longest]}
            yield f"It takes the keys of {longest}" + (", and these." if keys else ".")
        if keys:
            yield self._table(keys)

    def _options(self, group: str) -> Iterator[str]:
        """Without those that give no more than a part's own name and defaults."""
        rows = []
        for name, path in self.library.options(group).items():
            settings = self.library.option(group, name)[group]
            if settings.get("name") == name and name in registry.names(group):
                keys = part_keys(group, name)
                settings = {
                    key: value
                    for key, value in settings.items()
                    if key == "name" or value != keys[key].default
                }
            if settings != {"name": name}:
                rows.append([f"`{name}`", _code(settings), library.summary(path)])
        if rows:
            if group in _KINDS:
                yield f"### Options of `{group}`"
                yield "Any other name stands for that part with its defaults."
            yield _table(["option", "settings", "meaning"], rows)

    def _recipes(self) -> Iterator[str]:
        kinds: dict[str, list[str]] = {}
        rows = []
        for name, path in self.library.options("recipe").items():
            settings = dict(self.library.option("recipe", name)["recipe"])
            kinds.setdefault(settings.pop("name"), []).append(f"`{name}`")
            given = {key: value for key, value in settings.items() if value is not None}
            rows.append([f"`{name}`", library.summary(path), _code(given)])
        yield "### Recipes"
        yield "A recipe's settings take the place of the defaults in the tables below."
        yield _table(["recipe", "meaning", "settings"], rows)
        forms = {"validation": part("sampling"), "transforms": dict[str, part("step")]}
        for kind, names in kinds.items():
            keys = keys_of(import_module(f"simstudy.analysis.recipes.{kind}").Recipe)
            yield f"These are the keys of {_joined(names, 'and')}."
            yield self._table({n: k._replace(hint=forms.get(n, k.hint)) for n, k in keys.items()})

    def _table(self, keys: Keys) -> str:
        for name in [name for name, key in keys.items() if not key.meaning]:
            raise SystemExit(f"the key '{name}' has no meaning: give it a docstring")
        rows = [
            [f"`{name}`", self._type(key.hint), _default(key.default), key.meaning]
            for name, key in keys.items()
        ]
        return _table(["key", "type", "default", "meaning"], rows)

    def _type(self, hint: Any) -> str:
        forms = [form for form in alternatives(hint) if form is not NoneType]
        lists = [form for form in forms if get_origin(form) is list]
        several = [own for own in lists if alternatives(get_args(own)[0])[0] in forms]
        items = [item for own in several for item in alternatives(get_args(own)[0])]
        words = [
            f"{self._type(get_args(form)[0])} (one or more)"
            if form in several
            else self._form(form)
            for form in forms
            if form not in items
        ]
        return ("; or " if any(" " in word for word in words) else " or ").join(words)

    def _form(self, form: Any) -> str:
        origin, inner = get_origin(form), get_args(form)
        if isinstance(form, NameOf | registry.PartOf):
            return _link(_KINDS[form.kind], form.kind)
        if isinstance(form, Labelled):
            return f"mapping of labels to {_link(_KINDS[form.kind], form.kind + 's')}"
        if is_section(form):
            self.sections[_SECTIONS[form.__name__]] = form
            return _link(_SECTIONS[form.__name__], "section")
        if origin is Literal:
            return _joined([_code(value) for value in inner], "or")
        if origin is Annotated:
            bounds = [
                f"{sign} {getattr(bound, name):,.10g}"
                for bound in inner[1:]
                for name, sign in _BOUNDS.items()
                if hasattr(bound, name)
            ]
            return f"{self._form(inner[0])} {' and '.join(bounds)}"
        if origin is tuple:
            return f"list of {len(inner)} × {self._type(inner[0])}"
        if origin is list:
            item = self._type(inner[0]).replace("list of", "lists of")
            return "list" if inner[0] is Any else f"list of {item}"
        if origin is dict:
            is_simple = len([f for f in alternatives(inner[1]) if f is not NoneType]) == 1
            is_told = is_simple and inner[1] not in (Any, dict[Any, Any])
            return f"mapping of names to {self._type(inner[1])}" if is_told else "mapping"
        return _PLAIN[form]


def _default(value: Any) -> str:
    return "required" if value is REQUIRED else "" if value is None else _code(value)


def _code(value: Any) -> str:
    text = yaml.safe_dump([value], default_flow_style=True, sort_keys=False, width=1000)
    return f"`{text.strip()[1:-1]}`"


def _link(heading: str, words: str | None = None) -> str:
    anchor = "".join(c for c in heading.lower().replace(" ", "-") if c.isalnum() or c in "-_")
    return f"[{words or heading.lower()}](#{anchor})"


def _joined(words: list[str], conjunction: str) -> str:
    return f" {conjunction} ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def _table(heading: list[str], rows: list[list[str]]) -> str:
    lines = [
        "| " + " | ".join(c.replace("|", r"\|") for c in row) + " |" for row in [heading, *rows]
    ]
    return "\n".join([lines[0], "|---" * len(heading) + "|", *lines[1:]])


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8", newline="\n")
