# The non-ergodic covariogram, and ordinary kriging.
estimator: ne_covariogram
