# The studies of dry_run.py. `held` gives overrides for a run that fills the folder beforehand.

least_squares:
  workers: 1
  replicates: 10000
  design: {sampling: [grid, preferential], method: [traditional, ne_covariogram]}
likelihood:
  workers: 2
  replicates: 800
  design: {dependence: [weak, strong], method: [ml, reml]}
glmm:
  replicates: 300
  distribution: {name: poisson}
  sampling: {name: random, size: 80}
  design: {distribution.mean: [0, 2], method: [glmm, log_counts]}
learner:
  workers: 1
  replicates: 80
  design: {method: [learner, inverse_distance]}
many_cells:
  workers: 2
  replicates: 100
  sampling: {name: random}
  design:
    dependence.range: [10, 20, 30, 40, 50, 60]
    distribution.nugget: [0, 2, 5, 10, 20]
    sampling.size: [40, 60, 80, 120, 160, 240]
    method: [traditional, mean]
precision:
  workers: 1
  precision: {error: 0.003, min: 100, max: 20000}
  design: {dependence: [weak, medium, strong], method: [traditional, cressie_hawkins]}

# These were first run once the estimate's code was finished.
extended:
  held: [replicates=1000, method=traditional]
  workers: 1
  replicates: 1200
  design: {method: [traditional, reml]}
uneven_cells:
  replicates: 60
  source: {name: scattered, sites: 800}
  sampling: {name: random}
  covariates: {wetness: {range: 30}}
  trend: {wetness: 1}
  kriging: {trend: wetness}
  estimands: [coefficients]
  design: {sampling.size: [30, 100, 500], method: [ols, reml]}
mcmc:
  workers: 2
  replicates: 24
  distribution: {name: poisson}
  sampling: {name: random, size: 50}
  method: {name: mcmc, chains: 2}
large_field:
  workers: 1
  report: false
  replicates: 300
  source: {nodes: [150, 150], spacing: 1}
  sampling: {name: grts, size: 400}
  design: {dependence.model: [exponential, spherical], method: [traditional, universal]}
cross_validation:
  replicates: 100
  source: {nodes: [12, 12]}
  design: {sampling: [k_fold, blocks], contamination: [none, isolated], method: [dowd, ml]}
