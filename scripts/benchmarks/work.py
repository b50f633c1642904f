"""The pieces of work that Python does. Each runs in its own process, and times itself once warm."""

import json
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

_NAMES = {"gaussian": ("nugget", "partial_sill", "range"), "poisson": ("partial_sill", "range")}


def timed(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def study_samples(folder: str, replicates: str) -> dict[str, float]:
    """Write the samples and targets of the study's first replicates, for the peers."""
    from simstudy.study.compose import compose
    from simstudy.study.execution.runner import check

    rows = []
    cases = [s.trial(r) for _, s in check(compose(None, [])) for r in range(int(replicates))]
    for case, trial in enumerate(cases):
        field = trial.world
        for is_target, nodes in enumerate(trial.first.split):
            labels = np.full((len(nodes), 2), [case, is_target])
            rows.append(np.column_stack([labels, field.coordinates[nodes], field.values[nodes]]))
    path = Path(folder, "samples.csv")
    np.savetxt(path, np.vstack(rows), delimiter=",", header="case,target,x,y,z", comments="")
    return {}


def study(
    folder: str, replicates: str = "500", workers: str = "1", name: str = "curriero2002"
) -> dict[str, float]:
    """The whole study in a warm process: config, fields, fits, krigings and results.nc."""
    import simstudy as ss

    with tempfile.TemporaryDirectory() as out:
        options = [f"workers={workers}", "report=false"]
        if name == "counts":  # Release 1 has no MCMC.
            options.append("method=glmm,log,fourth_root,log_reml,traditional")
        ss.run(name, [*options, "replicates=2", f"out={out}/warm"])
        options += [f"replicates={replicates}", f"out={out}/run"]
        return {"seconds": timed(lambda: ss.run(name, options))}


def study_floor(folder: str) -> dict[str, float]:
    """21,000 dpotrf at n = 169 and 3,000 dtrsm with 200 columns, from a seventh of them."""
    from scipy.linalg import blas, lapack
    from scipy.spatial.distance import cdist

    points = np.random.default_rng(0).uniform(0, 96, (169, 2))
    matrix = np.asfortranarray(np.exp(-cdist(points, points) / 16) + 0.2 * np.eye(169))
    factor, columns, seconds = matrix.copy(order="F"), np.ones((169, 200), order="F"), 0.0
    for count in range(3000):
        factor[:] = matrix
        seconds += timed(lambda: lapack.dpotrf(factor, lower=1, overwrite_a=1, clean=0))
        if count % 7 == 0:
            columns[:] = 1.0
            seconds += timed(lambda: blas.dtrsm(1.0, factor, columns, lower=1, overwrite_b=1))
    return {"seconds": 7 * seconds}


def study_pykrige(folder: str) -> dict[str, float]:
    """Seconds for one variogram, fit and kriging."""
    from pykrige.ok import OrdinaryKriging

    table = np.loadtxt(Path(folder, "samples.csv"), delimiter=",", skiprows=1)
    cases = [table[table[:, 0] == case] for case in np.unique(table[:, 0])]
    cases = [(rows[rows[:, 1] == 0, 2:].T, rows[rows[:, 1] == 1, 2:4].T) for rows in cases]

    def krige(sample: np.ndarray, targets: np.ndarray) -> None:
        OrdinaryKriging(*sample, "exponential", nlags=20, weight=True).execute("points", *targets)

    krige(*cases[0])
    return {"seconds": timed(lambda: [krige(*case) for case in cases]) / len(cases)}


def points(folder: str, size: str) -> dict[str, float]:
    """Write a simulated survey: random nodes of an exponential field in a 1000 x 1000 square."""
    field = _field(1000, 1.0, 200.0)(0)
    rows = np.random.default_rng(0).permutation(len(field))[: int(size)]
    table = np.column_stack([field.coordinates[rows], field.values[rows]])
    np.savetxt(Path(folder, "points.csv"), table, delimiter=",", header="x,y,z", comments="")
    return {}


def _field(side: int, spacing: float, reach: float) -> Callable[[int], Any]:
    from simstudy.simulation.dependence import Dependence
    from simstudy.simulation.distributions import Distribution
    from simstudy.simulation.mean import Mean
    from simstudy.simulation.process import Process
    from simstudy.simulation.sources.field import Field
    from simstudy.simulation.streams import Streams

    process = Process(Distribution(0.0, 1.0, 0.2), Dependence(range=reach), Mean())
    source = Field(process=process, extra_sites=None, nodes=(side, side), spacing=spacing)
    return lambda replicate: source.draw(Streams(0, replicate)).survey


def _table(folder: str) -> np.ndarray:
    return np.loadtxt(Path(folder, "points.csv"), delimiter=",", skiprows=1)


def _warm(folder: str, work: Callable[[Any], Any]) -> tuple[float, Any]:
    """Time simstudy's work on the survey, once a small part of it has loaded the compiled code."""
    import simstudy as ss

    table, results = _table(folder), []
    work(ss.Survey(table[:300, :2], table[:300, 2]))
    return timed(lambda: results.append(work(ss.Survey(table[:, :2], table[:, 2])))), results[0]


def reml(folder: str) -> dict[str, float]:
    import simstudy as ss

    seconds, fit = _warm(folder, lambda survey: ss.fit_likelihood(survey, trend="linear"))
    return {"seconds": seconds, "log_likelihood": fit.log_likelihood}


def _observations(folder: str, family: str) -> tuple[np.ndarray, np.ndarray]:
    """The simulated survey; for "poisson", counts whose log mean is its value plus 1."""
    table = _table(folder)
    counts = np.random.default_rng(0).poisson(np.exp(table[:, 2] + 1)).astype(float)
    return table[:, :2].copy(), counts if family == "poisson" else table[:, 2].copy()


def _fit_twice(fit: Callable[[int | None], Any], size: int) -> tuple[float, Any]:
    """The time and the result of a fit to all the rows, after one that loads the code."""
    results = [fit(None if size <= 500 else 1100 if size > 2000 else 300)]
    return timed(lambda: results.append(fit(None))), results[-1]


def _judged(folder: str, family: str, neighbors: str, own: float, model: Any) -> float:
    """Programs order the sites differently, so their approximate likelihoods do not compare.
    Each one's estimates are judged by one closer approximation, with 100 neighbours."""
    import simstudy as ss

    if not int(neighbors):
        return own
    survey, fixed = (
        ss.Survey(*_observations(folder, family)),
        dict(zip(_NAMES[family], model, strict=True)),
    )
    if family == "gaussian":
        return ss.fit_likelihood(survey, method="ml", fixed=fixed, neighbors=100).log_likelihood
    method = ss.method({"name": "glmm", "fit": {"fixed": fixed, "neighbors": 100}})
    return method.fit(survey)._fitted.details["mixed_model"].log_likelihood


def ml(folder: str, family: str, neighbors: str) -> dict[str, float]:
    import simstudy as ss

    sites, values = _observations(folder, family)
    how = ss.fit_glmm if family == "poisson" else partial(ss.fit_likelihood, method="ml")
    seconds, fit = _fit_twice(
        lambda n: how(ss.Survey(sites[:n], values[:n]), neighbors=int(neighbors) or None),
        len(sites),
    )
    model = [fit.model.parameters()[name] for name in _NAMES[family]]
    return {
        "seconds": seconds,
        "log_likelihood": _judged(folder, family, neighbors, fit.log_likelihood, model),
    }


def _gpboost(
    sites: np.ndarray, values: np.ndarray, family: str, neighbors: int, **more: Any
) -> Any:
    import gpboost

    near = {"gp_approx": "vecchia", "num_neighbors": neighbors} if neighbors else {}
    model = gpboost.GPModel(
        likelihood=family,
        gp_coords=sites,
        cov_function="exponential",
        num_parallel_threads=1,
        **near,
    )
    model.fit(values, np.ones((len(values), 1)), **more)
    return model


def ml_gpboost(folder: str, family: str, neighbors: str) -> dict[str, float]:
    sites, values = _observations(folder, family)
    _gpboost(sites[:100], values[:100], family, int(neighbors))
    fits = []
    seconds = timed(lambda: fits.append(_gpboost(sites, values, family, int(neighbors))))
    *variances, reach = np.ravel(fits[0].get_cov_pars(format_pandas=False)).tolist()
    own = -fits[0].get_current_neg_log_likelihood()
    return {
        "seconds": seconds,
        "log_likelihood": _judged(folder, family, neighbors, own, [*variances, 3 * reach]),
    }


def fit_and_predict(folder: str) -> dict[str, float]:
    import simstudy as ss

    def work(survey: Any) -> None:
        ss.fit_likelihood(survey, neighbors=30).predict(_targets(len(survey) // 10))

    return {"seconds": _warm(folder, work)[0]}


def heaton(folder: str, stem: str) -> dict[str, float]:
    """The whole analysis with its report. The test file gives the targets their places alone."""
    import simstudy as ss

    words = ["value=temp", f"targets={stem}_test.csv", f"out={folder}/{Path(stem).name}"]
    mapped = ss.analyze(f"{stem}_train.csv", words)
    errors = (
        mapped.prediction.values - np.loadtxt(f"{stem}_test.csv", delimiter=",", skiprows=1)[:, 2]
    )
    covered = np.abs(errors) <= 1.96 * mapped.standard_error.values
    return {"rmse": float(np.sqrt(np.mean(errors**2))), "coverage": float(covered.mean())}


def variogram(folder: str) -> dict[str, float]:
    import simstudy as ss

    return {"seconds": _warm(folder, lambda s: ss.estimate_variogram(s, width=25, cutoff=500))[0]}


def variogram_gstools(folder: str) -> dict[str, float]:
    import gstools

    table, edges = _table(folder), np.linspace(0, 500, 21)
    return {"seconds": timed(lambda: gstools.vario_estimate(table[:, :2].T, table[:, 2], edges))}


def _targets(size: int) -> np.ndarray:
    return np.random.default_rng(1).uniform(0, 1000, (size, 2))


def kriging(folder: str, targets: str, neighbors: str) -> dict[str, float]:
    import simstudy as ss

    model, near = ss.Exponential(0.2, 1, 200), int(neighbors) or None
    sizes = iter([9, int(targets)])  # The first call only warms up.

    def work(survey: Any) -> None:
        ss.krige(survey, model, _targets(next(sizes)), neighbors=near)

    return {"seconds": _warm(folder, work)[0]}


def kriging_pykrige(folder: str, targets: str) -> dict[str, float]:
    from pykrige.ok import OrdinaryKriging

    table, model = _table(folder), {"psill": 1.0, "range": 200.0, "nugget": 0.2}
    return {
        "seconds": timed(
            lambda: OrdinaryKriging(*table.T, "exponential", model).execute(
                "points", *_targets(int(targets)).T
            )
        )
    }


def leave_one_out(folder: str) -> dict[str, float]:
    import simstudy as ss

    return {
        "seconds": _warm(folder, lambda s: ss.cross_validate(s, ss.Exponential(0.2, 1, 200)))[0]
    }


def field(folder: str, side: str) -> dict[str, float]:
    """One field from nothing: the embedding's eigenvalues count too."""
    _field(64, 1.0, 5.0)(0)
    return {"seconds": timed(lambda: _field(int(side), 1.0, int(side) / 10)(0))}


def field_gstools(folder: str, side: str) -> dict[str, float]:
    import gstools

    model, axis = (
        gstools.Exponential(2, len_scale=int(side) / 30, nugget=0.2),
        np.arange(float(side)),
    )
    return {"seconds": timed(lambda: gstools.SRF(model, seed=0).structured([axis, axis]))}


def glmm(folder: str, path: str) -> dict[str, float]:
    import simstudy as ss

    survey = ss.read_survey(path, "x_m", "y_m", "count", covariates="time_s")
    fit = ss.fit_glmm(survey, exposure="time_s")
    return {
        "seconds": timed(lambda: ss.fit_glmm(survey, exposure="time_s")),
        "log_likelihood": fit.log_likelihood,
    }


def glmm_gpboost(folder: str, path: str) -> dict[str, float]:
    table = np.genfromtxt(path, delimiter=",", names=True)
    sites, offset = np.column_stack([table["x_m"], table["y_m"]]), np.log(table["time_s"])
    fit = partial(_gpboost, sites, table["count"].copy(), "poisson", 0, offset=offset)
    return {"log_likelihood": -fit().get_current_neg_log_likelihood(), "seconds": timed(fit)}


if __name__ == "__main__":
    print(json.dumps(globals()[sys.argv[1]](*sys.argv[2:])))
