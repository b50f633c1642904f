# How well is a covariate's slope estimated, and do its intervals cover?
title: Does modelling spatial correlation improve the estimate of a slope?
seed: 1
replicates: 200  # Four times as many halve the Monte Carlo error.

# The simulated world: new sites, a new covariate and a new Gaussian field in each replicate.
source: {name: scattered, sites: 200, width: 100, height: 100}
distribution: {name: normal, mean: 10, partial_sill: 4, nugget: 1}
dependence: {model: exponential}
covariates:
  wetness: {range: 40}  # It is spatially correlated too, with mean 0 and variance 1.
trend: {wetness: 1.0}  # The true slope.

sampling: {name: random, size: 80}
targets: none  # Nothing is predicted.
estimands: [coefficients]  # The intercept and the slope.
interval: 0.95
kriging: {trend: wetness}  # The terms of every method's mean.

# Each key of the design is a factor. All combinations of their levels are run.
design:
  dependence.range: [5, 20, 60]  # The distance at which the correlation falls to 0.05.
  method:  # A label of your choice, and then the method's settings.
    ols: {name: ols}  # It takes the errors to be independent.
    reml: {fit: {by: reml}}  # It estimates their covariance.
baseline: ols  # The other methods are compared with this one.

headline: wetness  # The report opens with this estimand.
labels:  # What the report calls things. The stored results keep the keys.
  dependence.range: Range
  wetness: the slope
  ols: Least squares
  reml: REML
