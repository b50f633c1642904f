# Cressie and Hawkins' robust semivariogram, and ordinary kriging.
estimator: cressie_hawkins
