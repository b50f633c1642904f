"""Every compiled kernel against its twin, on seeded random arguments."""

import copy
import pkgutil
from importlib import import_module

import numba
import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist
from scipy.special import ndtr

import simstudy as ss
from simstudy.geostat import kernels
from simstudy.geostat.kernels import (
    compiled,
    equations,
    least_squares,
    pairs,
    precision,
    quantiles,
    vecchia,
)
from simstudy.geostat.lattice import Lattice
from simstudy.geostat.sites import Sites
from simstudy.geostat.solvers.ordering import Ordering
from simstudy.geostat.solvers.tabulated import Tabulated, local_rows

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")

SUPPORT = {"machinery", "triangular"}
"""The files of compiled/ that only other compiled code calls."""
SHARED = {"covariances.row_of", "least_squares.read"}
"""Helpers that the kernels of several files use."""


def points(rng, count, axes=2):
    return rng.uniform(0, 10, (count, axes))


def system(rng):
    """Some are past the size at which the kernels hand over to LAPACK."""
    sites = points(rng, rng.choice([5, 18, 67, 520]))
    matrix = np.exp(-cdist(sites, sites)) + 0.1 * np.eye(len(sites))
    return matrix, rng.normal(size=(rng.integers(1, 5), len(sites)))


def solution(rng):
    return equations.solve(*system(rng))[0]


def prediction(rng):
    solved, count = solution(rng), rng.choice([1, 3, 40])
    cross = rng.uniform(0, 0.02, (len(solved[0]), count))
    return solved, cross, rng.normal(size=(len(solved[3]), count)), 1.1


def neighbourhoods(rng):
    sites, targets, terms = points(rng, 30), points(rng, 12), rng.integers(4)
    members = cdist(targets, sites).argsort()[:, :7].copy()
    among = np.array([np.exp(-pdist(sites[own])) for own in members])
    cross = np.take_along_axis(np.exp(-cdist(targets, sites)), members, axis=1)
    members[np.arange(7) >= rng.integers(0, 8, (12, 1))] = -1
    data, basis = rng.normal(size=(terms + 1, 30)), rng.normal(size=(terms, 12))
    return (members, among, cross), data, basis, 1.1, 1.1


def codes(rng):
    table = rng.normal(size=50)[abs(np.arange(-49, 50))]
    return table, rng.integers(0, 50, 11), rng.integers(0, 50, rng.integers(1, 10))


def table_to_fill(rng):
    table, a, b = codes(rng)
    return table, a, b, np.zeros((len(a), len(b))), False


def pair_search(rng):
    """Whole coordinates put many pairs on the edges of classes, and some sites at one place."""
    axes = np.ascontiguousarray(points(rng, 60, rng.choice([2, 3])).T).round(rng.choice([0, 9]))
    runs = np.column_stack([np.arange(60), np.zeros(60, int), np.arange(60)])
    top, breadth = rng.choice([(1.0, 1.0), (0.5, 1.0), (0.3, 0.6), (1.25, 2.5)])
    cone = rng.choice([0.0, np.cos(np.pi / 4)])
    classes = pairs.Classes(6, 1.0, top, breadth, 5 + top, 1e-9, 0.0, 1.0, cone)
    return axes, rng.permutation(60), runs, classes


def pair_sums(rng):
    found, weights = pairs.search(*pair_search(rng)), rng.uniform(1, 2, rng.choice([0, 60]))
    return *found, rng.normal(size=60), weights, 0.3, bool(rng.integers(2))


def variogram(rng):
    lags = np.linspace(0.1, 1, rng.integers(6, 25))
    values = (1.3 - np.exp(-lags / rng.uniform(0.1, 0.4))) * rng.lognormal(0, 0.03, len(lags))
    curve = np.log(lags), values, rng.uniform(20, 200, len(lags))
    relative, with_nugget = (rng.random(2) < 0.6).tolist()
    table = least_squares.tabulate(lambda u: 1 - np.exp(-3 * u))
    return table, curve, relative, with_nugget, (-4.0, -2.0, 0.4, 4.0, 0.35)


def mixture(rng):
    steps = np.linspace(-1, 1, quantiles.KNOTS + 1)[1:-1]
    table = np.concatenate([[0], ndtr(steps / (1 - abs(steps))), [1]])
    scales = rng.uniform(0.1, 2, (5, 9)) * (np.arange(9) > 0)
    return table, rng.dirichlet(np.ones(5)), rng.normal(size=(5, 9)), scales, rng.uniform()


def factor(rng):
    equations.cholesky(matrix := system(rng)[0])
    return (matrix,)


def tabulated(rng, size):
    """A nested model with some directions of change, and sites in space."""
    model = ss.Matern(0.2, 1, 4, 1.2, angle=30, ratio=0.5) + ss.Spherical(0, 2, 9)
    tables, numbers, _ = Tabulated.of(model)
    changes = rng.normal(0, 0.1, (rng.integers(3), numbers.shape[1]))
    axes = points(rng, size, 3).T.copy()
    if rng.integers(2):  # The range and the sill vary.
        local = local_rows(rng.normal(size=(2, size)), rng.normal(size=(2, len(changes), size)))
        axes = np.vstack([axes, local])
    return tables, np.vstack([numbers, changes]), axes


def between(rng):
    *model, axes = tabulated(rng, 26)
    return *model, axes[:, :7].copy(), axes[:, 7:].copy(), np.zeros((7, 19))


def changes(rng):
    size = rng.choice([3, 16, 37])
    symmetric = np.cov(rng.normal(size=(size, 9)))
    return *tabulated(rng, size), symmetric, rng.normal(size=(2, size))


def ordered(rng):
    return Ordering(Sites.at(points(rng, rng.choice([3, 17, 90]))))


def search(rng):
    own, limits = ordered(rng), rng.integers(0, 90, 9)
    return own._tree, own.ranks, own._earliest, points(rng, 9, 3), limits, int(rng.integers(1, 9))


def conditioning(rng, own=None):
    own = own or ordered(rng)
    tables, numbers, axes = tabulated(rng, len(own.rows))
    axes[:3] = own.axes
    return tables, numbers, axes, rng.random(len(own.rows)), own.conditioning(6)[0]


def weighted(rng):
    given = conditioning(rng)
    return vecchia.whitening(*given)[0], given[-1], rng.normal(size=(2, len(given[-1])))


def sparse(rng):
    given = conditioning(rng, own := ordered(rng))
    weights = vecchia.whitening(*given)[0][0].T.copy()
    return weights, given[-1], own.ranks.argsort(), rng.lognormal(size=len(weights))


def sparse_factor(rng):
    weights, *pattern, diagonal = sparse(rng)
    return weights, precision.factorise(weights, *pattern, diagonal), *pattern


def climbing(rng):
    size = rng.integers(1, 6)
    here = (
        rng.uniform(-1, 1, size),
        rng.normal(size=size),
        np.cov(rng.normal(size=(size, 20))).reshape(size, size),
    )
    axes = np.array([np.full(size, -1.0), np.ones(size), rng.choice([0, 1, -1, 0.5], size)])
    return here, rng.uniform(-1, 1, (2, 4, size)), axes, rng.uniform(0.2, 2)


def batch(rng):
    table, curve, relative, with_nugget, scan = variogram(rng)
    lattice = Lattice((6, 5), (1.0, 2.0))
    codes = rng.permuted(np.tile(lattice.codes(lattice.nodes()), (2, 1)), axis=1)
    samples = codes[:, :20].copy(), rng.normal(size=(2, 20)), codes[:, 17:].copy()
    fits = table, np.array([curve] * 2), np.array([(*scan, 2.0)] * 2), relative, with_nugget
    lengths, of_offset = lattice.distinct_lengths
    return fits, samples, np.log(lengths + 1e-300), of_offset, bool(rng.integers(2))


ARGUMENTS = {
    "ascent.next_point": climbing,
    "batch.fit_and_krige": batch,
    "covariances.fill": lambda rng: (*tabulated(rng, 21), np.zeros((21, 21))),
    "covariances.fill_between": between,
    "covariances.derivatives": changes,
    "ordering.max_min_ranks": lambda rng: (ordered(rng)._tree, 2),
    "ordering.nearest_before": search,
    "precision.factorise": sparse,
    "precision.solve": sparse,
    "precision.sensitivities": sparse_factor,
    "vecchia.whitening": conditioning,
    "vecchia.weighted_sums": weighted,
    "equations.invert": factor,
    "equations.solve_factorised": lambda rng: (
        own := factor(rng)[0],
        rng.normal(size=(3, len(own))),
    ),
    "equations.sums_under_each": lambda rng: (
        own := np.array(factor(rng) * 2),
        rng.normal(size=(2, own.shape[1])),
    ),
    "equations.cholesky": lambda rng: system(rng)[:1],
    "equations.solve": system,
    "equations.predict": prediction,
    "equations.predict_locally": neighbourhoods,
    "equations.log_determinants_and_squares": lambda rng: (solution(rng),),
    "distances.between": lambda rng: tuple(np.split(points(rng, 20, rng.choice([2, 3])), [7])),
    "distances.longest": lambda rng: (points(rng, 40, rng.choice([2, 3])),),
    "distances.within_groups": lambda rng: (points(rng, 20, rng.choice([2, 3])), 4, 5),
    "distances.mirrored": lambda rng: (rng.normal(size=9), rng.integers(0, 9, 20)),
    "distances.look_up": table_to_fill,
    "distances.look_up_and_sum": lambda rng: (*codes(rng), rng.normal(size=11)),
    "pairs.search": pair_search,
    "pairs.sums": pair_sums,
    "pairs.moments": lambda rng: pair_sums(rng)[2:4],
    "pairs.means": lambda rng: (pairs.sums(*pair_sums(rng)), 20, bool(rng.integers(2))),
    "least_squares.minimise": variogram,
    "quantiles.quantiles": mixture,
}
SEARCHES = ("batch.fit_and_krige", "least_squares.minimise", "quantiles.quantiles")
"""These stop within about 1e-7 of the answer. The others agree to rounding."""


def by_class(result, arguments):
    starts, found = result
    return [np.sort(own).tolist() for own in np.split(found, starts[1:-1])]


DEFINED = {
    "equations.cholesky": lambda result, arguments: (result, np.triu(arguments[0])),
    "equations.solve": lambda result, _: (np.triu(result[0][0]), *result[0][1:], result[1]),
    "equations.predict": lambda result, arguments: (result, arguments[1]),
    "distances.look_up": lambda _, arguments: (arguments[3],),
    "pairs.search": by_class,
    "equations.solve_factorised": lambda result, _: (*result[0][1:], result[1]),
    "equations.invert": lambda _, arguments: arguments,
    "covariances.fill": lambda _, arguments: (np.triu(arguments[3]),),
    "covariances.fill_between": lambda _, arguments: (arguments[4],),
}
"""Where it is not just the result: what a call is bound to give, or to leave in its arguments."""


def name_of(kernel):
    return f"{kernel.__module__.rpartition('.')[2]}.{kernel.__name__}"


def functions(package, is_wanted):
    found = {}
    for file in {module.name for module in pkgutil.iter_modules(package.__path__)} - SUPPORT:
        members = vars(import_module(f"{package.__name__}.{file}")).items()
        found |= {f"{file}.{name}": own for name, own in members if is_wanted(name, own)}
    return found


TWINS = functions(
    kernels, lambda _, own: getattr(own, "__code__", None) is equations.solve.__code__
)
TWINS = {name_of(twin): twin for twin in TWINS.values()}
KERNELS = functions(compiled, lambda name, own: hasattr(own, "py_func") and name[0] != "_")


def test_every_kernel_has_a_twin_and_a_row_in_the_table():
    own = {name for name, kernel in KERNELS.items() if name == name_of(kernel)} - SHARED
    assert own <= TWINS.keys() <= KERNELS.keys()
    assert TWINS.keys() == ARGUMENTS.keys()


@pytest.mark.parametrize("name", ARGUMENTS)
def test_a_kernel_agrees_with_its_twin(name):
    defined = DEFINED.get(name, lambda result, _: result if type(result) is tuple else (result,))
    tolerance = 2e-6 if name in SEARCHES else 1e-10
    for seed in range(16):
        ours = ARGUMENTS[name](np.random.default_rng(seed))
        theirs = copy.deepcopy(ours)
        with np.errstate(all="ignore"):
            expected = defined(TWINS[name].__wrapped__(*theirs), theirs)
        for found, wanted in zip(defined(KERNELS[name](*ours), ours), expected, strict=True):
            np.testing.assert_allclose(found, wanted, tolerance, tolerance, err_msg=f"seed {seed}")
