# One random node from each of equal, compact strata.
name: stratified
size: 169
