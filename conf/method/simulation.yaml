# REML, with intervals and exceedance from conditional simulation.
fit: {by: reml}
uncertainty: {name: simulation, draws: 200}
