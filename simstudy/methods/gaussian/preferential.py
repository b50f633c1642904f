"""A joint model of the sites and their values."""

from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np
from annotated_types import Ge

from simstudy.geostat.kriging.options import Kriging
from simstudy.geostat.preferential.cover import CELLS, Cover, FindCover
from simstudy.geostat.survey import Survey
from simstudy.methods.gaussian.own_model import traits_of_model, undoing
from simstudy.methods.protocol import Fitted
from simstudy.methods.stages.estimates import Estimate, ReportedEstimates
from simstudy.methods.stages.modelling import Fit
from simstudy.methods.stages.steps import Preparation, Steps
from simstudy.registry import register
from simstudy.simulation.region import Box
from simstudy.simulation.streams import Streams


@register("method", "preferential")
class Preferential:
    """A joint model of the sites and their values, for samples that favour high or low values.

    Parameters
    ----------
    prepare
        Steps that prepare the values, in order.
    region
        The xmin, ymin, xmax and ymax of the region that the sites were chosen from. By default it
        is a study's source, or the boundary of a map.
    cells
        About how many cells stand for that region.
    """

    def __init__(
        self,
        *,
        prepare: Steps = (),
        region: Box | None = None,
        cells: Annotated[int, Ge(4)] = CELLS,
        find_cover: FindCover,
        fit: Fit,
        kriging: Kriging,
    ) -> None:
        self._preparation, self._fit, self._trend = Preparation(prepare), fit, kriging.trend
        self._region, self._cells, self._find_cover = region, cells, find_cover
        own = traits_of_model(self._preparation, fit, kriging)
        self.traits = replace(own, estimands=own.estimands | {"preference"})

    def fit(self, sample: Survey, streams: Streams) -> Fitted:
        # Imported here, since it needs slow parts of SciPy and most runs do not.
        from simstudy.geostat.preferential.joint import estimate_preferential

        prepared, sites, box = self._preparation.apply(sample), sample.sites, self._region
        cover = Cover.of_box(np.array(box), sites) if box else self._find_cover(sites)
        settings = self._fit.families(), cover, self._cells, self._fit.fixed, self._trend
        fit = estimate_preferential(prepared.sample, *settings)
        test = {"preference": fit.preference, "preference_p_value": fit.p_value}
        return Fitted(
            undoing(prepared, fit._moments),
            fit.status,
            fit.model.parameters() | test | prepared.facts,
            prepared.flagged,
            {"mixed_model": fit, "preference": fit},
            estimators=_Estimators(fit),
        )


@dataclass(frozen=True)
class _Estimators(ReportedEstimates):
    fit: Any

    def preference(self) -> Estimate:
        return Estimate(self.fit.preference, self.fit.preference_error)
