title: How much does cokriging gain?
description: >-
  Two simulated Gaussian variables. The second is seen at 169 nodes, and the first at 169, 49 or 25
  of those same nodes (steps 2, 4 and 6). Both methods estimate their models from the sample.

seed: 1993
replicates: 500

source: {name: two_variables, step: 2}

design:
  source.correlation: [0.0, 0.5, 0.8, 0.95]
  sampling.step: [2, 4, 6]
  method: [traditional, cokriging]
baseline: traditional

labels:
  traditional: Kriging
  sampling.step: number of sites
  sampling.step.2: 169
  sampling.step.4: 49
  sampling.step.6: 25
