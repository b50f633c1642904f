# A map under a range and a sill that change in space, with maps of those too.
name: default
folds: 10
repeats: 1
validation: null
keep_repeats: true
method: [nonstationary]
