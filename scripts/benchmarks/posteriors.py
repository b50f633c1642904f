"""The rows for MCMC, and the work behind them: effective draws a second, on the slowest parameter.

Both samplers have the default priors, and are judged by ArviZ. Warm-up counts; compiling does not.
"""

import json
import sys
import time
from collections.abc import Iterator
from importlib.util import find_spec
from statistics import median

import numpy as np
import pandas as pd

from benchmarks.measure import DATA, process
from benchmarks.table import Row

SEEDS = (1, 2, 3)
_CHAINS, _DRAWS = 4, 1000


def mcmc(folder: str) -> Iterator[Row]:
    for name in ("sparse_counts", "rongelap"):
        title = f"MCMC, {name}: effective draws a second"
        if not ((DATA / f"{name}.csv").exists() and find_spec("numpyro")):
            yield title, f"needs numpyro and ../shared/data/{name}.csv", "", ""
            continue
        rates = {
            who: [
                process(sys.executable, "-m", __name__, who, name, seed, **_ONE_THREAD).reported[
                    "rate"
                ]
                for seed in SEEDS
            ]
            for who in ("ours", "nuts")
        }
        ours, theirs = (
            f"{median(own):.0f} ({min(own):.0f} to {max(own):.0f})" for own in rates.values()
        )
        yield (
            title,
            ours,
            f"NumPyro {theirs}",
            f"{median(rates['ours']) / median(rates['nuts']):.1f} x",
        )


_ONE_THREAD = {"XLA_FLAGS": "--xla_cpu_multi_thread_eigen=false intra_op_parallelism_threads=1"}


def ours(data: pd.DataFrame, seed: int) -> tuple[float, list[np.ndarray]]:
    import simstudy as ss

    survey = ss.Survey(data.iloc[:, :2], data["count"])
    ss.fit_glmm(survey, exposure=data.get("time_s")).posterior(10, 1).draws  # noqa: B018
    began = time.perf_counter()
    draws = ss.fit_glmm(survey, exposure=data.get("time_s")).posterior(_DRAWS, _CHAINS, seed).draws
    found = [draws.coefficients.values[..., 0], draws.partial_sill.values, draws["range"].values]
    return time.perf_counter() - began, found


def nuts(data: pd.DataFrame, seed: int) -> tuple[float, list[np.ndarray]]:
    """The field is non-centred for sparse counts and centred for large ones, as suits each."""
    import jax
    import jax.numpy as jnp
    import numpyro
    from numpyro import distributions as laws
    from numpyro.infer import NUTS, init_to_value
    from scipy.spatial.distance import cdist

    numpyro.enable_x64()
    apart, counts = cdist(data.iloc[:, :2], data.iloc[:, :2]), data["count"].to_numpy()
    exposure, is_sparse = np.asarray(data.get("time_s", 1.0)), counts.mean() < 1

    def model() -> None:
        mean = numpyro.sample("intercept", laws.Normal(0, 10))
        scale = numpyro.sample("scale", laws.HalfNormal(2))
        reach = numpyro.sample("reach", laws.Uniform(*np.log(apart.max() * np.array([0.02, 2]))))
        root = scale * jnp.linalg.cholesky(jnp.exp(-3 * apart / jnp.exp(reach)))
        if is_sparse:
            eta = mean + root @ numpyro.sample("white", laws.Normal().expand([len(counts)]))
        else:
            eta = numpyro.sample("eta", laws.MultivariateNormal(mean, scale_tril=root))
        numpyro.sample("counts", laws.Poisson(exposure * jnp.exp(eta)), obs=counts)

    start = init_to_value(values={"eta": np.log((counts + 0.5) / exposure)})
    kernel = NUTS(model, init_strategy=start)
    first = kernel.init(jax.random.PRNGKey(0), 300, None, (), {})

    @jax.jit
    def chain(key: jax.Array) -> dict[str, jax.Array]:
        def step(state: object, _: None) -> tuple[object, dict[str, jax.Array]]:
            state = kernel.sample(state, (), {})
            return state, state.z

        return jax.lax.scan(step, first._replace(rng_key=key), length=300 + _DRAWS)[1]

    keys = jax.random.split(jax.random.PRNGKey(seed), _CHAINS)
    compiled, began = chain.lower(keys[0]).compile(), time.perf_counter()
    runs = [jax.block_until_ready(compiled(key)) for key in keys]
    names = ("intercept", "scale", "reach")  # Ranks do not depend on the scale that they are on.
    return time.perf_counter() - began, [np.array([own[k][300:] for own in runs]) for k in names]


ROWS = (mcmc,)

if __name__ == "__main__":
    import arviz

    sampler, table = {"ours": ours, "nuts": nuts}[sys.argv[1]], DATA / f"{sys.argv[2]}.csv"
    seconds, parameters = sampler(pd.read_csv(table), int(sys.argv[3]))
    print(json.dumps({"rate": min(map(arviz.ess, parameters)) / seconds, "seconds": seconds}))
