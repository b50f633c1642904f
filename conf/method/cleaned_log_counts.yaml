# Lognormal kriging of count + 0.5, after Park's outlier cleaning.
prepare: [{name: log, shift: 0.5}, clean_outliers]
