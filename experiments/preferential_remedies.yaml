title: Does declustering help on preferential samples?
description: >-
  The preferential samples of Curriero et al. (2002), with the variogram's pairs weighted by cell
  declustering. The cell is 12, the spacing of the first stage. The true model shows what is left to gain.

seed: 2002
replicates: 500

design:
  distribution: [normal, lognormal]
  sampling: [preferential]
  dependence: [weak, medium, strong]
  method:
    traditional:
    declustered: {prepare: [&cells {name: decluster, cell: 12.0}]}
    ne_covariogram:
    traditional_log:
    declustered_log: {prepare: [log, *cells]}
    true_model:
exclude:
  - {distribution: normal, method: [traditional_log, declustered_log]}
baseline: [traditional_log, traditional]
