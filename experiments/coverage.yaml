title: Do 90% prediction intervals cover?
description: >-
  Plug-in intervals ignore that the covariance was estimated. This sets them beside the two remedies
  that Wikle and Royle name, on random samples of simulated Gaussian fields.

seed: 90
replicates: 300
targets: 100
interval: 0.9
scores: [rmspe, coverage, interval_width, crps]

sampling: {name: random}

design:
  sampling.size: [15, 30, 60, 120]
  method:
    ml:
    reml:
    bootstrap: {fit: {by: reml}, uncertainty: {name: bootstrap, draws: 50}}
    bayes:
    true_model:
baseline: reml

headline: coverage
labels: {bootstrap: REML with bootstrap}
