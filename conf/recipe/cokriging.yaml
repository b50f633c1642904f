# Cokriging with secondary=COLUMN. The default recipe compares it with kriging.
name: default
folds: 10
repeats: 3
validation: null
method: [cokriging]
