# Bayesian kriging under the default priors. The stored parameters are REML's.
fit: {by: reml}
uncertainty: {name: bayes}
