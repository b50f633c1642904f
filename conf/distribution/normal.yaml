# A Gaussian field.
name: normal
mean: 0.0
partial_sill: 25.0
nugget: 5.0
