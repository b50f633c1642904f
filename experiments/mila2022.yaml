title: Which cross-validation estimates the error of a map?
description: >-
  Simulation 1 of Milà, Mateu, Pebesma and Meyer (2022): plain, buffered and distance-matched
  leave-one-out cross-validation of a random forest, against the true error of its map.

seed: 2022
replicates: 100
plugins: [mila2022.py]
source: {name: field, nodes: [300, 100], spacing: 1, origin: [0.5, 0.5]}
distribution: {partial_sill: 1, nugget: 1}
dependence: {model: spherical}
covariates:
  x: {copies: 20, model: spherical, range: "${dependence.range}"}
trend: {name: products}
sampling: {within: [0, 0, 100, 100]}
estimands:
  nndm: {name: map_error, by: {name: nndm, radius: "${dependence.range}"}}

design:
  dependence.range: [1, 10, 20, 30, 40]
  sampling.size: [100, 200, 300]
  sampling:
    sregular: {name: jittered, jitter: 2}
    wregular: {name: jittered, jitter: 5}
    random: {name: random}
    wclust: {name: families, parents: 25, radius: 5}
    sclust: {name: families, parents: 10, radius: 5}
  area:
    interpolation:
      targets: {grid: [100, 100], within: [0, 0, 100, 100]}
      estimands:  # These two claim the same error for any area.
        loo: {name: map_error, by: {name: leave_one_out, refit: true}}
        bloo: {name: map_error, by: {name: buffered, radius: "${dependence.range}"}}
    extrapolation:
      targets: {grid: [100, 100], within: [200, 0, 300, 100]}
  method:
    forest:
      name: learner
      learner: RandomForestRegressor
      # R splits a node of 6 or more bootstrap draws. scikit-learn counts distinct rows: about 4.
      settings: {n_estimators: 100, max_features: 7, min_samples_split: 4}
      features: [x1, x2, x3, x4, x5, x6, x7, x8, x9, x10, x11, x12, x13, x14, x15, x16, x17, x18, x19, x20]

headline: [loo, bloo, nndm]
labels:
  forest: Random forest
  loo: Leave-one-out
  bloo: Buffered leave-one-out
  nndm: NNDM
  sregular: strongly regular
  wregular: weakly regular
  wclust: weakly clustered
  sclust: strongly clustered

paper:
  citation: Milà et al. (2022)
  numbers: mila2022.csv
