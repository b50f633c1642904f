# Counts of one species, with those of others in secondary=COLUMN,... and without them.
name: default
folds: 10
repeats: 1
validation: null
keep_repeats: true
family: poisson
method:
  glmm: {name: glmm, nugget: true}
  joint_glmm: {name: joint_glmm, nugget: true}
