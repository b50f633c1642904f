"""Example samples, stored so that a report can draw the sampling designs."""

from typing import Any

from simstudy.evaluation.replicate import Scenario
from simstudy.geostat.resources.threads import one_thread
from simstudy.study.cells import Cell
from simstudy.study.definition import Study

_MOST_NODES = 2500


def example_samples(study: Study, built: list[tuple[Cell, Scenario]]) -> dict[str, Any]:
    """For each sampling design, replicate 0 of its first cell, if a figure needs it."""
    if not study.paper or all(figure.kind != "designs" for figure in study.paper.figures.values()):
        return {}
    examples: dict[str, Any] = {}
    for cell, scenario in built:
        label = str(cell.labels.get("sampling", "sampling"))
        if label not in examples and len(scenario.source.sites) <= _MOST_NODES:
            with one_thread():
                trial = scenario.trial(0)
            nodes, sample = trial.world.coordinates, trial.first.split.sample
            examples[label] = {"nodes": nodes.tolist(), "sample": sample.tolist()}
    return examples
