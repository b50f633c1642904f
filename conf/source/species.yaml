# Several species with correlated fields; for counts, set distribution=poisson.
name: species
nodes: [25, 25]
spacing: 4.0
means: [2.0]
correlation: 0.8
step: 2
