title: When does spatial regression predict better than a random forest?
description: >-
  The simulation study of Fox, Ver Hoef and Olsen (2020): when does a spatial linear model predict
  better than a random forest?

seed: 2020
replicates: 20
plugins: [fox2020.py]
source: {name: scattered, sites: 1500, width: 1, height: 1}
dependence: {model: exponential, range: 1.5}
covariates:
  x: {copies: 4, uniform: [0, 1]}
trend: {name: sine_and_plane}
sampling: {name: random, size: 500}
targets: all
scores: [rmspe, coverage]

design:
  trend.nonlinear_share: [0.9, 0.1]
  trend.r2: [0.1, 0.9]
  distribution:
    weak: {name: normal, partial_sill: 1, nugget: 9}
    strong: {name: normal, partial_sill: 9, nugget: 1}
  method:
    lm: {name: ols, kriging: {trend: [x1, x2, x3, x4]}}
    slm: {fit: {by: reml}, kriging: {trend: [x1, x2, x3, x4]}}
    # R splits a node of 6 or more bootstrap draws. scikit-learn counts distinct rows: about 4.
    rf: &forest
      name: learner
      learner: RandomForestRegressor
      settings: {n_estimators: 500, max_features: 1, min_samples_split: 4}
      features: [x1, x2, x3, x4]
    rfrk: {<<: *forest, krige_residuals: true, fit: {by: ml}, kriging: {mean: 0}}
baseline: slm

labels:
  lm: Linear model
  slm: Spatial linear model
  rf: Random forest
  rfrk: Forest with kriged residuals
  trend.nonlinear_share: nonlinear share
  trend.r2: R² of the trend
  distribution: spatial dependence

paper:
  citation: Fox et al. (2020)
  numbers: fox2020.csv
