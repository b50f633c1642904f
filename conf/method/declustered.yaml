# Matheron's semivariogram with cell-declustering weights.
prepare: [decluster]
