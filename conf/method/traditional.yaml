# Matheron's semivariogram, and ordinary kriging.
estimator: matheron
