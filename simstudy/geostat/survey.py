"""Values observed at sites."""

from collections.abc import Hashable, Iterator, Mapping
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from simstudy.errors import InputError, counted, warn
from simstudy.geostat.arrays import Floats, Integers, all_finite, as_floats
from simstudy.geostat.classes import Covariate, is_classes, read_only
from simstudy.geostat.sites import Sites, as_coordinates, as_covariates

_FIXED = {"sites", "values", "coordinates", "covariates", "groups", "weights", "geographic"}
_MAKE_ANOTHER = "use with_values, or make a new Survey"


class _Covariates(dict[str, Covariate]):
    """A real dictionary, as pandas wants, that refuses changes: none would reach the survey."""

    def _refuse(self, *_: object, **__: object) -> NoReturn:
        raise TypeError(f"a Survey's covariates cannot be changed: {_MAKE_ANOTHER}")

    __setitem__ = __delitem__ = update = setdefault = pop = popitem = clear = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)


class Survey:
    """Values observed at sites.

    Its arrays are copies, and neither they nor it can be changed. Each parameter is also an
    attribute, and ``len(survey)`` is the number of rows.

    Parameters
    ----------
    coordinates : array_like of shape (n, 2)
        x and y, in any one unit; or longitude and latitude in degrees, if `geographic`.
    values : array_like of shape (n,)
        What was observed.
    covariates : mapping of str to array_like, optional
        Named columns that a trend can use: numbers, or classes as text or a pandas Categorical.
    groups : array_like of shape (n,), optional
        A label for each row, such as its date. A variogram's pairs form within a group only.
    weights : array_like of shape (n,), optional
        Positive declustering weights, which weight the pairs of a variogram.
    geographic : bool, optional
        Whether the coordinates are longitude and latitude. Distances, and so ranges, are then
        chords of the globe in km.

    Attributes
    ----------
    dropped : int
        The number of rows that were dropped for a missing (NaN) value or coordinate.

    Warns
    -----
    DoubtfulResultWarning
        If rows are dropped.

    See Also
    --------
    read_survey : Read a survey from a file or a DataFrame.

    Examples
    --------
    >>> import simstudy as ss
    >>> survey = ss.Survey([[0, 0], [1, 0], [0, 1]], [4, 7, 5])
    >>> survey
    <Survey of 3 values>
    >>> survey.take(survey.values > 4).values
    array([7., 5.])
    >>> survey.with_values(survey.values - 4).values
    array([0., 3., 1.])
    """

    sites: Sites
    values: Floats
    groups: NDArray[Any] | None
    weights: Floats | None
    companions: Mapping[str, "Survey"]
    """Other variables, each at sites of its own. They stay whole when rows are taken."""
    dropped: int
    _memo: dict[Hashable, Any]
    """Work that methods on the same sample share."""

    def __init__(
        self,
        coordinates: ArrayLike,
        values: ArrayLike,
        *,
        covariates: Mapping[str, ArrayLike] | None = None,
        groups: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        geographic: bool = False,
    ) -> None:
        points = as_coordinates(coordinates, "coordinates")
        observed = as_floats(values, "values")
        labels = None if groups is None else np.array(groups)
        shares = None if weights is None else as_floats(weights, "weights")
        for name, column in (("values", observed), ("groups", labels), ("weights", shares)):
            if column is not None and column.shape != (len(points),):
                raise InputError(f"{name} have shape {column.shape}, for {len(points)} sites")
        columns = as_covariates(covariates, len(points))
        if infinite := int((np.isinf(observed) | np.isinf(points).any(axis=1)).sum()):
            raise InputError(f"{counted(infinite, 'row')} with an infinite value or coordinate")
        kept = ~(np.isnan(observed) | np.isnan(points).any(axis=1))
        if not kept.any():
            raise InputError("the survey has no row with both coordinates and a value")
        if shares is not None and not (np.isfinite(shares) & (shares > 0))[kept].all():
            raise InputError("weights must be positive and finite")
        columns = {name: column[kept] for name, column in columns.items()}
        self._hold(
            Sites.at(points[kept], columns, geographic),
            observed[kept],
            None if labels is None else labels[kept],
            None if shares is None else shares[kept],
        )
        self.dropped = int((~kept).sum())
        if self.dropped:
            warn(f"dropped {counted(self.dropped, 'row')} with a missing value or coordinate")

    def _hold(
        self, sites: Sites, values: Floats, groups: NDArray[Any] | None, weights: Floats | None
    ) -> None:
        values.setflags(write=False)
        sites.coordinates.setflags(write=False)
        if groups is not None:
            groups.setflags(write=False)
        if weights is not None:
            weights.setflags(write=False)
        own = self.__dict__
        own["sites"], own["values"], own["groups"], own["weights"] = sites, values, groups, weights
        own["dropped"], own["_memo"], own["companions"] = 0, {}, {}

    def __setattr__(self, name: str, value: object) -> None:
        """Fits, and the other methods of a study, share the survey and work done on it."""
        if name in _FIXED:
            raise AttributeError(f"a Survey's {name} cannot be changed: {_MAKE_ANOTHER}")
        super().__setattr__(name, value)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A copy's arrays are fresh, and so have to be locked again."""
        self._hold(state["sites"], state["values"], state["groups"], state["weights"])
        vars(self).update(state, _memo={})

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_memo": {}}

    @property
    def coordinates(self) -> Floats:
        return self.sites.coordinates

    @property
    def covariates(self) -> Mapping[str, Covariate]:
        return _Covariates({name: read_only(own) for name, own in self.sites.covariates.items()})

    @property
    def geographic(self) -> bool:
        return self.sites.frame.axes is not None

    def __len__(self) -> int:
        return len(self.values)

    def __repr__(self) -> str:
        return f"<Survey of {counted(len(self), 'value')}>"

    def take(self, index: ArrayLike | slice) -> "Survey":
        """Pick some of the rows.

        Parameters
        ----------
        index : array_like or slice
            Row numbers from 0, a slice, or a mask with an entry for each row.

        Returns
        -------
        Survey
            Those rows, with their covariates, groups and weights.
        """
        everything = np.arange(len(self))
        try:
            if not isinstance(index, slice):
                index = np.asarray(index) if np.size(index) else slice(0)
            rows = np.atleast_1d(everything[index])
        except (IndexError, TypeError, ValueError) as error:
            raise InputError(f"cannot take these rows of {len(self):,}: {error}") from None
        if rows.ndim != 1:
            raise InputError("take needs one column of row numbers, or of truth values")
        part = distinct_rows(self, rows)
        if part.sites.codes is not None and len(np.unique(rows)) < len(rows):
            part.sites.codes = None  # They would vouch that no two sites coincide.
        return part

    def ungrouped(self, index: Integers) -> "Survey":
        """The rows at `index`, as a survey without groups."""
        weights = None if self.weights is None else self.weights[index]
        return survey_at(self.sites.take(index), self.values[index], None, weights)

    def with_values(self, values: ArrayLike) -> "Survey":
        """Put other values at the same sites.

        Parameters
        ----------
        values : array_like of shape (n,)
            A finite value for each row.

        Returns
        -------
        Survey
            A new survey, with the same covariates, groups and weights.
        """
        others = as_floats(values, "values")
        if others.shape != self.values.shape or not all_finite(others):
            raise InputError(f"expected {counted(len(self), 'finite value')}, one for each site")
        return survey_at(self.sites, others, self.groups, self.weights, self.companions)

    def group_rows(self) -> Iterator[tuple[Any, Integers]]:
        """Each group's label and rows, in order of the labels. Without groups, (None, all rows)."""
        if self.groups is None:
            yield None, np.arange(len(self))
            return
        labels, member = np.unique(self.groups, return_inverse=True)
        for number, label in enumerate(labels.tolist()):
            yield label, np.flatnonzero(member == number)


def survey_at(
    sites: Sites,
    values: Floats,
    groups: NDArray[Any] | None = None,
    weights: Floats | None = None,
    companions: Mapping[str, Survey] | None = None,
) -> Survey:
    """A survey from parts that are known to be sound, without copies or checks."""
    survey = Survey.__new__(Survey)
    survey._hold(sites, values, groups, weights)
    if companions:
        vars(survey)["companions"] = companions
    return survey


def distinct_rows(survey: Survey, rows: Integers) -> Survey:
    """As `Survey.take` without its checks, for row numbers that are known not to repeat."""
    return survey_at(
        survey.sites.take(rows),
        survey.values[rows],
        None if survey.groups is None else survey.groups[rows],
        None if survey.weights is None else survey.weights[rows],
        survey.companions,
    )


def average_at(first: Integers, survey: Survey, advice: str) -> tuple[Integers, Floats]:
    """The distinct rows in `first`, each with the mean of the values that name it. It warns."""
    kept, place, size = np.unique(first, return_inverse=True, return_counts=True)
    warn(f"averaged the values at {counted(int((size > 1).sum()), 'repeated site')}; {advice}")
    for name, column in survey.sites.covariates.items():
        if is_classes(column) and column[first].tolist() != column.tolist():
            warn(f"rows at one site differ in '{name}': their average has the first row's class")
    return kept, np.bincount(place, survey.values) / size


def check_survey(survey: object) -> None:
    if not isinstance(survey, Survey):
        raise InputError(
            f"expected a Survey, not {type(survey).__name__}: use Survey(coordinates, values)"
        )
    if not len(survey):
        raise InputError("the survey has no rows")


def check_one_group(survey: Survey, verb: str) -> None:
    if survey.groups is not None and len(np.unique(survey.groups)) > 1:
        raise InputError(f"the survey has several groups, such as dates: {verb} one at a time")


def locate_targets(
    frame: Sites, targets: ArrayLike | Survey, covariates: Mapping[str, ArrayLike] | None
) -> Sites:
    """A user's targets, in the frame of a survey's sites."""
    sites = targets.sites if isinstance(targets, Survey) else targets
    if isinstance(sites, Sites) and covariates is not None:
        sites = sites.coordinates
    return frame.locate(sites, covariates)
