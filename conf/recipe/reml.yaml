# A linear mixed model by REML: coefficients, intervals for the covariance, and a map.
name: default
folds: 10
repeats: 1
validation: null
keep_repeats: true
fit: {by: reml}
method:
  exponential: {}
  spherical: {fit: {model: spherical}}
  matern: {fit: {model: matern}}
