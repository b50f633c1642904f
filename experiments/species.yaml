title: When does a common species improve the map of a rare one?
description: >-
  Simulated Poisson counts of a rare species, with a mean of 0.6, and a common one, with a mean of 20.
  The common one is counted at 169 sites, and the rare one at all of those or at 49 (steps 2 and 4).
  The truth is the rare one's expected count.

seed: 1999
replicates: 200
source: {name: species, means: [2.5], step: 2}
distribution: {name: poisson, mean: -1.0, partial_sill: 1.0}
truth: signal
scores: [rmspe, coverage]
estimands: [correlation]

design:
  source.correlation: [0.0, 0.5, 0.9]
  sampling.step: [2, 4]
  method:
    alone: {name: glmm}
    joint: {name: joint_glmm}
baseline: alone

labels:
  alone: Rare species alone
  joint: Joint model
  sampling.step: number of sites
  sampling.step.2: 169
  sampling.step.4: 49
