# A scikit-learn regressor: by default a random forest on x, y and the covariates.
name: learner
