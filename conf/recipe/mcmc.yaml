# Counts by a GLMM's posterior, which sparse counts need. It takes exposure= and family=binomial.
name: default
folds: 5
repeats: 1
validation: null
keep_repeats: true
family: poisson
method: [mcmc]
