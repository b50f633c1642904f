# A map corrected for sites that favour high or low values. Give boundary= or method.region=.
name: default
folds: 5
repeats: 1
# Spatial folds would leave gaps that pass for avoided.
validation: {name: k_fold, folds: 5}
keep_repeats: true
method: [preferential]
