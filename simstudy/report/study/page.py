"""A study's report, from nothing but its stored Dataset."""

import json
from pathlib import Path
from typing import Any

import xarray as xr

from simstudy.errors import counted
from simstudy.report.figures import styled
from simstudy.report.page import Page
from simstudy.report.study.estimand_figures import estimand_figures
from simstudy.report.study.figures import all_figures, own_figures
from simstudy.report.study.findings import cautions, findings
from simstudy.report.study.tables import all_tables, own_tables
from simstudy.study.summary import Summary


def write_report(results: xr.Dataset, folder: Path, cores: int | None = None) -> None:
    """Write tables/, figures/ and report.html, on so many cores or else on all."""
    summary = Summary(results)
    study, provenance = summary.study, json.loads(results.attrs["provenance"])
    counts = sorted({own.statuses.total() for own in summary.entries})
    replicates = " to ".join(f"{count:,}" for count in dict.fromkeys([counts[0], counts[-1]]))
    data = "simulated fields" if provenance["simulators"] else "samples of a file"
    lead = (
        f"{study.description} The study has {counted(len(summary.cells), 'cell')} with "
        f"{replicates} replicates each, on {data}, from seed {results.attrs['seed']}."
    )
    title = (study.title or study.name) + " (unfinished)" * ("unfinished" in results.attrs)
    details = {"The config": results.attrs["config"]}
    details["Provenance"] = json.dumps(provenance, indent=2)
    with styled():
        makers = own_tables, own_figures, estimand_figures, all_figures, all_tables
        exhibits: list[Any] = [exhibit for make in makers for exhibit in make(summary)]
        Page(title, lead, findings(summary), [*cautions(summary)], exhibits, details).write(
            folder, cores
        )
