# A joint model of the sites and their values, for preferential samples.
name: preferential
