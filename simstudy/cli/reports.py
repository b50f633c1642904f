"""The commands that make a report, and what the terminal shows of one."""

import textwrap
from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from simstudy.files.local.paths import expanded

if TYPE_CHECKING:
    import xarray as xr

    from simstudy.report.page import Page

_MOST_ROWS = 60
_MOST_POINTS = 8
_POINT = textwrap.TextWrapper(100, "- ", "  ", break_on_hyphens=False)


def show_results(results: "xr.Dataset", folder: Path) -> None:
    from simstudy.report.study.page import study_page

    _show(study_page(results), folder)


def _show(page: "Page", folder: Path) -> None:
    """The tables first, so that the answer is what stays on the screen."""
    from simstudy.files.writing.outputs import Outputs

    for table in [own for own in page.tables if own.name in page.printed] or page.tables[:1]:
        if len(table) <= _MOST_ROWS:
            print(f"\n{table}")
    print(f"{textwrap.fill(page.title, 100)}\n\n{textwrap.fill(' '.join(page.answer), 100)}\n")
    for sentence in (*page.findings[:_MOST_POINTS], *(f"Take care: {c}" for c in page.cautions)):
        print(_POINT.fill(sentence))
    print(f"\nReport: {Outputs(folder).place('report.html')}")


def _folder(options: Namespace) -> Path:
    path = expanded(options.folder)
    return path.parent if path.is_file() else path


def report(options: Namespace) -> None:
    from simstudy.report.study.page import study_page
    from simstudy.study.storage.holdings import load_results

    page = study_page(load_results(options.folder))
    page.write(_folder(options))
    _show(page, _folder(options))


def replay(options: Namespace) -> None:
    from simstudy.config.plugins import plugin_scope
    from simstudy.study.execution.replay import replay as run_again
    from simstudy.study.storage.holdings import load_results

    with plugin_scope():
        again = run_again(load_results(options.folder), options.words)
    from simstudy.files.writing.outputs import Outputs, file_name
    from simstudy.report.figures import styled
    from simstudy.report.study.replay import replay_picture, replay_tables

    for table in replay_tables(again):
        print(table)
    name = file_name("replay", *again.cell.labels.values(), again.replicate)
    with styled():
        png, _ = replay_picture(again, name).write(Outputs(_folder(options)))
    print(f"Figure: {png}")


def analyze(options: Namespace) -> None:
    from simstudy.api import analyze_to_folder

    _, page, maps = analyze_to_folder(options.file, options.words, options.config_dir)
    print(textwrap.fill(page.lead, 100))
    _show(page, maps[0].parent)
    print(f"Map: {', '.join(map(str, maps))}")
