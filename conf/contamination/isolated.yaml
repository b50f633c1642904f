# Additive outliers at single nodes.
rate: 0.05
patch: 1
size: 6.0
