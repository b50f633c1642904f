# Ten random folds, each predicted from the others.
name: k_fold
folds: 10
