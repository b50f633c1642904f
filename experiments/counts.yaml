title: Does a Poisson GLMM predict counts better than transform-and-krige?
description: >-
  Simulated Poisson counts with means of about 0.2, 1.6, 12 and 90, sampled on a 9 x 9 grid. The
  transforms are those of Park et al. (2012), taken back without bias.

seed: 1998
replicates: 500
targets: 100
scores: [rmspe, bias, coverage, crps]

sampling: {name: grid, step: 3}
distribution: {name: poisson, partial_sill: 1.0, nugget: 0.0}

design:
  distribution.mean: [-2.0, 0.0, 2.0, 4.0]
  method:
    glmm: {name: glmm}
    log: {prepare: [{name: log, shift: 0.5}]}
    fourth_root: {prepare: [{name: power, power: 0.25, shift: 0.5}]}
    log_reml: {prepare: [{name: log, shift: 0.5}], fit: {by: reml}}
    traditional:
    mcmc: {name: mcmc, chains: 2}
exclude:  # MCMC is slow, and Laplace's approximation is good for large counts.
  - {method: mcmc, distribution.mean: [2.0, 4.0]}
baseline: glmm

labels:
  log: Kriged logs
  fourth_root: Kriged fourth roots
  log_reml: Kriged logs by REML
  traditional: Kriged counts
  glmm: GLMM
  distribution.mean: log of the median rate
