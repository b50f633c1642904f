"""The columns of a trend: X in y = Xβ + ..."""

import math
from collections.abc import Sequence

import numpy as np

from simstudy.errors import InputError, counted, unknown
from simstudy.geostat.arrays import Floats
from simstudy.geostat.sites import Sites
from simstudy.geostat.survey import Survey

TrendTerms = str | Sequence[str] | None
"""None or "constant"; "linear" or "quadratic" in the coordinates; covariates' names; or a list."""

_POWERS = {
    "constant": (),
    "linear": ((1, 0), (0, 1)),
    "quadratic": ((1, 0), (0, 1), (2, 0), (1, 1), (0, 2)),
}


def term_names(trend: TrendTerms) -> tuple[str, ...]:
    if trend is None or trend == ():
        return ()
    if not isinstance(trend, str | Sequence):
        raise InputError(f"trend must be a name or a list of names, not {trend!r}")
    return tuple(
        name for name in ([trend] if isinstance(trend, str) else trend) if name != "constant"
    )


class Trend:
    """An intercept and the named terms, centred and scaled on the sites that were observed."""

    def __init__(self, terms: TrendTerms, sites: Sites) -> None:
        self.terms = names = term_names(terms)
        self.names = ["intercept"]
        if not names:
            return
        self.powers = _POWERS[
            "quadratic" if "quadratic" in names else "linear" if "linear" in names else "constant"
        ]
        self.covariates = [name for name in names if name not in _POWERS]
        self.names += [*(_monomial(*power) for power in self.powers), *self.covariates]
        for name in self.covariates:
            if name not in sites.covariates:
                raise unknown("trend term", name, [*_POWERS, *sites.covariates])
        if len(sites) <= len(self.names):
            raise InputError(
                f"{counted(len(sites), 'site')} are too few for a trend of {len(self.names)} terms"
            )
        self._origin = sites.positions[:, :2].mean(axis=0)
        raw = self._raw(sites, "site")
        self._centre, self._scale = raw.mean(axis=1, keepdims=True), raw.std(axis=1, keepdims=True)
        flat = np.ptp(raw, axis=1) <= 1e-12 * np.abs(raw).max(axis=1)
        flat[: len(self.powers)] |= np.ptp(raw, axis=1)[: len(self.powers)] <= [
            sites.frame.resolution ** sum(power) for power in self.powers
        ]
        if flat.any():
            raise InputError(f"the trend term '{self.names[flat.argmax() + 1]}' is constant")
        novelty = np.abs(np.diag(np.linalg.qr(self.at(sites).T, mode="r"))) / np.sqrt(len(sites))
        if (novelty < 1e-7).any():
            index = int((novelty < 1e-7).argmax())
            raise InputError(
                f"the trend term '{self.names[index]}' is collinear with "
                f"{', '.join(self.names[:index])}: leave one out"
            )

    def at(self, sites: Sites, role: str = "target") -> Floats:
        """One row a term, one column a site."""
        basis = np.empty((len(self.names), len(sites.positions)))
        basis[0] = 1.0
        if len(basis) > 1:
            basis[1:] = (self._raw(sites, role) - self._centre) / self._scale
        return basis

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
        x, y = (sites.positions[:, :2] - self._origin).T
        rows = [x**across * y**up for across, up in self.powers]
        for name in self.covariates:
            if name not in sites.covariates:
                raise InputError(f"the trend needs the covariate '{name}' at every {role}")
            if missing := int((~np.isfinite(sites.covariates[name])).sum()):
                raise InputError(f"covariate '{name}' is missing at {counted(missing, role)}")
            rows.append(sites.covariates[name])
        return np.array(rows)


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
