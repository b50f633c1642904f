# What every study starts from. docs/guides/studies.md explains each key.
defaults:
  - source: field
  - distribution: normal
  - dependence: medium
  - contamination: none
  - sampling: grid
  - engine: joblib
  - _self_

seed: 1
replicates: 100
truth: clean
targets: 200
scores: [rmspe, bias]
interval: 0.9

trend: {x: 0.0, y: 0.0}

# Methods inherit these three sections, and may override any key of them.
lags:
  cutoff: half_diameter
  classes: 20
  centred: true
  min_pairs: 6
fit:
  model: exponential
  weights: cressie
kriging: {}
