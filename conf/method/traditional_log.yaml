# Matheron's semivariogram of the logs, and unbiased lognormal kriging.
prepare: [log]
estimator: matheron
