# Which method makes the best map? Start here if in doubt.
title: Which method predicts best from a small random sample?
seed: 1
replicates: 100  # Four times as many halve the Monte Carlo error.

# The simulated world: a Gaussian field on a lattice, drawn anew in each replicate.
source: {name: field, nodes: [25, 25], spacing: 4}
distribution: {name: normal, mean: 0, partial_sill: 25, nugget: 5}
dependence: {model: exponential}

# Every method sees the same sample, and predicts at the same 200 unsampled sites.
sampling: {name: random}
targets: 200
scores: [rmspe, bias, coverage]  # Coverage is that of 90% prediction intervals.

# Each key of the design is a factor. All combinations of their levels are run.
design:
  dependence.range: [20, 60]  # The distance at which the correlation falls to 0.05.
  sampling.size: [50, 100]
  method:  # A label of your choice, and then the method's settings.
    variogram: {estimator: matheron}  # Kriging, with a model fitted to the sample variogram.
    reml: {fit: {by: reml}}  # Kriging, with a model fitted by restricted maximum likelihood.
    idw: {name: inverse_distance, power: 2}
baseline: variogram  # The other methods are compared with this one.

labels:  # What the report calls things. The stored results keep the keys.
  dependence.range: Range
  sampling.size: Sample size
  variogram: Variogram kriging
  reml: REML kriging
  idw: Inverse distance
