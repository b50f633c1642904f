name: study
title: A small study of simulated fields
replicates: 2
source:
  name: field
  nodes: [12, 12]
  spacing: 4.0
dependence: {model: exponential, range: 48.0}
contamination: {rate: 0.0}
seed: 11
targets: 30
scores: [rmspe, bias, coverage]
interval: 0.9
trend: {x: 0.0, y: 0.0}
lags: {cutoff: half_diameter, classes: 6, centred: true, min_pairs: 6}
fit: {model: exponential, weights: cressie}
kriging: {}
design:
  distribution:
    normal: {name: normal, mean: 0.0, partial_sill: 25.0, nugget: 5.0}
  dependence.range: {12: 12, 30: 30}
  sampling:
    grid: {name: grid, step: 2}
  method:
    traditional: {estimator: matheron}
    ne_correlogram: {estimator: ne_correlogram}
    traditional_log:
      prepare: [log]
      estimator: matheron
    mean: {name: mean}
exclude:
- {distribution: normal, method: traditional_log}
