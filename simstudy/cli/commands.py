"""What each command does. Each imports only what it needs."""

import io
import os
import shlex
import sys
import time
from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from simstudy.cli.reports import analyze, replay, report, show_results
from simstudy.errors import InputError
from simstudy.files.local.paths import expanded

if TYPE_CHECKING:
    from simstudy.study.compose import Request


def new(options: Namespace) -> None:
    from simstudy.authoring.new_study import write_study

    study, *others = write_study(options.name, options.template)
    print(f"Wrote {study}, and beside it {' and '.join(path.name for path in others)}")
    print(f"Edit it, or run it as it is:\n\n  simstudy run {_as_typed(study)}")


def _as_typed(path: Path) -> str:
    """The path as one word of a shell, which is taken for no option."""
    word = f".{os.sep}{path}" if str(path).startswith("-") else str(path)
    if os.name != "nt":
        return shlex.quote(word)
    return word if all(c.isalnum() or c in "\\.:_-" for c in word) else f'"{word}"'


def run(options: Namespace) -> None:
    launched = time.perf_counter() - time.process_time()  # So far the process has only computed.
    from simstudy.config.plugins import plugin_scope
    from simstudy.study.compose import compose

    words = list(options.words)
    if options.cfg not in (None, "job", "all"):  # A bare --cfg took the next word for its value.
        words.append(options.cfg)
    names = [word for word in words if _names_a_study(word)]
    if len(names) + bool(options.config_name) > 1:
        raise InputError(f"name one experiment, then key=value; '{names[-1]}' is neither")
    overrides = [word for word in words if word not in names]
    with plugin_scope():
        request = compose(names[0] if names else options.config_name, overrides, options.config_dir)
        if options.cfg:
            _show_config(request)
        elif options.dry_run:
            from simstudy.cli.plan import show_plan

            show_plan(request, launched, _fulfil)
        else:
            _fulfil(request)


def _fulfil(request: "Request") -> None:
    from simstudy.api import fulfil
    from simstudy.study.storage.naming import folder_of

    results, folder = fulfil(request), folder_of(request)
    if request.execution.report:
        show_results(results, folder)
    else:
        print(f"Results: {folder / 'results.nc'}")


def _names_a_study(word: str) -> bool:
    """Any other word is an override. A file's name may hold an equals sign too."""
    is_file = word.lower().endswith((".yaml", ".yml")) and os.path.isfile(word)  # noqa: PTH113
    return is_file or not ("=" in word or word.startswith("~"))


def _show_config(request: "Request") -> None:
    from simstudy.config.syntax import yaml_text
    from simstudy.study.execution.runner import check

    check(request)
    if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
        sys.stdout.reconfigure(encoding="utf-8")  # It may become a study's file, and must be whole.
    print(yaml_text.dump(request.study.to_config()), end="")


def show_list(options: Namespace) -> None:
    from simstudy.config.library import Library, summary

    library = Library(options.config_dir)
    groups = {group: library.options(group) for group in library.groups()}
    for heading, files in {"experiments": library.experiments(), **groups}.items():
        print(f"{heading}:")
        for name, path in files.items():
            print(f"  {name:<26}{summary(path)}")


def schema(options: Namespace) -> None:
    from simstudy.authoring.json_schema import schema_text_for
    from simstudy.authoring.new_study import write_schema

    text = schema_text_for(options.study, options.config_dir)
    if options.out:
        write_schema(text, expanded(options.out))
    else:
        print(text, end="")


COMMANDS = {
    "new": new,
    "run": run,
    "report": report,
    "replay": replay,
    "analyze": analyze,
    "list": show_list,
    "schema": schema,
}
