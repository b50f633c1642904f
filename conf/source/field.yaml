# A simulated field on a regular grid.
name: field
nodes: [25, 25]
spacing: 4.0
