# A separable model over the times in by=COLUMN. times= maps other times.
name: default
folds: 5
repeats: 1
method: [space_time]
