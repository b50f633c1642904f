# A field with a correlated second variable, which is seen on a grid of its own.
name: two_variables
nodes: [25, 25]
spacing: 4.0
correlation: 0.8
step: 2
