"""The report of an analysis, whatever its recipe."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from simstudy.analysis.imitation.study_file import OwnStudy
from simstudy.analysis.mapped import Analysis
from simstudy.report.figures import styled
from simstudy.report.imitation import imitation_picture, imitation_sentence
from simstudy.report.page import Page
from simstudy.report.prose import capital
from simstudy.report.survey import curriero2002, data, default, maps, park2012, polygons
from simstudy.report.survey.methodology import map_question, methodology

_PAGES: dict[str, Callable[[Any], Page]] = {
    "default": default.page,
    "curriero2002": curriero2002.page,
    "park2012": park2012.page,
}
"""By the recipe's name. Any other recipe gets a page with its map and its data."""


def survey_page(analysis: Analysis, own_study: OwnStudy | None, warnings: list[str]) -> Page:
    """With the `warnings` that came up on the way."""
    area, mapped = analysis.area, analysis.mapped
    with styled():
        page = _PAGES.get(area.request.kind, _plain_page)(analysis)
        shares, means = maps.area_sentence(area, mapped), polygons.polygon_sentences(area, mapped)
        asked_for = maps.exceedance_picture(area, mapped), polygons.polygons_table(area, mapped)
        sentences = [f"{capital(warning)}." for warning in warnings]
        page = replace(
            page,
            findings=[*shares, *means, *page.findings],
            cautions=[*sentences, *page.cautions, *maps.map_cautions(area, mapped)],
            exhibits=[*asked_for, *page.exhibits],
        )
        return _with_study(page, own_study) if own_study else page


def _with_study(page: Page, own_study: OwnStudy) -> Page:
    remark = (
        f"To rank the methods on simulated data like these, run {own_study.path.name} from this "
        "folder with simstudy run; it chooses about as well as cross-validation, and no better. "
        + imitation_sentence(own_study.envelopes)
    )
    diagnostics = [*page.diagnostics, imitation_picture(own_study.envelopes)]
    return replace(page, remarks=[*page.remarks, remark], diagnostics=diagnostics)


def _plain_page(analysis: Analysis) -> Page:
    area, mapped = analysis.area, analysis.mapped
    aims, methods = f"We mapped {maps.quantity(area)}.", f"We used the method '{mapped.method}'."
    return Page(
        title=map_question(area),
        answer=[f"{maps.extent(area, mapped)}.", maps.where_not(mapped)],
        opening=[maps.map_picture(area, mapped, mapped.method)],
        lead=data.lead(area),
        findings=[data.portrait(area)],
        cautions=[],
        exhibits=[data.description_table(area)],
        methodology=methodology(area, aims, methods, ""),
    )
