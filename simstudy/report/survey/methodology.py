"""The methods section for a survey's analysis, and what the report calls its methods."""

import platform
from collections.abc import Mapping

import simstudy
from simstudy import registry
from simstudy.analysis.study_area import StudyArea
from simstudy.config.syntax.tree import Tree, lay
from simstudy.report.describing import Describer
from simstudy.report.labels import Labels, candidate_labels
from simstudy.report.method_phrases import methods_in_words
from simstudy.report.methodology import Methodology, software
from simstudy.report.prose import short
from simstudy.report.survey import data, maps
from simstudy.study.storage.code_version import version
from simstudy.study.storage.provenance import part_name


def labels_of(area: StudyArea, settings: Mapping[str, Tree]) -> Labels:
    """A method that the user named keeps its name, unless it is a shipped one."""
    ours = (
        settings.keys() - area.request.methods.keys()
        if "method" in area.request.given
        else settings
    )
    return Labels.of({"method": settings}, candidate_labels([*ours, "average"]), _users())


def _users() -> list[str]:
    return [part_name(*key) for key in registry.user_parts()]


def described(area: StudyArea, settings: Mapping[str, Tree]) -> str:
    """A sentence for each method."""
    variants = {
        label: [lay(area.defaults_for(own), area.request.sections) | {"method": own}]
        for label, own in settings.items()
    }
    return methods_in_words(variants, labels_of(area, settings), Describer(_users()))


def methodology(area: StudyArea, aims: str, methods: str, measures: str) -> Methodology:
    versions = {"simstudy": simstudy.__version__, "python": platform.python_version()}
    versions |= {name: version(name) for name in ("numpy", "scipy")}
    sections = {
        "Aims": aims,
        "Data": f"The data were {data.contents(area)}. {data.portrait(area)}",
        "Estimands": (
            f"We predicted {maps.quantity(area)} at {len(area.targets.sites):,} places, with "
            f"{100 * area.request.output.interval:g}% prediction intervals."
        ),
        "Methods": methods,
        "Performance measures": measures,
        "Software": software(versions, area.request.output.seed),
    }
    return Methodology({heading: text for heading, text in sections.items() if text})


def map_question(area: StudyArea) -> str:
    return f"How does {short(area.file.value, 60)} vary across the survey?"
