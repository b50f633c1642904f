# The exponential of a Gaussian field with these parameters.
name: lognormal
mean: 0.0
partial_sill: 1.0
nugget: 0.2
