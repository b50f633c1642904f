"""The fit to several species, with the uncertainty of their correlations."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import block_diag

from simstudy.errors import InputError, counted, unknown
from simstudy.geostat.arrays import Dataset, Floats, as_dataset, check_level
from simstudy.geostat.counts.families import Family, FamilyName
from simstudy.geostat.counts.forecast import Forecast, check_reach, forecasts_at
from simstudy.geostat.counts.laplace import Maximum
from simstudy.geostat.counts.species.community import Community
from simstudy.geostat.counts.species.coupling import STRONGEST
from simstudy.geostat.counts.stacked_field import Shared
from simstudy.geostat.counts.zeros import sane_maximum
from simstudy.geostat.likelihood.ascent import climb, curvature_at
from simstudy.geostat.likelihood.fit import MixedFit
from simstudy.geostat.likelihood.maximum import profile_ends
from simstudy.geostat.models import Bounded, Structure
from simstudy.geostat.resources.memory import require_room
from simstudy.geostat.sites import Sites
from simstudy.geostat.status import Status, doubted
from simstudy.geostat.survey import Survey, check_one_group, locate_targets
from simstudy.geostat.trend import TrendTerms
from simstudy.progress import progress_of

MOST_SPECIES, MOST_COUNTS = 8, 5000


@dataclass(frozen=True, eq=False, repr=False)
class SpeciesFit(MixedFit):
    """A joint model of the counts of several species, as `fit_glmm` returns it.

    Its matrices have a row and a column for each species, and are on the scale of the link.

    It has `terms`, `coefficients`, `standard_errors`, `log_likelihood`, `aic` and `status`, as a
    `LikelihoodFit` does. Each species has its own coefficients.

    Attributes
    ----------
    species : list of str
        The names of the species. Those in a list are named "0", "1" and so on.
    model : named tuple
        It has the matrices `partial_sill` and `nugget`, and the one practical `range`.
    family : str
        The distribution of the counts.
    correlation : numpy.ndarray
        The correlations between the species' fields, without any nugget. Those between their counts
        are weaker.
    correlation_error : numpy.ndarray
        Their standard errors. They are NaN for a correlation at its bound, and rough near it, where
        `intervals` are better.

    Examples
    --------
    The fields of these two simulated species have a correlation of 0.7.

    >>> import simstudy as ss
    >>> import numpy as np
    >>> from scipy.spatial.distance import cdist
    >>> rng = np.random.default_rng(1)
    >>> places = rng.uniform(0, 100, (50, 2))
    >>> root = np.linalg.cholesky(np.exp(-cdist(places, places) / 10))
    >>> one, other = rng.normal(size=(2, 50)) @ root.T
    >>> moths = ss.Survey(places, rng.poisson(np.exp(2 + one)))
    >>> bats = ss.Survey(places, rng.poisson(np.exp(2 + 0.7 * one + 0.51**0.5 * other)))
    >>> found = ss.fit_glmm({"moths": moths, "bats": bats}).intervals()
    >>> 0 < found.lower.item() < 0.7 < found.upper.item()
    True
    """

    species: list[str]
    model: Shared
    family: FamilyName
    _community: Community
    _maximum: Maximum

    def _heading(self) -> str:
        pairs = [
            f"correlation of {self.species[i]} and {self.species[j]}: {self.correlation[i, j]:.3f} "
            f"± {self.correlation_error[i, j]:.3f}"
            for i, j in self._pairs
        ]
        sills = ", ".join(f"{own:.4g}" for own in self.model.partial_sill.diagonal())
        title = f"{self.family} GLMM of {len(self.species)} species"
        return "\n".join([title, f"range {self.model.range:.6g}; partial sills {sills}", *pairs])

    @property
    def _pairs(self) -> list[tuple[int, int]]:
        return list(combinations(range(len(self.species)), 2))

    @property
    def correlation(self) -> Floats:
        """Between the species' fields, without any nugget. That of their counts is weaker."""
        return self._community.field.correlation(self._maximum.peak.point)

    @cached_property
    def correlation_error(self) -> Floats:
        """Standard errors, from the observed information. They are NaN for a correlation at its
        bound, and rough near it: `intervals` are better there."""
        own, point = self._community, self._maximum.peak.point
        terrain, axes = own.laplace.terrain(own.effects()), own.laplace.with_own_axes(own.axes)
        names, information = curvature_at(terrain, axes, point)
        moved = [own.field.correlation({**point, name: point[name] + 1e-6}) for name in names]
        slopes = (np.array(moved) - self.correlation) / 1e-6
        covariance = np.linalg.pinv(information, 1e-10, hermitian=True)
        variance = np.einsum("aij,ab,bij->ij", slopes, covariance, slopes)
        errors = np.sqrt(np.where(variance > 1e-12, variance, np.nan))
        np.fill_diagonal(errors, 0.0)
        return errors

    def intervals(self, level: float = 0.95) -> Dataset:
        """Find profile-likelihood intervals for the correlations between the species.

        Parameters
        ----------
        level : float, optional
            The level of the intervals, between 0 and 1.

        Returns
        -------
        xarray.Dataset
            `estimate`, `standard_error`, `lower` and `upper`, by `pair` of species.
        """
        check_level(level)
        with progress_of(len(self._pairs), "intervals", "pairs") as bar:
            rows = []
            for pair in self._pairs:
                own = self.correlation[pair], self.correlation_error[pair]
                rows.append((*own, *self._interval(pair, level)))
                bar.update()
        names = ("estimate", "standard_error", "lower", "upper")
        columns = zip(names, np.reshape(rows, (-1, 4)).T, strict=True)
        labels = [f"{self.species[i]}, {self.species[j]}" for i, j in self._pairs]
        return as_dataset("pair", dict(columns)).assign_coords(pair=labels)

    def _interval(self, pair: tuple[int, int], level: float) -> tuple[float, float]:
        own, peak = self._community, self._maximum.peak
        field, name, start = own.field.led_by(pair, peak.point)
        terrain, axes = own.laplace.terrain(own.effects(field)), own.laplace.with_own_axes(own.axes)
        del axes[name]
        terrain, found = replace(terrain, tolerance=1e-3), {math.atanh(start[name]): start}

        def fall(z: float) -> float:
            """Fisher's z makes the profile nearly quadratic. It climbs from the nearest so far."""
            nearest = found[min(found, key=lambda known: abs(known - z))]
            height, found[z], _ = climb(terrain, axes, {**nearest, name: math.tanh(z)})
            return peak.height - height

        reach = math.atanh(STRONGEST)
        low, high = profile_ends(fall, math.atanh(start[name]), (-reach, reach), level)
        return -1.0 if low is None else math.tanh(low), 1.0 if high is None else math.tanh(high)

    def predict(
        self,
        targets: ArrayLike | Survey,
        *,
        species: int | str = 0,
        covariates: Mapping[str, ArrayLike] | None = None,
        exposure: ArrayLike | None = None,
        level: float = 0.9,
        exceed: float | None = None,
    ) -> Dataset:
        """Predict new counts of one species and their intensity, from the counts of all.

        Parameters
        ----------
        targets : array_like of shape (m, 2), or Survey
            The coordinates to predict at, or a survey whose sites and covariates are meant.
        species : str or int, optional
            The species to predict: its name, or its place from 0.
        covariates : mapping of str to array_like, optional
            The covariates at the targets, by name, if the fit uses any.
        exposure : float or array_like, optional
            The effort, or the number of trials, at the targets. The default is 1.
        level : float, optional
            The level of the intervals, between 0 and 1.
        exceed : float, optional
            A threshold, for the chance of passing it.

        Returns
        -------
        xarray.Dataset
            By `target`: a new count's `prediction`, `variance`, `lower` and `upper`; and the
            `intensity`, which is the expected count at an exposure of 1, with `intensity_lower` and
            `intensity_upper`. With `exceed`, also `exceedance` and `intensity_exceedance`.
        """
        is_place = isinstance(species, int | np.integer) and 0 <= species < len(self.species)
        if not is_place and species not in self.species:
            raise unknown("species", species, self.species)
        which = int(species) if is_place else self.species.index(str(species))
        sites = locate_targets(self._community.sites[which], targets, covariates)
        return forecasts_at(partial(self._forecast, which=which), sites, exposure, level, exceed)

    def _forecast(
        self, targets: Sites, exposure: Floats, signal: bool = False, which: int = 0
    ) -> Forecast:
        own, family = self._community, self._maximum.family
        family.check_exposure(exposure)
        eta, variance = own.predictor(self._maximum, which, own.sites[which].locate(targets))
        variance += (not signal) * self.model.nugget[which, which]
        check_reach(family, eta, variance, float(own.laplace.rough[own.rows[which]].max()))
        return Forecast(family, eta, variance, exposure, signal)


def estimate_species(
    surveys: Mapping[str, Survey],
    families: Sequence[Structure],
    family: Family,
    exposures: Sequence[Floats],
    nugget: bool,
    terms: TrendTerms,
) -> SpeciesFit:
    _check(surveys, families, family, exposures)
    own = Community(surveys, families[0], family, exposures, nugget, terms)
    if len(own.laplace.counts) <= len(own.axes) + len(own.laplace.basis) or not own.diameter:
        raise InputError(f"the sites are too few for {len(own.axes)} covariance parameters")
    pairs = zip(own.names, own.trends, strict=True)
    names = [f"{term} of {name}" for name, trend in pairs for term in trend.names]
    variances = [*own.field.variances, *(own.noise.variances if own.noise else ())]
    with progress_of(None, "several species", "steps") as bar:
        effects = own.effects().counted_by(bar.update)
        maximum, doubts = sane_maximum(
            own.laplace, effects, own.axes, variances, own.spreads, names
        )
    point, status = maximum.peak.point, Status.CONVERGED
    if own.axes["range"].at_high(point["range"]):
        status = Status.RANGE_AT_BOUND
    for doubt in [*doubts, *own.field.doubts(point, own.names)]:
        status = doubted(doubt)
    change = block_diag(*(trend.to_user_units() for trend in own.trends))
    height = maximum.mode.log_likelihood
    errors = np.sqrt(np.einsum("ij,jk,ik->i", change, maximum.covariance, change))
    facts = names, change @ maximum.coefficients, errors, height, 2 * (len(point) - height), status
    return SpeciesFit(*facts, own.names, own.shared(point), family.name, own, maximum)


def _check(
    surveys: Mapping[str, Survey],
    families: Sequence[Structure],
    family: Family,
    exposures: Sequence[Floats],
) -> None:
    if not 1 <= len(surveys) <= MOST_SPECIES:
        raise InputError(f"give the surveys of 1 to {MOST_SPECIES} species, not {len(surveys)}")
    if len(families) > 1 or not isinstance(families[0], Bounded):
        raise InputError("several species share one model with a sill")
    if family.name == "negative_binomial":
        raise InputError("for several species, take the Poisson family with nugget=True")
    if len({own.geographic for own in surveys.values()}) > 1:
        raise InputError("either all the surveys are geographic, or none is")
    if (size := sum(map(len, surveys.values()))) > MOST_COUNTS:
        raise InputError(
            f"several species may have {MOST_COUNTS:,} counts in all, not {size:,}: take fewer "
            "species or sites"
        )
    require_room(6 * size * size, f"a GLMM of {size:,} counts", "take fewer species or sites")
    for (name, survey), exposure in zip(surveys.items(), exposures, strict=True):
        try:
            check_one_group(survey, "fit")
            family.check_estimable(survey.values, exposure)
            if len(survey) < 4:
                raise InputError(f"{counted(len(survey), 'site')} are too few")
        except InputError as error:
            raise InputError(f"species {name}: {error}") from None
