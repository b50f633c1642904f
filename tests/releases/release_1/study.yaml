title: A small study of simulated fields
seed: 11
replicates: 8
source: {nodes: [12, 12]}
targets: 30
lags: {classes: 6}
scores: [rmspe, bias, coverage]
design:
  distribution: [normal, lognormal]
  dependence.range: [12, 30]
  method: [traditional, ne_correlogram, traditional_log, mean]
exclude:
  - {distribution: normal, method: traditional_log}
