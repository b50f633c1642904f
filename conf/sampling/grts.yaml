# A spatially balanced sample, in which every node is equally likely.
name: grts
size: 169
