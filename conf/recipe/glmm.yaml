# Counts by spatial GLMMs. Set exposure=COLUMN for efforts, and family=binomial for trials.
name: default
folds: 10
repeats: 1
validation: null
keep_repeats: true
family: poisson
method:
  glmm: {name: glmm}
  glmm_with_nugget: {name: glmm, nugget: true}
