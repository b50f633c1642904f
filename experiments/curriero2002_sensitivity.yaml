title: Does Curriero's conclusion depend on the lag width and the fit's weights?
description: >-
  The paper states neither its lag classes nor its bounds. This crosses its design, at medium
  dependence, with three lag widths and all four weightings of the least-squares fit.

seed: 2002
replicates: 500

dependence: {model: exponential, range: 48.0}

design:
  distribution: [normal, lognormal]
  sampling: [grid, preferential]
  lags.width: [4, 8, 16]
  fit.weights: [cressie, pairs, pairs_over_squared_distance, none]
  method: [traditional, ne_covariogram, ne_correlogram, traditional_log]
exclude:
  - {distribution: normal, method: traditional_log}
baseline: [traditional_log, traditional]

labels: {cressie: Cressie's, pairs: N, pairs_over_squared_distance: N/h², none: equal}
