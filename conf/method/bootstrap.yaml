# REML, with intervals from a parametric bootstrap.
fit: {by: reml}
uncertainty: {name: bootstrap, draws: 100}
