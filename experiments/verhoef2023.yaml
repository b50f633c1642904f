title: How well does REML estimate a slope under the wrong covariance family?
description: >-
  The yardstick of the simulation study of Ver Hoef, Dumelle, Higham, Peterson and Isaak (2023): REML
  with an exponential covariance, where the truth is spherical. Their approximations are left out.

seed: 2023
replicates: 2000  # The authors ran 1,000 of experiment A.
source: {name: scattered, width: 1, height: 1}
distribution: {mean: 1, partial_sill: 0.999, nugget: 0.001, standardised: true}
dependence: {model: spherical, range: 0.5}
covariates: {x1: {}}
trend: {x1: 1}
sampling: {name: random, size: "${source.sites}"}
targets: {grid: [40, 40], within: [0, 0, 1, 1]}
scores: [rmspe, coverage]
estimands:
  coefficients:
  mean_of_targets: {name: population_mean, over: targets}

design:
  part:
    A:
      source: {sites: 1000}
      covariates:
        x2: {model: spherical, range: 0.5, nugget: 0.001, standardised: true}
        noise: {}  # No method sees it.
      trend: {x2: 1, noise: 0.1}
      kriging: {trend: [x1, x2]}
    B:
      source: {sites: 500}
      kriging: {trend: x1}
  method:
    full_reml: {fit: {by: reml, model: exponential}}

headline: x1
labels:
  full_reml: Full REML
  part: experiment
  x1: the slope of x1
  x2: the slope of x2
  mean_of_targets: the mean of the targets

paper:
  citation: Ver Hoef et al. (2023)
  numbers: verhoef2023.csv
