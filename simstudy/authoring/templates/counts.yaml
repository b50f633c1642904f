# Should counts be modelled as counts, or transformed and kriged?
title: Does a Poisson model predict counts better than kriging?
seed: 1
replicates: 100  # Four times as many halve the Monte Carlo error.

# The simulated world: Poisson counts, whose log expectation is a Gaussian field on a lattice.
source: {name: field, nodes: [25, 25], spacing: 4}
distribution: {name: poisson, partial_sill: 1, nugget: 0}
dependence: {model: exponential, range: 48}

# Every method sees the same sample, and predicts at the same 100 unsampled sites.
sampling: {name: random, size: 80}
targets: 100
scores: [rmspe, bias, coverage]  # Coverage is that of 90% prediction intervals.

# Each key of the design is a factor. All combinations of their levels are run.
design:
  distribution.mean:  # Of the field. A count's mean is exp(mean + partial_sill / 2).
    sparse: -1.0
    abundant: 2.0
  method:  # A label of your choice, and then the method's settings.
    raw: {estimator: matheron}  # Kriging of the counts as they are.
    log: {prepare: [{name: log, shift: 0.5}]}  # Kriging of log(count + 0.5), transformed back.
    glmm: {name: glmm, family: poisson}
baseline: raw  # The other methods are compared with this one.

labels:  # What the report calls things. The stored results keep the keys.
  distribution.mean: Abundance
  sparse: Low
  abundant: High
  raw: Kriging
  log: Log kriging
  glmm: Poisson GLMM
