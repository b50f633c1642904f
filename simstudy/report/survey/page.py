"""An analysis, written to its folder."""

from dataclasses import replace
from pathlib import Path

from simstudy.analysis.imitation.study_file import OwnStudy
from simstudy.analysis.recipes.choice import Analysis
from simstudy.analysis.recipes.curriero2002 import HeldOut
from simstudy.analysis.recipes.park2012 import Cleaning
from simstudy.report.figures import styled
from simstudy.report.imitation import imitation_picture, imitation_sentence
from simstudy.report.page import Page
from simstudy.report.survey import curriero2002 as curriero
from simstudy.report.survey import default, maps
from simstudy.report.survey import park2012 as park


def write_analysis(
    analysis: Analysis, own_study: OwnStudy | None, warnings: list[str], folder: Path
) -> Page:
    """Write tables/, figures/ and report.html, with the `warnings` that came up on the way."""
    with styled():
        if isinstance(analysis, HeldOut):
            page = curriero.page(analysis)
        elif isinstance(analysis, Cleaning):
            page = park.page(analysis)
        else:
            page = default.page(analysis)
        sentences = [f"{warning[:1].upper()}{warning[1:]}." for warning in warnings]
        area, mapped = analysis.area, analysis.mapped
        page = replace(
            page,
            findings=[*page.findings, *maps.area_sentence(area, mapped)],
            cautions=[*sentences, *page.cautions, *maps.map_cautions(area, mapped)],
            exhibits=[*maps.exceedance_picture(area, mapped), *page.exhibits],
        )
        if own_study:
            advice = (
                f"To rank the methods on simulated data like these, run {own_study.path.name} "
                "from this folder with simstudy run."
            )
            page = replace(
                page,
                findings=[*page.findings, f"{advice} {imitation_sentence(own_study.envelopes)}"],
                exhibits=[*page.exhibits, imitation_picture(own_study.envelopes)],
            )
        page.write(folder)
    return page
