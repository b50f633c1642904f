# Additive outliers in patches of 16 nodes.
rate: 0.05
patch: 16
size: 6.0
