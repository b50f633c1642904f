# Ten folds of square blocks, each predicted from the others.
name: blocks
folds: 10
size: null
