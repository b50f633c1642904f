# Where should the sites go, and how many are needed?
title: Which sampling design gives the best map?
seed: 1
replicates: 100  # Four times as many halve the Monte Carlo error.

# The simulated world: a Gaussian field on a lattice, drawn anew in each replicate.
source: {name: field, nodes: [25, 25], spacing: 4}
distribution: {name: normal, mean: 0, partial_sill: 25, nugget: 5}
dependence: {model: exponential, range: 48}

targets: 200  # So many unsampled sites are predicted.
scores: [rmspe, bias]

# Each key of the design is a factor. All combinations of their levels are run.
design:
  sampling:  # A label of your choice, and then the design's settings.
    random: {name: random}
    balanced: {name: grts}  # Random, but spread evenly.
    clustered: {name: clustered, clusters: 8, spread: 6}
  sampling.size: [40, 80, 160]
  method:  # With one method, the report compares the cells.
    kriging: {fit: {by: reml}}

labels:  # What the report calls things. The stored results keep the keys.
  sampling: Design
  sampling.size: Sample size
  random: Random
  balanced: Balanced
  clustered: Clustered
  kriging: Kriging
