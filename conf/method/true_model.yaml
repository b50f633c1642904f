# The yardstick: kriging under the covariance that was simulated.
name: true_model
