# Every value is observed as it is.
rate: 0.0
