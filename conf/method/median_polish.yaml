# Median-polish kriging: a robust variogram of the residuals, and a spherical model.
prepare: [median_polish]
estimator: cressie_hawkins
fit: {model: spherical}
