# Cokriging with secondary=COLUMN, against kriging alone.
name: default
folds: 10
repeats: 3
method: [cokriging, traditional]
