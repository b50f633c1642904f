# Inverse distance weighting.
name: inverse_distance
