# Overdispersed counts whose log expectation is a Gaussian field.
name: negative_binomial
mean: 1.0
partial_sill: 1.0
nugget: 0.0
size: 2.0
