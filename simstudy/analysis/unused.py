"""Settings that the methods of an analysis cannot use. None is passed over in silence."""

from collections.abc import Collection, Iterable

from simstudy.analysis.request import Request
from simstudy.config.syntax.tree import Tree
from simstudy.errors import InputError, warn
from simstudy.geostat.trend import term_names
from simstudy.methods.stages.prediction import Method

_BLIND_TO_COVARIATES = {"kriging", "glmm", "car", "cokriging", "space_time", "mean"}
"""These use a covariate only as a term of their trend. A user's own method may use any."""


def check_use(request: Request, settings: Collection[Tree], methods: Iterable[Method]) -> None:
    """Refuse what would make the map mislead, and warn of what merely has no effect."""
    output, kinds = request.output, {own.get("name", "kriging") for own in settings}
    if output.exposure and not kinds <= {"glmm", "car"}:
        raise InputError("only a GLMM takes an exposure: set recipe=glmm, or recipe=car")
    if output.exposure and any(
        own["name"] == "car" and own.get("family", "gaussian") == "gaussian" for own in settings
    ):
        raise InputError("an exposure needs a family of counts: set family=poisson")
    if output.edges and "car" not in kinds:
        raise InputError("only a CAR takes edges: set recipe=car")
    if output.times and "space_time" not in kinds:
        raise InputError("times= needs the space-time model: set recipe=space_time")
    if output.secondary and kinds <= _BLIND_TO_COVARIATES - {"cokriging"}:
        warn("secondary= has no effect, since no method is cokriging: set recipe=cokriging")
    terms = {term for method in methods for term in term_names(getattr(method, "trend", None))}
    idle = [name for name in request.reading.covariates if name not in terms]
    if idle and kinds <= _BLIND_TO_COVARIATES:
        warn(
            f"covariates= has no effect for {', '.join(idle)}, but to drop rows with gaps: no "
            "method has a trend in it. Name it in kriging.trend=, or set recipe=reml"
        )
    if output.edges and output.targets:
        warn("targets= has no effect: with edges=, the map is of the file's own rows")
    if "grid" in request.given and (output.edges or output.targets):
        warn(f"grid= has no effect beside {'edges' if output.edges else 'targets'}=")
