# Dowd's robust semivariogram, and ordinary kriging.
estimator: dowd
