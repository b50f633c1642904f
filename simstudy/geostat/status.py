"""How a fit ended."""

from collections.abc import Mapping
from enum import StrEnum

from simstudy.errors import warn

SILL_BOUND = 100.0
"""A sill of this many times the data's variance is not one that the data have reached."""


class Status(StrEnum):
    """Each member equals its text, so ``fit.status == "converged"`` works."""

    CONVERGED = "converged"
    RANGE_AT_BOUND = "range_at_bound"
    """The variogram does not level off: only the ratio of partial sill to range is identified."""
    NO_STRUCTURE = "no_structure"
    """A pure nugget fits best: the range is not identified."""
    DOUBTFUL = "doubtful"
    """There are numbers, and a warning that says why they should not be trusted."""
    FAILED = "failed"


DOUBTS = {
    Status.RANGE_AT_BOUND: (
        "the fit reached the bound of its range or exponent: the variogram does not level off, "
        "so look for a trend"
    ),
    Status.NO_STRUCTURE: "a pure nugget fits best, so the range is not identified",
    Status.FAILED: "the fit failed: the semivariances are mostly negative",
}
"""The warning that the public functions give for each status."""


def warn_of(status: Status, doubts: Mapping[Status, str] = DOUBTS) -> None:
    if status in doubts:
        warn(doubts[status])


def doubted(message: str) -> Status:
    """Warn, and return the status that goes with the warning."""
    warn(message)
    return Status.DOUBTFUL
