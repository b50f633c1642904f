title: Does declustering, or a model of the sites, help on preferential samples?
description: >-
  The preferential samples of Curriero et al. (2002), with the variogram's pairs weighted by cell
  declustering. The cell is 12, the spacing of the first stage. The joint model takes the sites for a
  Cox process, which they are not. The true model shows what a better variogram could gain.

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
    joint: {name: preferential, cells: 169}
    joint_log: {name: preferential, cells: 169, prepare: [log]}
exclude:
  - {distribution: normal, method: [traditional_log, declustered_log, joint_log]}
  - {distribution: lognormal, method: joint}
  - {dependence: [weak, strong], method: [joint, joint_log]}  # They are slow.
baseline: [traditional_log, traditional]

labels:
  declustered: Declustered variogram
  declustered_log: Declustered variogram of logs
  joint: Joint model
  joint_log: Joint model of logs
