"""A study's report, from nothing but its stored Dataset."""

import json
from pathlib import Path

import xarray as xr

from simstudy.errors import counted
from simstudy.report.figures import Picture, styled
from simstudy.report.page import Page
from simstudy.report.study.figures import all_figures, own_figures
from simstudy.report.study.findings import cautions, findings
from simstudy.report.study.scores import Scores
from simstudy.report.study.tables import all_tables, own_tables
from simstudy.report.tables import Table


def write_report(results: xr.Dataset, folder: Path) -> None:
    """Write tables/, figures/ and report.html."""
    scores = Scores(results)
    study, provenance = scores.study, json.loads(results.attrs["provenance"])
    counts = sorted({cell.count(method) for cell in scores.cells for method in cell.series})
    replicates = " to ".join(f"{count:,}" for count in dict.fromkeys([counts[0], counts[-1]]))
    data = "simulated fields" if provenance["simulators"] else "samples of a file"
    lead = (
        f"{study.description} The study has {counted(len(scores.cells), 'cell')} with {replicates} "
        f"replicates each, on {data}, from seed {results.attrs['seed']}."
    )
    title = (study.title or study.name) + " (unfinished)" * ("unfinished" in results.attrs)
    details = {
        "The config": results.attrs["config"],
        "Provenance": json.dumps(provenance, indent=2),
    }
    with styled():
        exhibits: list[Table | Picture] = [
            *own_tables(scores),
            *own_figures(scores),
            *all_figures(scores),
            *all_tables(scores),
        ]
        Page(title, lead, findings(scores), cautions(scores), exhibits, details).write(folder)
