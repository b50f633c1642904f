# The nodes nearest to a square lattice whose points are moved at random.
name: jittered
size: 169
jitter: 2.0
