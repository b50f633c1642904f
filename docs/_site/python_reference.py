"""Writes a page for each public name, and for each class that one of them returns.

reference/python.md sorts the names under headings, in lists that become tables of links here.
"""

import inspect
import re
import typing
from collections.abc import Iterator
from pathlib import Path

from sphinx.application import Sphinx

import simstudy
from simstudy.geostat.counts.mcmc.posterior import GlmmPosterior
from simstudy.report.tables import Table

PAGE = "reference/python"
LIST_OF_NAMES = re.compile(r"(?:^- `\w+`\n)+", re.MULTILINE)
PUBLIC = {name: getattr(simstudy, name) for name in simstudy.__all__}


def classes_in(hint: object) -> Iterator[type]:
    if inspect.isclass(hint) and hint.__module__.startswith("simstudy."):
        yield hint
    for part in typing.get_args(hint):
        yield from classes_in(part)


def returned_by(owner: object) -> Iterator[type]:
    """The classes that a function returns, or that the documented methods of a class do."""
    functions = [owner]
    if inspect.isclass(owner):
        members = inspect.getmembers(owner, inspect.isfunction)
        functions = [own for name, own in members if name[0] != "_" and is_documented(own)]
    for function in functions:
        hint = inspect.signature(function).return_annotation
        if isinstance(hint, str):
            names = inspect.unwrap(function).__globals__
            hint = tuple(names.get(word) for word in re.findall(r"\w+", hint))
        for part in hint if isinstance(hint, tuple) else [hint]:
            yield from classes_in(part)


def is_documented(member: object) -> bool:
    """Whether it has a docstring for users. The others serve simstudy's own code."""
    return "\n---" in (inspect.getdoc(member) or "")


def returned_classes() -> list[str]:
    owners = [*PUBLIC.values(), GlmmPosterior, Table]  # No type hint leads to the last two.
    for owner in owners:
        owners.extend(own for own in returned_by(owner) if own not in owners)
    found = sorted(owners[len(PUBLIC) :], key=lambda own: own.__name__)
    return [f"{own.__module__}.{own.__name__}" for own in found]


def write_pages(app: Sphinx) -> None:
    folder = Path(app.srcdir, "reference/generated")
    folder.mkdir(exist_ok=True)
    pages = {}
    for path in [*(f"simstudy.{name}" for name in PUBLIC), *returned_classes()]:
        module, _, name = path.rpartition(".")
        directive = f".. autoclass:: {name}\n   :members:\n   :inherited-members: BaseException"
        if inspect.isfunction(PUBLIC.get(name)):
            directive = f".. autofunction:: {name}"
        text = f"{name}\n{'=' * len(name)}\n\n.. currentmodule:: {module}\n\n{directive}\n"
        pages[folder / f"{path}.rst"] = text
    for stale in set(folder.iterdir()) - pages.keys():
        stale.unlink()
    for page, text in pages.items():
        page.write_text(text, encoding="utf-8")


def table(paths: list[str]) -> str:
    head = ["```{eval-rst}", ".. autosummary::", "   :toctree: generated", "   :nosignatures:", ""]
    return "\n".join([*head, *(f"   ~{path}" for path in paths), "```\n"])


def add_tables(app: Sphinx, name: str, source: list[str]) -> None:
    if name != PAGE:
        return
    app.env.note_reread()  # Its tables depend on the code.
    text = LIST_OF_NAMES.sub(
        lambda names: table([f"simstudy.{own}" for own in re.findall(r"\w+", names[0])]), source[0]
    )
    returned = "You get these objects from the functions above, and never make one yourself."
    source[0] = f"{text}\n## What the functions return\n\n{returned}\n\n{table(returned_classes())}"


def skip_member(app: Sphinx, what: str, name: str, member: object, skip: bool, _: object) -> bool:
    return skip or not is_documented(member)


def drop_constructor(app: Sphinx, what: str, name: str, *_: object) -> tuple[str, None] | None:
    return ("", None) if what == "class" and name.rpartition(".")[2] not in PUBLIC else None


def setup(app: Sphinx) -> None:
    app.connect("builder-inited", write_pages)
    app.connect("source-read", add_tables)
    app.connect("autodoc-skip-member", skip_member)
    app.connect("autodoc-process-signature", drop_constructor)
