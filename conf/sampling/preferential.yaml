# Every third node, then the neighbours of the 12 highest values.
name: preferential
step: 3
highest: 12
