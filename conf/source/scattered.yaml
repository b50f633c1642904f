# A simulated field at new uniform sites in each replicate.
name: scattered
sites: 625
width: 100.0
height: 100.0
