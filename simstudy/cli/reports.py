"""The commands that make a report, and what the terminal shows of one."""

import textwrap
from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import xarray as xr

_MOST_ROWS = 60


def show_results(results: "xr.Dataset", folder: Path) -> None:
    from simstudy.files.writing.outputs import Outputs
    from simstudy.report.study.findings import cautions, findings
    from simstudy.report.study.tables import headline_tables
    from simstudy.study.summary import Summary

    summary = Summary(results)
    for table in headline_tables(summary):
        if 0 < len(table) <= _MOST_ROWS:
            print(f"\n{table.text()}")
    _show_sentences([*findings(summary), *cautions(summary)])
    print(f"\nReport: {Outputs(folder).place('report.html')}")


def _show_sentences(sentences: list[str]) -> None:
    for sentence in sentences:
        print(textwrap.fill(sentence, 100, initial_indent="- ", subsequent_indent="  "))


def _folder(options: Namespace) -> Path:
    path = Path(options.folder)
    return path.parent if path.is_file() else path


def report(options: Namespace) -> None:
    from simstudy.report.study.page import write_report
    from simstudy.study.storage.holdings import load_results

    results = load_results(options.folder)
    write_report(results, _folder(options))
    show_results(results, _folder(options))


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
        print(table.text())
    name = file_name("replay", *again.cell.labels.values(), again.replicate)
    with styled():
        png, _ = replay_picture(again, name).write(Outputs(_folder(options)))
    print(f"Figure: {png}")


def analyze(options: Namespace) -> None:
    from simstudy.api import analyze_to_folder
    from simstudy.report.tables import Table

    _, page, maps = analyze_to_folder(options.file, options.words, options.config_dir)
    print(textwrap.fill(page.lead, 100))
    print(f"\n{next(own for own in page.exhibits if own and isinstance(own, Table)).text()}")
    _show_sentences([*page.findings, *(f"Take care: {caution}" for caution in page.cautions)])
    print(f"\nReport: {maps[0].with_name('report.html')}\nMap: {', '.join(map(str, maps))}")
