# Describe the data, compare suitable methods by cross-validation, and map an average of the good ones.
name: default
folds: 10
repeats: 3
validation: null
counts: null
keep_extremes: false
