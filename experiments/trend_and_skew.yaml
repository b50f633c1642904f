title: Is median polish's gain of 6-7% typical?
description: >-
  A simulated 12 x 21 survey like the beetle counts of Curriero et al. (2002): skewed counts that
  fall from the south-west to the north-east. A tenth of the sites is held out, as in their Table 3.

seed: 1979
replicates: 1000

source: {nodes: [21, 12], spacing: 1.0}
dependence: {model: spherical, range: 5.0}
sampling: {name: holdout, share: 0.1}

design:
  distribution:
    mild_skew: {name: poisson, mean: 5.0, partial_sill: 0.05, nugget: 0.03}
    strong_skew: {name: poisson, mean: 5.0, partial_sill: 0.3, nugget: 0.15}
  trend:
    none: {x: 0.0, y: 0.0}
    moderate: {x: -0.04, y: -0.04}
    steep: {x: -0.1, y: -0.1}
  method:
    median_polish:
    ne_covariogram: {estimator: ne_covariogram, fit: {model: power}}
    ne_correlogram: {estimator: ne_correlogram, fit: {model: power}}
    log_linear_trend: {prepare: [{name: log, shift: 0.5}], fit: {model: spherical}, kriging: {trend: linear}}
baseline: median_polish

labels:
  log_linear_trend: Linear trend of logs
  distribution: skew
  mild_skew: mild
  strong_skew: strong
