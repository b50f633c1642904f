title: When does a nonstationary covariance pay?
description: >-
  Simulated fields whose range or sill changes from west to east, and a stationary one, sampled at
  random. The nonstationary fit is not told what changes, or in which direction.

seed: 2006
replicates: 200
source: {name: nonstationary, nodes: [40, 40], spacing: 2.5, range_ratio: 1.0}
distribution: {partial_sill: 1.0, nugget: 0.02}
dependence: {range: 30.0}
sampling: {name: random}
scores: [rmspe, crps, coverage]

design:
  field:
    stationary: {}
    range: {source: {range_ratio: 16.0}}
    sill: {source: {sill_ratio: 16.0}}
  sampling.size: [100, 400]
  method: [reml, nonstationary]
baseline: reml

headline: crps
labels:
  reml: Stationary REML
  field.range: varying range
  field.sill: varying sill
