title: Do non-ergodic variogram estimators lead to better kriging?
description: >-
  The simulation study of Curriero, Hohn, Liebhold and Lele (2002): does a non-ergodic estimator
  lead to better kriging when data are skewed or sampled preferentially?

seed: 2002
replicates: 500

design:
  distribution: [normal, lognormal]
  sampling: [grid, preferential]
  dependence: [weak, medium, strong]
  method: [traditional, ne_covariogram, ne_correlogram, traditional_log]
exclude:
  - {distribution: normal, method: traditional_log}
baseline: [traditional_log, traditional]

paper:
  citation: Curriero et al. (2002)
  tables:
    table1: {title: "Table 1. Normal data", where: {distribution: normal}}
    table2: {title: "Table 2. Lognormal data", where: {distribution: lognormal}}
  figures:
    figure1: {title: "Figure 1. The sampling designs", kind: designs}
    figure5: {title: "Figure 5. Normal data", kind: ratios, where: {distribution: normal}}
    figure6: {title: "Figure 6. Lognormal data", kind: ratios, where: {distribution: lognormal}}
  # Tables 1 and 2: the percentage of replicates in which the baseline had the smaller RMSPE.
  replicates: 500
  values:
    - cell: {distribution: normal, sampling: grid, dependence: weak}
      baseline: traditional
      win_rate: {ne_covariogram: 44.5, ne_correlogram: 44.9}
    - cell: {distribution: normal, sampling: grid, dependence: medium}
      baseline: traditional
      win_rate: {ne_covariogram: 41.5, ne_correlogram: 37.3}
    - cell: {distribution: normal, sampling: grid, dependence: strong}
      baseline: traditional
      win_rate: {ne_covariogram: 45.9, ne_correlogram: 38.7}
    - cell: {distribution: normal, sampling: preferential, dependence: weak}
      baseline: traditional
      win_rate: {ne_covariogram: 88.0, ne_correlogram: 80.8}
    - cell: {distribution: normal, sampling: preferential, dependence: medium}
      baseline: traditional
      win_rate: {ne_covariogram: 93.8, ne_correlogram: 86.0}
    - cell: {distribution: normal, sampling: preferential, dependence: strong}
      baseline: traditional
      win_rate: {ne_covariogram: 90.0, ne_correlogram: 81.0}
    - cell: {distribution: lognormal, sampling: grid, dependence: weak}
      baseline: traditional_log
      win_rate: {traditional: 77.4, ne_covariogram: 75.4, ne_correlogram: 73.1}
    - cell: {distribution: lognormal, sampling: grid, dependence: medium}
      baseline: traditional_log
      win_rate: {traditional: 79.4, ne_covariogram: 73.5, ne_correlogram: 72.9}
    - cell: {distribution: lognormal, sampling: grid, dependence: strong}
      baseline: traditional_log
      win_rate: {traditional: 76.2, ne_covariogram: 68.9, ne_correlogram: 68.3}
    - cell: {distribution: lognormal, sampling: preferential, dependence: weak}
      baseline: traditional_log
      win_rate: {traditional: 98.2, ne_covariogram: 78.6, ne_correlogram: 78.8}
    - cell: {distribution: lognormal, sampling: preferential, dependence: medium}
      baseline: traditional_log
      win_rate: {traditional: 99.2, ne_covariogram: 81.4, ne_correlogram: 86.2}
    - cell: {distribution: lognormal, sampling: preferential, dependence: strong}
      baseline: traditional_log
      win_rate: {traditional: 98.6, ne_covariogram: 83.4, ne_correlogram: 85.8}
