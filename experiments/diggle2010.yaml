title: How much bias does preferential sampling cause?
description: >-
  The simulations in section 3 of Diggle, Menezes and Su (2010), as Paige (2016) replicated them: how
  does sampling where the field is high, or low, bias the variogram and kriging? Their remedy,
  the joint model, is added.

seed: 2010
replicates: 500
source: {name: field, nodes: [64, 64], spacing: 0.015873015873015872}
sampling: {size: 100, replace: true}

design:
  model:
    one:
      distribution: {mean: 4, partial_sill: 1.5, nugget: 0}
      dependence: {model: matern, smoothness: 1, range: 0.6005}
      covariates: {twin: {model: matern, smoothness: 1, range: 0.6005}}
      fit: {fixed: {nugget: 0}}
    two:
      distribution: {mean: 1.515, partial_sill: 0.138, nugget: 0.059}
      dependence: {model: exponential, range: 0.939}
      covariates: {twin: {model: exponential, range: 0.939}}
      fit: {fixed: {nugget: 0.059, partial_sill: 0.138}}
  # A clustered sample follows an independent twin of the field. The twin has variance 1, so its
  # preference is β times the field's standard deviation.
  sampling:
    random: {name: cox, preference: 0}
    preferential_one: {name: cox, preference: 2}
    clustered_one: {name: cox, preference: 2.4495, by: twin}
    preferential_two: {name: cox, preference: -2.198}
    clustered_two: {name: cox, preference: -0.8165, by: twin}
  question:
    variogram:
      targets: none
      estimands: [variogram]
      lags: {cutoff: 1, classes: 39, centred: false, min_pairs: 1}
    kriging:
      targets: {points: [[0.49206349206349204, 0.49206349206349204]]}  # The node nearest 0.49.
      contamination: {displacement: 0.01}
  method:
    classical: {estimator: matheron}
    ml: {fit: {by: ml, model: matern, smoothness: 1}}
    joint: {name: preferential, cells: 196, fit: {model: matern, smoothness: 1}}
cells:
  - {model: one, sampling: [random, preferential_one, clustered_one], question: variogram, method: classical}
  - {model: one, sampling: [random, preferential_one, clustered_one], question: kriging, method: ml}
  - {model: two, sampling: [random, preferential_two, clustered_two], question: kriging, method: ml}
  - {model: one, sampling: [preferential_one, clustered_one], question: kriging, method: joint}
  - {model: two, sampling: [preferential_two], question: kriging, method: joint}

headline: bias
labels:
  classical: Classical variogram
  joint: Joint model
  one: 1
  two: 2
  preferential_one: preferential 1
  clustered_one: clustered 1
  preferential_two: preferential 2
  clustered_two: clustered 2

paper:
  citation: Paige's (2016) replication of Diggle et al. (2010)
  numbers: diggle2010.csv
