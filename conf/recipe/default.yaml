# Describe the data, compare suitable methods by cross-validation, and map the best.
name: default
folds: 10
repeats: 3
validation: null
