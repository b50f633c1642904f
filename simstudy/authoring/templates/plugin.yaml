# Is a method of your own, written in Python, better than kriging?
title: Does my smoother predict as well as kriging?
seed: 1
replicates: 100  # Four times as many halve the Monte Carlo error.
plugins: [plugin.py]  # This file registers the method `smoother`. Put your own in its place.

# The simulated world: a Gaussian field on a lattice, drawn anew in each replicate.
source: {name: field, nodes: [25, 25], spacing: 4}
distribution: {name: normal, mean: 0, partial_sill: 25, nugget: 5}
dependence: {model: exponential}

# Every method sees the same sample, and predicts at the same 200 unsampled sites.
sampling: {name: random, size: 100}
targets: 200
scores: [rmspe, bias]

# Each key of the design is a factor. All combinations of their levels are run.
design:
  dependence.range: [20, 60]  # The distance at which the correlation falls to 0.05.
  method:  # A label of your choice, and then the method's settings.
    kriging: {fit: {by: reml}}
    narrow: {name: smoother, bandwidth: 4}  # Keys other than `name` go to your function.
    wide: {name: smoother, bandwidth: 12}
baseline: kriging  # The other methods are compared with this one.

labels:  # What the report calls things. The stored results keep the keys.
  dependence.range: Range
  kriging: Kriging
  narrow: Narrow smoother
  wide: Wide smoother
