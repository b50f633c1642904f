"""Settings that the methods of an analysis cannot use. None is passed over in silence."""

from collections.abc import Collection

from simstudy.analysis.request import AnalysisRequest
from simstudy.errors import InputError, warn
from simstudy.files.surveys import SurveyFile
from simstudy.methods.protocol import Traits


def check_use(
    request: AnalysisRequest, file: SurveyFile, on_grid: bool, methods: Collection[Traits]
) -> None:
    """Refuse what would make the map mislead, and warn of what merely has no effect."""
    output, used = request.output, {name for own in methods for name in own.needs | own.takes}
    if output.exposure and not all("exposure" in own.takes for own in methods):
        raise InputError(
            "only a GLMM takes an exposure, which needs a family of counts: set recipe=glmm, or "
            "recipe=car and family=poisson"
        )
    if output.edges and "edges" not in used:
        raise InputError("only a CAR takes edges: set recipe=car")
    if file.polygons is not None and "edges" not in used:
        raise InputError("the layer holds polygons, where points are expected: set recipe=car")
    if output.times and "times" not in used:
        raise InputError("times= needs the space-time model: set recipe=space_time")
    if output.secondary and "secondary" not in used:
        warn("secondary= has no effect, since no method uses it: set recipe=cokriging or species")
    terms = {name for own in methods for name in own.covariates}
    idle = [name for name in request.covariates if name not in terms]
    if idle and "covariates" not in used:
        warn(
            f"{'rasters' if idle[0] in request.rasters else 'covariates'}= has no effect for "
            f"{', '.join(idle)}, except that rows which lack it are "
            "dropped: no method has a trend in it. Name it in kriging.trend=, or set recipe=reml"
        )
    on_graph = "edges=" if output.edges else None if file.polygons is None else "polygons"
    if on_graph and request.targets is not None:
        warn(f"targets= has no effect: with {on_graph}, the map is of the file's own rows")
    if "grid" in request.given and not on_grid:
        warn(f"grid= has no effect beside {on_graph or 'targets='}")
