# Ordinary cokriging under a linear model of coregionalisation.
name: cokriging
