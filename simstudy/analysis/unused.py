"""Settings that the methods of an analysis cannot use. None is passed over in silence."""

from collections.abc import Collection

from simstudy.analysis.request import AnalysisRequest
from simstudy.errors import InputError, warn
from simstudy.methods.protocol import Traits


def check_use(request: AnalysisRequest, methods: Collection[Traits]) -> None:
    """Refuse what would make the map mislead, and warn of what merely has no effect."""
    output, used = request.output, {name for own in methods for name in own.needs | own.takes}
    if output.exposure and not all("exposure" in own.takes for own in methods):
        raise InputError(
            "only a GLMM takes an exposure, which needs a family of counts: set recipe=glmm, or "
            "recipe=car and family=poisson"
        )
    if output.edges and "edges" not in used:
        raise InputError("only a CAR takes edges: set recipe=car")
    if output.times and "times" not in used:
        raise InputError("times= needs the space-time model: set recipe=space_time")
    if output.secondary and "secondary" not in used:
        warn("secondary= has no effect, since no method is cokriging: set recipe=cokriging")
    terms = {name for own in methods for name in own.covariates}
    idle = [name for name in request.reading.covariates if name not in terms]
    if idle and "covariates" not in used:
        warn(
            f"covariates= has no effect for {', '.join(idle)}, except that rows which lack it are "
            "dropped: no method has a trend in it. Name it in kriging.trend=, or set recipe=reml"
        )
    if output.edges and output.targets:
        warn("targets= has no effect: with edges=, the map is of the file's own rows")
    if "grid" in request.given and (output.edges or output.targets):
        warn(f"grid= has no effect beside {'edges' if output.edges else 'targets'}=")
