title: Does cleaning outliers improve the kriging of counts?
description: >-
  Simulated counts on a 12 x 6 lattice like that of Park et al. (2012), spoilt by isolated or patchy
  additive outliers. Every method is scored against the uncontaminated counts at other places.

seed: 2012
replicates: 500

source: {nodes: [23, 11], spacing: [1.5, 2.5]}
distribution: {name: poisson, mean: 2.0, partial_sill: 0.8, nugget: 0.1}
dependence: {model: spherical, range: 20.0}
targets: 150
lags: {width: 3.0, tolerance: 2.0, min_pairs: 30}
fit: {model: spherical}
scores: [rmspe, bias, relative_nugget, detection, false_alarms]

design:
  contamination: [isolated, patchy]
  contamination.rate: [0.0, 0.05, 0.1, 0.2]
  method:
    log: {prepare: [&log {name: log, shift: 0.5}]}
    log_cleaned: {prepare: [*log, clean_outliers]}
    log_robust: {prepare: [*log], estimator: cressie_hawkins}
    root: {prepare: [&root {name: power, power: 0.25, shift: 0.5}]}
    root_cleaned: {prepare: [*root, clean_outliers]}
    root_robust: {prepare: [*root], estimator: cressie_hawkins}
exclude:
  - {contamination: patchy, contamination.rate: 0.0}
baseline: log

labels:
  log: Log
  log_cleaned: Cleaned log
  log_robust: Robust log
  root: Fourth root
  root_cleaned: Cleaned fourth root
  root_robust: Robust fourth root
