"""What each command does. Each imports only what it needs."""

import textwrap
from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from simstudy.errors import InputError, counted

if TYPE_CHECKING:
    import xarray as xr

    from simstudy.study.compose import Request

_MOST_ROWS = 60


def run(options: Namespace) -> None:
    from simstudy.config.plugins import plugin_scope
    from simstudy.study.compose import compose

    words = list(options.words)
    if options.cfg not in (None, "job", "all"):  # A bare --cfg took the next word for its value.
        words.append(options.cfg)
    names = [word for word in words if "=" not in word and not word.startswith("~")]
    if len(names) + bool(options.config_name) > 1:
        raise InputError(f"name one experiment, then key=value; '{names[-1]}' is neither")
    overrides = [word for word in words if word not in names]
    with plugin_scope():
        request = compose(names[0] if names else options.config_name, overrides, options.config_dir)
        if options.cfg:
            _show_config(request)
        elif options.dry_run:
            _show_plan(request)
        else:
            from simstudy.api import fulfil
            from simstudy.study.storage.naming import folder_of

            results, folder = fulfil(request), folder_of(request)
            if request.execution.report:
                _show_results(results, folder)
            else:
                print(f"Results: {folder / 'results.nc'}")


def _show_config(request: "Request") -> None:
    from simstudy.config.syntax import yaml_text
    from simstudy.study.execution.runner import check

    check(request)
    print(yaml_text.dump(request.study.to_config()), end="")


def _show_plan(request: "Request") -> None:
    from simstudy.study.execution.dry_run import estimate_cost
    from simstudy.study.execution.engines import worker_count
    from simstudy.study.execution.runner import check
    from simstudy.study.storage.naming import folder_of

    study, built, workers = request.study, check(request), worker_count(request.execution)
    for cell, _ in built[:_MOST_ROWS]:
        print(f"{cell}: {', '.join(cell.methods)}")
    if len(built) > _MOST_ROWS:
        print(f"... and {len(built) - _MOST_ROWS:,} more")
    fits = study.most_replicates * sum(len(cell.methods) for cell, _ in built)
    each = "up to " * bool(study.precision) + counted(study.most_replicates, "replicate")
    print(f"\n{counted(len(built), 'cell')} x {each}: {counted(fits, 'fit')}")
    cost = estimate_cost(study, built)
    seconds = cost.seconds / workers
    units = ((86400, "days"), (3600, "hours"), (60, "minutes"))
    long = (f"{seconds / unit:.1f} {name}" for unit, name in units if seconds > 2 * unit)
    duration, staff = next(long, f"{max(seconds, 1):.0f} s"), counted(workers, "worker")
    print(f"Time: about {duration} on {staff}, apart from start-up and the report")
    worker, results = cost.worker_bytes / 1e6, cost.results_bytes / 1e6
    print(f"Memory: about {worker:,.0f} MB a worker, and {results:,.1f} MB of results")
    print(f"Folder: {folder_of(request)}")


def _show_results(results: "xr.Dataset", folder: Path) -> None:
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
    _show_results(results, _folder(options))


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


def show_list(options: Namespace) -> None:
    from simstudy.config.library import Library, summary

    library = Library(options.config_dir)
    groups = {group: library.options(group) for group in library.groups()}
    for heading, files in {"experiments": library.experiments(), **groups}.items():
        print(f"{heading}:")
        for name, path in files.items():
            print(f"  {name:<26}{summary(path)}")


COMMANDS = {"run": run, "report": report, "replay": replay, "analyze": analyze, "list": show_list}
