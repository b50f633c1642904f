"""A study's report, from nothing but its stored Dataset."""

import json
from collections.abc import Mapping
from dataclasses import replace

import xarray as xr

from simstudy.errors import counted
from simstudy.report.figures import styled
from simstudy.report.imitation import imitation_picture, imitation_sentence
from simstudy.report.page import Exhibit, Page
from simstudy.report.study import advice, findings, tables
from simstudy.report.study.answer import Answer, question
from simstudy.report.study.estimand_figures import curve_figures, estimand_figures
from simstudy.report.study.figures import paper_figures, score_figures
from simstudy.report.study.methodology import StudyMethodology, replicates_in_words
from simstudy.report.study.overview import Overview
from simstudy.report.study.view import View
from simstudy.study.advice import Advice
from simstudy.study.summary import Summary


def study_page(results: xr.Dataset, labels: Mapping[str, str] | None = None) -> Page:
    """`labels` are laid on the study's own."""
    view = View(Summary(results), labels or {})
    with styled():
        page = _page(view)
        return _with_advice(page, view) if view.summary.imitation else page


def _page(view: View) -> Page:
    summary, title = view.summary, question(view)
    found, curves = list(findings.findings(view)), list[Exhibit](curve_figures(view))
    opening: list[Exhibit]
    if view.headline:
        overview = Overview(view, view.headline)
        told = Answer(overview)
        sentences = told.sentences()
        answer, opening = sentences[:3], [overview.picture(), overview.table()]
        if (paper := summary.study.paper) and "overview" in {*paper.tables, *paper.figures}:
            opening = [replace(own, name="overview_of_all") for own in opening]
        found = [*sentences[3:], *found, *told.other_factors()]
    else:
        answer = list(findings.estimates(view))[:2] or ["No replicate gave a score."]
        opening, curves = curves[:1], curves[1:]
    return Page(
        title=f"{title} (unfinished)" if "unfinished" in summary.results.attrs else title,
        answer=answer,
        opening=opening,
        lead=_lead(summary),
        findings=[sentence for sentence in found if sentence not in answer],
        cautions=list(findings.cautions(view)),
        exhibits=[
            *tables.paper_tables(view),
            *paper_figures(view),
            *curves,
            *estimand_figures(view),
            *score_figures(view),
            *tables.result_tables(summary),
        ],
        methodology=StudyMethodology(summary, view.labels).written(title),
        diagnostics=tables.diagnostic_tables(summary),
        remarks=list(findings.remarks(view)),
        listings={
            "The config": summary.results.attrs["config"],
            "Provenance": json.dumps(summary.provenance, indent=2),
        },
        labels=view.labels,
        printed=summary.study.paper.tables if summary.study.paper else (),
    )


def _lead(summary: Summary) -> str:
    data = "simulated fields" if summary.provenance["simulators"] else "samples of a file"
    if any(part.startswith("source ") for part in summary.users_parts):
        data = "the data of its sources"  # A user's source may simulate, or read a file.
    each = " each" if len(summary.cells) > 1 else ""
    return (
        f"{summary.study.description} The study has {counted(len(summary.cells), 'scenario')} with "
        f"{replicates_in_words(summary)}{each}, on {data}."
    ).strip()


def _with_advice(page: Page, view: View) -> Page:
    """A study that imitates a survey answers with a recommendation."""
    envelopes, advised, labels = view.summary.imitation, Advice(view.summary), view.labels
    page = replace(
        page,
        findings=[imitation_sentence(envelopes), advice.CAVEAT],
        diagnostics=[imitation_picture(envelopes), *page.diagnostics],
    )
    if not advised.ranking:
        return page
    return replace(
        page,
        answer=list(advice.recommendation(advised, labels)),
        opening=[advice.advice_picture(advised, labels), advice.advice_table(advised)],
        findings=[*advice.advice_findings(advised, labels), *page.findings],
        exhibits=[*page.opening, *page.exhibits],
    )
