# The non-ergodic correlogram, and ordinary kriging.
estimator: ne_correlogram
