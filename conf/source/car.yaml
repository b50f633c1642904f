# A proper CAR on the grid, in place of the dependence group.
name: car
nodes: [25, 25]
spacing: 4.0
dependence: 0.24
