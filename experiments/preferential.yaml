title: What does a joint model of the sites and their values gain?
description: >-
  120 sites are drawn from a simulated field with chances in proportion to exp(preference × field),
  which is the joint model's own world. The bias is that of the map's mean.

seed: 2010
replicates: 100
source: {name: field, nodes: [100, 100], spacing: 1.0}
distribution: {partial_sill: 1.0, nugget: 0.1}
dependence: {range: 40.0}
sampling: {name: cox, size: 120}
targets: 400
scores: [rmspe, bias, coverage]
estimands: [preference]

design:
  sampling.preference: [0.0, 1.0, 2.0]
  method: [ml, preferential]
baseline: ml

labels: {preferential: Joint model}
