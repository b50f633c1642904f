# Median polish against the non-ergodic estimators, on repeated hold-outs.
name: curriero2002
exclude_beyond: null  # standard deviations from the mean; the paper's two outliers lay beyond 3
holdout: 0.1
repeats: 100
method:
  median_polish:
  ne_covariogram: {estimator: ne_covariogram, fit: {model: power}}
  ne_correlogram: {estimator: ne_correlogram, fit: {model: power}}
