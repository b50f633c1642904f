"""The columns of a trend: X in y = Xβ + ..."""

import math
from collections.abc import Sequence

import numpy as np

from simstudy.errors import InputError, counted, unknown, warn
from simstudy.geostat.arrays import Floats
from simstudy.geostat.classes import held_in, indicators, is_classes
from simstudy.geostat.layout import THIN, Transect, transect_through
from simstudy.geostat.resources.memory import require_room
from simstudy.geostat.sites import Sites
from simstudy.geostat.survey import Survey

TrendTerms = str | Sequence[str] | None
"""None or "constant"; "x", "y", "linear" or "quadratic"; a covariate's name; or a list of these."""

_POWERS = {
    "constant": (),
    "linear": ((1, 0), (0, 1)),
    "quadratic": ((1, 0), (0, 1), (2, 0), (1, 1), (0, 2)),
}
_AXES = {"x": (1, 0), "y": (0, 1)}
"""These terms are the coordinates, unless the sites have a covariate of the same name."""
_BAND = 3
"""A slope across a transect is not carried further from it than this many times its width."""


def term_names(trend: TrendTerms) -> tuple[str, ...]:
    if trend is None or trend == ():
        return ()
    if not isinstance(trend, str | Sequence):
        raise InputError(f"trend must be a name or a list of names, not {trend!r}")
    return tuple(
        name for name in ([trend] if isinstance(trend, str) else trend) if name != "constant"
    )


def covariates_in(trend: TrendTerms) -> tuple[str, ...]:
    """The terms that can only be covariates."""
    return tuple(name for name in term_names(trend) if name not in _POWERS | _AXES)


class Trend:
    """An intercept and the named terms, centred and scaled on the sites that were observed.

    Powers of x and y that the sites cannot tell from the others are left out. Along a transect the
    trend is therefore in one coordinate, and a target off the line takes that of the nearest point.

    Of a covariate's classes, the first that the sites hold is in the intercept. Each other class
    that they hold has a term, named like `soil[peat]`.
    """

    def __init__(self, terms: TrendTerms, sites: Sites) -> None:
        self.terms = names = term_names(terms)
        self.names = ["intercept"]
        self.classes: dict[str, list[str]] = {}
        """For each covariate of classes, the labels of those that the sites hold."""
        if not names:
            return
        self.powers: list[tuple[int, int]] = []
        self.covariates: list[str] = []
        self._covariate_terms: list[str] = []
        for name in names:
            self._add(name, sites)
        self._origin = sites.flattened.mean(axis=0)
        self._transect = transect_through(sites.flattened) if len(self.powers) > 1 else None
        self._left_out: list[tuple[tuple[int, int], Floats, float]] = []
        """Each such power, the combination of the terms that equals it at the sites, its size."""
        if line := self._transect:
            self._follow(line, sites)
        all_powers = self.powers
        while (index := self._standardise(sites)) is not None:
            if index >= len(self.powers) or len(self.powers) == 1:
                term, earlier = self.names[index + 1], ", ".join(self.names[: index + 1])
                raise InputError(
                    f"the trend term '{term}' is collinear with {earlier}: leave one out"
                    if self._scale[index]
                    else f"the trend term '{term}' is constant"
                )
            self.powers = [*self.powers[:index], *self.powers[index + 1 :]]
        for power in set(all_powers) - set(self.powers):
            (row,) = _powers_of(sites.flattened - self._origin, [power])
            combination = np.linalg.lstsq(self._basis(sites, "site").T, row)[0]
            self._left_out.append((power, np.asarray(combination), float(np.abs(row).max())))

    def _add(self, name: str, sites: Sites) -> None:
        if name in sites.covariates and name not in _POWERS:
            self.covariates.append(name)
            if is_classes(column := sites.covariates[name]):
                self.classes[name] = held = held_in(column)
                self._covariate_terms += [f"{name}[{label}]" for label in held[1:]]
            else:
                self._covariate_terms.append(name)
        elif name in _POWERS | _AXES:
            wanted = {*self.powers, *(_POWERS.get(name) or [_AXES[name]])}
            self.powers = [power for power in _POWERS["quadratic"] if power in wanted]
        else:
            raise unknown("trend term", name, _POWERS | _AXES | dict(sites.covariates))

    def _follow(self, line: Transect, sites: Sites) -> None:
        """Keep to one coordinate, unless the band is wide enough to determine every power."""
        degree = sum(self.powers[-1])
        is_band = line.width > max(1e-7 * line.length, sites.frame.resolution)
        if is_band and len(sites) > 1 + len(self.powers) + len(self._covariate_terms):
            index = self._standardise(sites)
            if index is None or index >= len(self.powers):
                return
        runs_north = abs(line.across[1]) < 0.1
        self.powers = [(0, k) if runs_north else (k, 0) for k in range(1, degree + 1)]
        self._transect = line._replace(width=0.0)

    def _standardise(self, sites: Sites) -> int | None:
        """Name, centre and scale the terms. Returns the first that adds nothing, if any does."""
        monomials = [_monomial(*power) for power in self.powers]
        self.names = ["intercept", *monomials, *self._covariate_terms]
        job = f"a trend of {len(self.names)} terms" + "".join(
            f", with {len(held):,} classes of '{name}'" for name, held in self.classes.items()
        )
        if len(sites) <= len(self.names):
            raise InputError(f"{counted(len(sites), 'site')} are too few for {job}")
        if self.classes:
            require_room(4 * len(sites) * len(self.names), job, "merge some classes")
        raw = self._raw(sites, "site")
        self._centre, self._scale = raw.mean(axis=1, keepdims=True), raw.std(axis=1, keepdims=True)
        spread = np.ptp(raw, axis=1)
        flat = spread <= 1e-12 * np.abs(raw).max(axis=1)
        flat[: len(self.powers)] |= spread[: len(self.powers)] <= [
            sites.frame.resolution ** sum(power) for power in self.powers
        ]
        if flat.any():
            self._scale[flat] = 0.0
            return int(flat.argmax())
        triangle = np.linalg.qr(((raw - self._centre) / self._scale).T, mode="r")
        repeats = np.abs(np.diag(triangle)) < 1e-7 * np.sqrt(len(sites))
        return int(repeats.argmax()) if repeats.any() else None

    def at(self, sites: Sites, role: str = "target") -> Floats:
        """One row a term, one column a site."""
        basis = self._basis(sites, role)
        if len(basis) > 1 and not self._is_determined(sites, basis):
            warn(
                "some targets lie off the line or lines that the sites are on, and the sites say "
                "nothing of the trend in that direction: it is left out there"
            )
        return basis

    def _basis(self, sites: Sites, role: str) -> Floats:
        basis = np.empty((len(self.names), len(sites.positions)))
        basis[0] = 1.0
        if self.terms:
            basis[1:] = (self._raw(sites, role) - self._centre) / self._scale
        return basis

    def _is_determined(self, sites: Sites, basis: Floats) -> bool:
        if line := self._transect:
            reach = max(_BAND * line.width, THIN * line.length)
            return bool((np.abs(line.offsets(sites.flattened)) <= reach).all())
        return all(
            np.allclose(
                _powers_of(sites.flattened - self._origin, [power])[0],
                combination @ basis,
                rtol=0,
                atol=THIN * size,
            )
            for power, combination, size in self._left_out
        )

    def to_user_units(self) -> Floats:
        """The triangular matrix that takes coefficients of `at` to those of 1, x, y, x², ..."""
        change = np.eye(len(self.names))
        if len(change) == 1:
            return change
        powers = [(0, 0), *self.powers]
        for column, (across, up) in enumerate(powers):
            for row, (i, j) in enumerate(powers):
                if i <= across and j <= up:
                    shift = (-self._origin[0]) ** (across - i) * (-self._origin[1]) ** (up - j)
                    change[row, column] = math.comb(across, i) * math.comb(up, j) * shift
        change[0, 1:] -= self._centre[:, 0]
        change[:, 1:] /= self._scale[:, 0]
        return change

    def _raw(self, sites: Sites, role: str) -> Floats:
        points = sites.flattened - self._origin
        if line := self._transect:
            offsets = line.offsets(sites.flattened)
            points -= np.outer(offsets * (np.abs(offsets) > _BAND * line.width), line.across)
        rows = _powers_of(points, self.powers)
        for name in self.covariates:
            if name not in sites.covariates:
                raise InputError(f"the trend needs the covariate '{name}' at every {role}")
            column = sites.covariates[name]
            if name in self.classes:
                rows.extend(indicators(self.classes[name], column, name, role)[1:])
                continue
            if missing := int((~np.isfinite(column)).sum()):
                raise InputError(f"covariate '{name}' is missing at {counted(missing, role)}")
            rows.append(column)
        return np.array(rows).reshape(len(rows), len(sites))


def _powers_of(points: Floats, powers: Sequence[tuple[int, int]]) -> list[Floats]:
    x, y = points.T
    return [x**across * y**up for across, up in powers]


def _monomial(across: int, up: int) -> str:
    return "*".join(["x"] * across + ["y"] * up)


def residuals(survey: Survey, terms: TrendTerms) -> Survey:
    """What an ordinary least-squares trend leaves. Each group has a trend of its own."""
    left = survey.values - survey.values.mean()
    for _, rows in survey.group_rows():
        sites = survey.sites.take(rows)
        basis = Trend(terms, sites).at(sites).T
        left[rows] -= basis @ np.linalg.lstsq(basis, left[rows])[0]
    return survey.with_values(left)
