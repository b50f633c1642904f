# A field whose range and sill change from west to east.
name: nonstationary
nodes: [25, 25]
spacing: 4.0
range_ratio: 8.0
sill_ratio: 1.0
by: x
