# A separable model over the times in by=COLUMN. times= maps other times.
name: default
folds: 5
repeats: 1
validation: null
method: [space_time]
