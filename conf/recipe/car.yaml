# A CAR on the lattice, or on edges=FILE. Set family=poisson for counts.
name: default
folds: 10
repeats: 1
validation: null
family: gaussian
method: [car]
