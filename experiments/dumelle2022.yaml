title: Is a population's mean better estimated from the design or from a model?
description: >-
  The simulation study of Dumelle, Higham, Ver Hoef, Olsen and Madsen (2022): is the mean of a finite
  population better estimated from the design or from a model, and does a balanced sample help?

seed: 2022
replicates: 2000
dependence: {model: exponential, range: 1.4142}
targets: none
estimands: [population_mean]
interval: 0.95

design:
  source:
    grid: {name: field, nodes: [30, 30], spacing: 0.034482758620689655}
    random: {name: scattered, sites: 900, width: 1, height: 1}
  # Each label ends in the percentage of the variance that is spatially dependent.
  distribution:
    normal_0: {name: normal, partial_sill: 0, nugget: 2}
    normal_50: {name: normal, partial_sill: 1, nugget: 1}
    normal_90: {name: normal, partial_sill: 1.8, nugget: 0.2}
    lognormal_0: {name: lognormal, partial_sill: 0, nugget: 0.6931}
    lognormal_50: {name: lognormal, partial_sill: 0.34655, nugget: 0.34655}
    lognormal_90: {name: lognormal, partial_sill: 0.62379, nugget: 0.06931}
  sampling.size: [50, 200]
  sampling:
    srs: {name: random}
    grts: {name: grts}
  method:
    design: {name: mean}
    model: {fit: {by: reml}}

labels:
  method.design: Design-based
  method.model: Model-based
  source: layout
  srs: simple random
  grts: GRTS
  normal_0: normal 0%
  normal_50: normal 50%
  normal_90: normal 90%
  lognormal_0: lognormal 0%
  lognormal_50: lognormal 50%
  lognormal_90: lognormal 90%

paper:
  citation: Dumelle et al. (2022)
  numbers: dumelle2022.csv
