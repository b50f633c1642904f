# Ten folds, about as far from each other as a map's targets would be from the sites.
name: knndm
folds: 10
largest_share: 0.5
