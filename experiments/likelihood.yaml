title: Does likelihood lead to better kriging than least squares?
description: >-
  The design of Curriero et al. (2002), with ML, REML and the true model beside their three
  estimators. Lognormal data are modelled on the log scale by the methods whose names end in _log.

seed: 2002
replicates: 500
scores: [rmspe, bias, parameter_errors]

design:
  distribution: [normal, lognormal]
  sampling: [grid, preferential]
  dependence: [weak, medium, strong]
  method:
    traditional:
    ne_covariogram:
    ne_correlogram:
    traditional_log:
    ml:
    reml:
    ml_log: {prepare: [log], fit: {by: ml}}
    reml_log: {prepare: [log], fit: {by: reml}}
    true_model:
exclude:
  - {distribution: normal, method: [traditional_log, ml_log, reml_log]}
  - {distribution: lognormal, method: [ml, reml]}
baseline: [reml, reml_log]

labels: {ml_log: Maximum likelihood on logs, reml_log: REML on logs}
