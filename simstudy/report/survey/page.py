"""An analysis, written to its folder."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from simstudy.analysis.imitation.study_file import OwnStudy
from simstudy.analysis.mapped import Analysis
from simstudy.report.figures import styled
from simstudy.report.imitation import imitation_picture, imitation_sentence
from simstudy.report.page import Page
from simstudy.report.survey import curriero2002, data, default, maps, park2012, polygons

_PAGES: dict[str, Callable[[Any], Page]] = {
    "default": default.page,
    "curriero2002": curriero2002.page,
    "park2012": park2012.page,
}
"""By the recipe's name. Any other recipe gets a page with its map and its data."""


def write_analysis(
    analysis: Analysis, own_study: OwnStudy | None, warnings: list[str], folder: Path
) -> Page:
    """Write tables/, figures/ and report.html, with the `warnings` that came up on the way."""
    area, mapped = analysis.area, analysis.mapped
    with styled():
        page = _PAGES.get(area.request.kind, _plain_page)(analysis)
        sentences = [f"{warning[:1].upper()}{warning[1:]}." for warning in warnings]
        findings = [*page.findings, *maps.area_sentence(area, mapped)]
        findings += polygons.polygon_sentences(area, mapped)
        cautions = [*sentences, *page.cautions, *maps.map_cautions(area, mapped)]
        exhibits = [maps.exceedance_picture(area, mapped), *page.exhibits]
        exhibits.insert(3, polygons.polygons_table(area, mapped))
        if own_study:
            findings.append(
                f"To rank the methods on simulated data like these, run {own_study.path.name} "
                "from this folder with simstudy run; it chooses about as well as "
                f"cross-validation, and no better. {imitation_sentence(own_study.envelopes)}"
            )
            exhibits.append(imitation_picture(own_study.envelopes))
        page = replace(page, findings=findings, cautions=cautions, exhibits=exhibits)
        page.write(folder)
    return page


def _plain_page(analysis: Analysis) -> Page:
    area = analysis.area
    exhibits = maps.map_picture(area, analysis.mapped), data.description_table(area)
    return Page(f"A map of {area.file.value}", data.lead(area), [data.portrait(area)], [], exhibits)
