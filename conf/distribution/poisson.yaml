# Counts whose log expectation is a Gaussian field with these parameters.
name: poisson
mean: 1.0
partial_sill: 1.0
nugget: 0.0
