"""What a study that imitates a survey advises. Each of its cells is a world."""

from functools import cached_property

import numpy as np

from simstudy.performance import measures
from simstudy.performance.measures import Measured
from simstudy.performance.regret import Regret, regrets
from simstudy.study.summary import CellSummary, Summary

_MORE = "sampling.more"


class Advice:
    def __init__(self, summary: Summary) -> None:
        self._by_effort: dict[int, dict[str, CellSummary]] = {}
        factors = [factor for factor in summary.factors if factor != _MORE]
        for cell in sorted(summary.cells, key=lambda own: int(own.labels.get(_MORE, 0))):
            name = " ".join(str(cell.labels[factor]) for factor in factors) or "the world"
            self._by_effort.setdefault(int(cell.labels.get(_MORE, 0)), {})[name] = cell
        self.worlds = next(iter(self._by_effort.values()), {})
        """Those with the fewest sites, by name."""
        self._methods = [
            method
            for method in summary.methods
            if all(method in cell.methods for cell in self.worlds.values())
        ]

    @cached_property
    def ranking(self) -> dict[str, Regret]:
        """The first method is the one that is recommended."""
        cells = self.worlds.values()
        return regrets(
            {m: np.array([c.methods[m].series["rmspe"] for c in cells]) for m in self._methods}
        )

    def worth_of_sites(self, method: str) -> dict[int, Measured]:
        """By how many percent its RMSPE falls with each number of sites beyond the fewest."""
        (fewest, _), *larger = self._by_effort.items()
        falls = {}
        for more, cells in larger:
            if names := [
                k for k in cells.keys() & self.worlds.keys() if method in cells[k].methods
            ]:
                before, after = (
                    np.mean(
                        [own[name].methods[method].series["rmspe"] for name in sorted(names)], 0
                    )
                    for own in (self.worlds, cells)
                )
                percent = 100 / measures.mean(before).value
                falls[more - fewest] = measures.difference(percent * before, percent * after)
        return {more: fall for more, fall in falls.items() if np.isfinite(fall.value)}
