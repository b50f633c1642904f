import csv
import os
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

import simstudy as ss
from simstudy.cli.main import main
from simstudy.files.writing.outputs import Outputs
from simstudy.report.figures import colour
from simstudy.report.tables import Table, write_table
from tests.shared import ROOT
from tests.studies import run, small_study

HOSTILE = '=<script>document.title="hit"</script> $x^$ | 5% & _a_ \\b'


def records(name):
    with Path(f"run/tables/{name}.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_the_papers_tables_and_figures():
    rmspe = run("replicates=12", "report=true", study="curriero2002").rmspe
    first, second = records("table1"), records("table2")
    assert (len(first), len(second), first[0]["paper"], second[-1]["paper"]) == (
        12,
        18,
        "44.5",
        "85.8",
    )
    for row in second:
        cell = rmspe.sel(
            distribution="lognormal", sampling=row["sampling"], dependence=row["dependence"]
        )
        share = float((cell.loc["traditional_log"] < cell.loc[row["method"]] * (1 - 1e-10)).mean())
        assert float(row["win_rate"]) == pytest.approx(100 * share)
        assert float(row["win_rate_mc_error"]) == pytest.approx(
            100 * np.sqrt(share * (1 - share) / 12)
        )
    for name in (
        "overview",
        "figure1",
        "figure5",
        "figure6",
        "nested_loop",
        "boxplots",
        "estimates",
    ):
        assert Path(f"run/figures/{name}.png").read_bytes().startswith(b"\x89PNG")
        assert Path(f"run/figures/{name}.pdf").read_bytes().startswith(b"%PDF")
    assert r"\toprule" in Path("run/tables/table1.tex").read_text()


def test_a_stored_file_is_all_that_a_report_needs_and_failures_are_counted():
    Path("run").mkdir()
    shutil.copy(ROOT / "tests/fixtures/format_1/results.nc", "run")
    assert main(["report", "run"]) == 0
    failed = sum(int(row["failed"]) for row in records("scores"))
    assert failed == (ss.load_results("run").status == "failed").sum() > 0
    assert sum(int(row["replicates"]) for row in records("messages")) == failed


def test_one_cell_one_method_and_one_replicate():
    rmspe = run(
        "replicates=1", "report=true", "scores=[coverage,parameter_errors]", study=small_study()
    ).rmspe
    (row,) = records("scores")
    assert (float(row["rmspe"]), row["rmspe_mc_error"]) == (pytest.approx(rmspe.item()), "")


@pytest.mark.filterwarnings("ignore:fit.weights has no effect")
def test_a_factor_without_effect_is_pointed_out_and_stale_figures_go():
    run(
        "report=true",
        "fit.weights=cressie,none",
        "scores=[mae]",
        study=small_study("method: true_model"),
    )
    assert "levels of fit.weights give identical" in Path("run/findings.md").read_text()
    Path("run/figures/mine.png").touch()
    shutil.copy(ROOT / "tests/fixtures/format_1/results.nc", "run")
    main(["report", "run"])
    assert not Path("run/figures/estimates_mae.png").exists()
    assert Path("run/figures/mine.png").exists()


def test_labels_stay_text_in_each_form_of_a_table():
    table = Table("t", "T", "", [({"label": HOSTILE}, {"value": -1.5})])
    Path("run").mkdir()
    write_table(table, Outputs(Path("run")))
    assert records("t") == [{"label": f"'{HOSTILE}", "value": "-1.5"}]
    assert (
        r'=&lt;script&gt;document.title="hit"&lt;/script&gt; \$x^\$ \| 5% &amp; \_a\_ \\b'
        in table.markdown()
    )
    assert r"\$x\textasciicircum{}\$ \textbar{} 5\% \& \_a\_ \textbackslash{}b" in table.latex()


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium")
def test_the_page_in_a_browser(tmp_path):
    small_study(
        f"title: '{HOSTILE}'\ndesign: "
        f"{{method: {{traditional: null, '{HOSTILE}': {{estimator: dowd}}}}}}"
    )
    run("report=true")
    Path("run/report.html").rename("alone.html")
    command = [
        "chromium", "--headless", "--disable-gpu", "--disable-quic", "--no-first-run",
        "--disable-sync", "--disable-background-networking", "--disable-component-update",
        f"--user-data-dir={tmp_path}/profile", *["--no-sandbox"] * (os.geteuid() == 0),
        "--dump-dom", (tmp_path / "alone.html").as_uri(),
    ]  # fmt: skip
    page = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    parts = ["the-answer", "overview", "the-details", "the-methods", "the-diagnostics"]
    assert [own for own in dict.fromkeys(re.findall(' id="(.*?)"', page)) if own in parts] == parts
    assert "<script" not in re.sub(r'alt="[^"]*"', "", page)
    assert "<title>=&lt;script&gt;" in page
    assert {source[:22] for source in re.findall(r'(?:src|href)="([^"]*)', page)} == {
        "data:image/png;base64,"
    }


def test_many_methods_never_share_a_colour():
    assert len({colour(index) for index in range(24)}) == 24


def test_a_papers_table_keeps_its_name_though_the_report_has_one_like_it():
    paper = "paper: {citation: Them, tables: {overview: {title: Theirs}}}"
    small_study(f"design: {{method: [traditional, mean]}}\n{paper}")
    tables = ss.report_study(run()).tables
    assert (tables["overview"].title, tables["overview_of_all"].title) == ("Theirs", "Mean RMSPE")
